"""What became of one dataset, small enough to pass between processes and to keep."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from phasenet.estimators.result import PhaseResult

_PER_TRACE = ("p0", "p1", "p2", "p3", "pivot_hz", "uncertainty", "reliable", "reason")
_SOLID = ("path", *_PER_TRACE, "span_hz")


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The correction of one dataset, or the `error` that stopped it; all plain JSON values.

    Angles and `uncertainty` are in degrees. For a series, `p0` to `reason` are lists nested like
    its axes, and a number that is not finite is None. `angles` holds a vendor's angles, `output`
    and `plot` the files written, and `previews` what the review page draws of each trace.
    """

    path: str
    error: str | None = None
    p0: Any = None
    p1: Any = None
    pivot_hz: Any = None
    span_hz: float | None = None
    uncertainty: Any = None
    reliable: Any = None
    reason: Any = None
    p2: Any = None
    p3: Any = None
    method: str | None = None
    notes: list[str] = field(default_factory=list)
    angles: dict[str, Any] | None = None
    output: str | None = None
    plot: str | None = None
    previews: list[dict[str, Any]] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, path: str, result: PhaseResult, program: str | None = None) -> "Outcome":
        shape = result.spectrum.values.shape[:-1]
        terms = {name: getattr(result, name.removesuffix("_hz")) for name in _PER_TRACE}
        vendor = result.vendor_angles(program) if program else {}
        return cls(
            path=path,
            span_hz=result.span,
            method=result.method,
            notes=list(result.notes),
            angles={name: _plain(value, shape) for name, value in vendor.items()} or None,
            **{name: _plain(value, shape) for name, value in terms.items()},
        )

    @classmethod
    def failed(cls, path: str, cause: str) -> "Outcome":
        return cls(path=path, error=" ".join(f"{path}: {cause}".splitlines()))

    def record(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        if self.error is not None:
            return {"path": self.path, "error": self.error}
        return {
            name: value
            for name, value in vars(self).items()
            if name in _SOLID or (value is not None and name != "previews")
        }

    def rows(self) -> Iterator[dict[str, Any]]:
        """One flat record a trace, vendor angles as ``vendor_NAME``; a series counts from 1."""
        record = self.record()
        if self.error is not None:
            yield record
            return
        columns = {name: record[name] for name in _PER_TRACE}
        columns |= {f"vendor_{name}": value for name, value in record.pop("angles", {}).items()}
        flat = (np.array(value, dtype=object).ravel() for value in columns.values())
        for number, values in enumerate(zip(*flat, strict=True), 1):
            trace = number if isinstance(self.p0, list) else None
            yield record | {"trace": trace} | dict(zip(columns, values, strict=True))


def _plain(value: Any, shape: tuple[int, ...]) -> Any:
    array = np.broadcast_to(value, shape).astype(object)
    for index, item in np.ndenumerate(array):
        if isinstance(item, float) and not math.isfinite(item):
            array[index] = None
    return array.tolist()
