"""One training run, from a composed config to exported weights."""

import warnings
from pathlib import Path
from typing import Any, cast

import lightning
import torch
from hydra.utils import instantiate
from lightning.pytorch.callbacks import Callback, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.io import TorchCheckpointIO
from omegaconf import DictConfig, OmegaConf

from phasenet.errors import OptionError
from phasenet.models.checkpoint import build_model, load_trainable, read_description, save_model

# These say where a run happened, not what it made, so they stay out of the exported config.
_LOCAL_KEYS = ("output", "resume")


class _Export(Callback):
    """Writes the weights after every epoch, so that an unfinished run can be tried."""

    def __init__(self, path: Path, config: dict[str, Any]) -> None:
        self.path, self.config = path, config

    def on_train_epoch_end(self, trainer: lightning.Trainer, module: Any) -> None:
        if trainer.is_global_zero:
            save_model(module.network, self.path, self.config)


class _TensorsOnly(TorchCheckpointIO):
    """Resumes without running whatever a pickle might hold."""

    def load_checkpoint(self, path: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return torch.load(path, map_location="cpu", weights_only=True)


def _state_to_resume(resume: bool | str, output: Path, weights: Path) -> Path | None:
    if not resume:
        if weights.exists():
            raise OptionError(
                f"{weights} exists; continue that run with resume=true, or set another output="
            )
        return None
    state = output / "last.ckpt" if resume is True else Path(resume)
    if not state.is_file():
        raise OptionError(f"{state}: no run to resume; give its folder as output=")
    return state


def train(config: DictConfig) -> Path:
    """Train as `config` says; returns the path of the weights."""
    output = Path(config.output)
    weights = output / f"{config.name}.safetensors"
    state = _state_to_resume(config.resume, output, weights)
    exported = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    exported = {key: value for key, value in exported.items() if key not in _LOCAL_KEYS}

    lightning.seed_everything(config.seed, verbose=False)
    torch.set_flush_denormal(True)
    if config.threads:
        torch.set_num_threads(config.threads)
    if config.start_from:
        network = load_trainable(config.start_from)
        exported["model"] = read_description(config.start_from)["config"]["model"]
    else:
        network = build_model(**exported["model"])

    trainer = instantiate(config.trainer, _partial_=True)(
        default_root_dir=output,
        logger=CSVLogger(output, name="logs", flush_logs_every_n_steps=1),
        callbacks=[
            _Export(weights, exported),
            ModelCheckpoint(output, filename="last", enable_version_counter=False),
        ],
        plugins=[_TensorsOnly()],
        reload_dataloaders_every_n_epochs=1,
    )
    with warnings.catch_warnings():
        # Lightning's advice on loaders and folders does not apply to seeded streams.
        for advice in ("does not have many workers", "has `__len__` defined", "is not empty"):
            warnings.filterwarnings("ignore", f".*{advice}")
        trainer.fit(
            instantiate(config.task, _partial_=True)(network=network),
            instantiate(config.data, seed=config.seed),
            ckpt_path=state,
        )
    return weights
