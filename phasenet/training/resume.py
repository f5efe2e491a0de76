"""Finding and checking the state of an earlier run."""

import logging
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins.io import TorchCheckpointIO

from phasenet.errors import ModelError, OptionError

STATE_NAME = "last"

log = logging.getLogger(__name__)


class TensorsOnly(TorchCheckpointIO):
    """Resumes without running whatever a pickle might hold."""

    def load_checkpoint(self, path: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        try:
            state = torch.load(path, map_location="cpu", weights_only=True)
        except Exception:  # torch fails in many ways on a damaged file
            state = None
        if not isinstance(state, dict) or "optimizer_states" not in state:
            raise ModelError(f"{path}: not the state of a run, or it holds more than tensors")
        return state


def state_to_resume(resume: bool | str, weights: Path, config: dict[str, Any]) -> Path | None:
    """The .ckpt to continue from, or None for a new run that will write `weights`."""
    own = weights.with_name(f"{STATE_NAME}.ckpt")
    if not resume or (resume == "auto" and not own.exists()):
        if taken := next((path for path in (weights, own) if path.exists()), None):
            raise OptionError(
                f"{taken} exists; continue that run with resume=true, or set another output="
            )
        return None
    state = own if resume in (True, "auto") else Path(str(resume)).expanduser()
    if not state.is_file():
        raise OptionError(f"{state}: no run to resume; give its folder as output=")
    _compare(state, TensorsOnly().load_checkpoint(state).get("config", config), config)
    return state


def _compare(state: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    if before["model"] != now["model"] or before["task"]["_target_"] != now["task"]["_target_"]:
        raise OptionError(
            f"{state} belongs to another model or experiment; repeat the overrides of that run"
        )
    if changed := [key for key in ("seed", "task", "data") if before[key] != now[key]]:
        log.warning("Resuming with other settings for %s", " and ".join(changed))
