"""The keyword options of `autophase`."""

from dataclasses import dataclass
from pathlib import Path

from phasenet.errors import OptionError
from phasenet.models.checkpoint import DEFAULT_MODEL


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to estimate a phase.

    `model` is a shipped name or a path. `device` is a torch device; by default, a GPU if there is
    one. `dead_time` (seconds) replaces the data's own hint. `order` is the degree of the phase
    polynomial, and `p1` (degrees) holds the first-order term fixed.
    """

    model: str | Path = DEFAULT_MODEL
    device: str | None = None
    dead_time: float | None = None
    order: int = 1
    p1: float | None = None

    def __post_init__(self) -> None:
        if self.order not in range(4):
            raise OptionError(f"order must be 0, 1, 2 or 3, not {self.order!r}")
