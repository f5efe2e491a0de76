"""What the caller can tell a reader that the file cannot."""

import math
from dataclasses import dataclass

from phasenet.errors import OptionError


def flag(option: str) -> str:
    """The command-line flag of an option, for messages."""
    return "--" + option.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Keyword arguments of `phasenet.read`; each has a command-line flag of the same name.

    `dwell_time` and `dead_time` are in seconds, `sweep_width` in Hz and `group_delay` in samples.
    `read` lets these four, `reference_mhz`, `carrier_ppm` and `nucleus` override any file.
    """

    format: str | None = None
    dwell_time: float | None = None
    sweep_width: float | None = None
    group_delay: float | None = None
    dead_time: float | None = None
    reference_mhz: float | None = None
    carrier_ppm: float | None = None
    nucleus: str | None = None

    def __post_init__(self) -> None:
        for name in ("dwell_time", "sweep_width", "reference_mhz"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise OptionError(f"{flag(name)} must be a positive number, not {value}")
        if self.dwell_time is not None and self.sweep_width is not None:
            raise OptionError("give --dwell-time or --sweep-width, not both")

    @property
    def given_dwell_time(self) -> float | None:
        """Seconds, from whichever of `dwell_time` and `sweep_width` was given."""
        return 1 / self.sweep_width if self.sweep_width else self.dwell_time
