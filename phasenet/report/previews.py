"""The points of each trace that the review page draws, packed so that thousands fit in one file."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasenet.estimators.result import PhaseResult
from phasenet.report.views import View, is_sweep, spectrum_view, sweep_view

_POINTS_ON_A_PAGE = 4_000_000
_LEAST_POINTS, _MOST_POINTS = 2048, 2**17
# traces.js unpacks with the same numbers.
_LEVELS_AN_OCTAVE, _LEVELS = 2048, 2**16


def points_for_each(datasets: int) -> int:
    """The detail that a page of this many datasets can afford."""
    return int(np.clip(_POINTS_ON_A_PAGE // max(datasets, 1), _LEAST_POINTS, _MOST_POINTS))


def previews_of(result: PhaseResult, points: int) -> list[dict[str, Any]]:
    """For each trace, its axis and some of its unphased points: about `points` in all.

    They are the data's own points, not averages, so the page can phase them exactly.
    """
    # The page turns points one by one; on an EPR trace's own axis, that can only be p0.
    only_p0 = not any(np.any(term) for term in (result.p1, result.p2, result.p3))
    view = sweep_view(result) if is_sweep(result) and only_p0 else spectrum_view(result)
    share = max(points // len(view.after), _LEAST_POINTS // 2)
    previews = []
    for before, after, reliable in zip(
        view.before, view.after, np.broadcast_to(np.ravel(result.reliable), len(view.after)),
        strict=True,
    ):  # fmt: skip
        kept = telling_points(np.nan_to_num(after), share if reliable else 2 * share)
        previews.append(_axes(view, kept) | {"data": _packed(np.nan_to_num(before[kept]), kept)})
    return previews


def telling_points(values: NDArray[Any], count: int) -> NDArray[np.intp]:
    """Ascending indices of `count` points that, joined by straight lines, best show `values`."""
    points = len(values)
    if points <= count:
        return np.arange(points)
    # Each point is scored by how far it is from the line between its neighbours on the next
    # coarser grid. Those inherit the score, so a point is never kept without them.
    score = np.zeros(points)
    step = 1
    while 4 * points > count * step and step < _LEVELS // 4:
        middle = np.arange(step, points, 2 * step)
        left, right = middle - step, np.minimum(middle + step, points - 1)
        miss = np.abs(values[middle] - (values[left] + values[right]) / 2)
        score[middle] = np.maximum(score[middle], miss * step**0.25)
        for side in (left, right):
            score[side] = np.maximum(score[side], score[middle] * (1 + 1e-9))
        step *= 2
    score[::step] = score[-1] = score[np.abs(values).argmax()] = np.inf
    count = max(count, int(np.isinf(score).sum()))
    return np.sort(np.argpartition(-score, count - 1)[:count])


def _axes(view: View, kept: NDArray[np.intp]) -> dict[str, Any]:
    axes = {
        "label": view.label,
        "right_to_left": view.right_to_left,
        "points": len(view.axis),
        "ends": view.axis[[0, -1]].tolist(),
    }
    if view.frequency is None:  # its steps may be uneven
        return axes | {"axis": view.axis[kept].tolist()}
    return axes | {"hz": view.frequency[[0, -1]].tolist()}


def _packed(values: NDArray[Any], indices: NDArray[np.intp]) -> str:
    """Three 16-bit numbers a point: the step in index, octaves below the tallest, and the angle."""
    size = np.abs(values)
    octaves = -np.log2(np.maximum(size / (size.max() or 1), 2.0**-40))
    level = np.minimum(np.rint(octaves * _LEVELS_AN_OCTAVE), _LEVELS - 1)
    angle = np.rint(np.angle(values) / (2 * np.pi) * _LEVELS) % _LEVELS
    table = np.column_stack([np.diff(indices, prepend=0), level, angle])
    return base64.b64encode(table.astype("<u2").tobytes()).decode()
