"""One training run, from a composed config to exported weights."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any, cast

import lightning
import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from omegaconf import DictConfig, OmegaConf, open_dict

from phasenet.errors import OptionError, PhasenetError
from phasenet.models.checkpoint import build_model, load_trainable, read_description
from phasenet.training.callbacks import Export, ProgressBar, ProgressLines, RandomState
from phasenet.training.resume import STATE_NAME, TensorsOnly, state_to_resume

# These say where a run happened, not what it made, so they stay out of the exported config.
_LOCAL_KEYS = ("output", "resume")
# Lightning's advice on loaders and folders does not apply to seeded streams, and its own use of
# a deprecated torch class is nothing that a user can mend.
_NOISE = (
    "does not have many workers",
    "has `__len__` defined",
    "is not empty",
    "dirpath has changed",
    "LeafSpec",
)

log = logging.getLogger(__name__)


def train(config: DictConfig, output: Path | None = None) -> Path:
    """Train as `config` says, in `output` or else `config.output`; returns the weights' path."""
    config = deepcopy(config)
    output = Path(str(output or config.output))
    weights = output / f"{config.name}.safetensors"
    if config.start_from:
        with open_dict(config):
            config.model = read_description(str(config.start_from))["config"]["model"]
    exported = _exported(config)
    state = state_to_resume(config.resume, weights, exported)

    with _quietly():
        with _blaming_the_config():
            lightning.seed_everything(config.seed, verbose=False)
            if config.threads:
                torch.set_num_threads(config.threads)
            if config.start_from:
                network = load_trainable(str(config.start_from))
            else:
                network = build_model(**exported["model"])
            trainer = _trainer(config.trainer, output, Export(weights, exported))
            task = instantiate(config.task, _partial_=True)(network=network)
            data = instantiate(config.data, seed=config.seed)
        trainer.fit(task, data, ckpt_path=state)
    if trainer.is_global_zero:
        log.info("Weights: %s", weights)
    return weights


def _exported(config: DictConfig) -> dict[str, Any]:
    if missing := sorted(OmegaConf.missing_keys(config)):
        raise OptionError(f"{missing[0]} needs a value; add {missing[0]}=...")
    whole = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    return {key: value for key, value in whole.items() if key not in _LOCAL_KEYS}


def _trainer(settings: DictConfig, output: Path, export: Export) -> lightning.Trainer:
    if not isinstance(settings.max_epochs, int) or settings.max_epochs < 1:
        raise OptionError("trainer.max_epochs must be a whole number from 1 up")
    bar = settings.enable_progress_bar and sys.stdout.isatty()
    return instantiate(settings, _partial_=True)(
        default_root_dir=output,
        logger=CSVLogger(output, name="logs", flush_logs_every_n_steps=1),
        callbacks=[
            export,
            RandomState(),
            ProgressBar() if bar else ProgressLines(),
            ModelCheckpoint(
                output, STATE_NAME, enable_version_counter=False, save_on_train_epoch_end=True
            ),
        ],
        enable_progress_bar=bar,
        plugins=[TensorsOnly()],
        reload_dataloaders_every_n_epochs=1,
    )


@contextmanager
def _blaming_the_config() -> Iterator[None]:
    """While the parts are built, a wrong type or value can only have come from the config."""
    try:
        yield
    except (InstantiationException, MisconfigurationException, TypeError, ValueError) as error:
        cause: BaseException = error
        while isinstance(cause, InstantiationException) and cause.__cause__:
            cause = cause.__cause__
        if isinstance(cause, PhasenetError):
            raise cause from None
        raise OptionError(f"cannot use this config: {cause}") from error


@contextmanager
def _quietly() -> Iterator[None]:
    """Without Lightning's banners and tips, and without denormal floats, which are slow."""
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    torch.set_flush_denormal(True)
    try:
        with warnings.catch_warnings():
            for noise in _NOISE:
                warnings.filterwarnings("ignore", f".*{noise}")
            yield
    finally:
        torch.set_flush_denormal(False)
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
