"""Presets: how a kind of experiment is prepared, and the stages that suit it."""

from collections.abc import Callable
from dataclasses import dataclass

from phasenet.errors import OptionError
from phasenet.estimators.options import Options
from phasenet.estimators.problem import Stage
from phasenet.signals import FID, Spectrum


@dataclass(frozen=True)
class Preset:
    """`prepare` gives the data that is phased and returned; it keeps the series axes.

    It runs after the checks, with every unusable trace set to zero. `stages` replace the method's
    unless they are None, and `name` then becomes `result.method`.
    """

    name: str
    prepare: Callable[[FID | Spectrum, Options], FID | Spectrum]
    stages: tuple[Stage, ...] | None = None


PRESETS: dict[str, Preset] = {}


def choose_preset(data: FID | Spectrum, method: str, options: Options) -> Preset | None:
    """The preset that was asked for, if any."""
    if options.preset is None:
        return None
    if options.preset not in PRESETS:
        raise OptionError(f"unknown preset {options.preset!r}; use one of {', '.join(PRESETS)}")
    return PRESETS[options.preset]
