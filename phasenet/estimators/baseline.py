"""Fits the baseline together with what is left of the phase error.

An error of `delta` radians adds `delta` times the imaginary part to the real one. Beside the
peaks that is all there is to see of them, so it shows whatever the shim has done to their shape.
The fit is robust: it puts as many points as it can on the baseline, and lets the peaks go.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from phasenet.estimators.problem import Estimate, Problem
from phasenet.estimators.voting import Array, powers_of, turned
from phasenet.models.views import middle_view

_BINS = 1024
# The filter bends the baseline beyond this position.
BASELINE_EDGE = 0.46
# Each Chebyshev term's standard deviation has two parts. The first is in units of the spectrum's
# mean height: dead time and the filter bow the baseline evenly, and a free odd term would take
# up the phase error. The second, in noise units, is for a probe's background.
_DEGREE = np.arange(13)
_FROM_SIGNAL = np.where(_DEGREE % 2, 0.055 * 0.55**_DEGREE, 0.1 * 0.67**_DEGREE)
_FROM_PROBE = 4.5 * 0.77**_DEGREE
# A point is on the baseline within so many times the noise, or this part of the tallest peak.
_NEAR_NOISE, _NEAR_TALLEST = 2.1, 3e-4
# The first guess at the baseline shuns sloping points this much.
_SHUN_SLOPES = 50.0
_ROUNDS = 4
# A spectrum is worth so many independent points, over its misfit to this power.
_WORTH, _MISFIT_POWER = 350.0, 1.4
# The votes know the peaks' shapes better than this fit does, so it gets only a part of their
# spread to move in. But they miss what all lines share, which is about this many radians.
_SPREAD_SHARE, _SHARED_ERROR = 0.6, np.deg2rad(1.1)
# No move exceeds so many standard deviations: a baseline that asks for more is itself at fault.
_FARTHEST = 2.0


def fit_baseline(problem: Problem, estimate: Estimate) -> Estimate:
    """Stage: move each correction to where the most points lie on a smooth baseline."""
    assert estimate.modes is not None
    if estimate.from_known_lines:  # their model has allowed for the broad signals already
        return estimate
    covariance = _SPREAD_SHARE**2 * np.linalg.inv(estimate.modes.precision[:, 0])
    covariance[:, 0, 0] += _SHARED_ERROR**2
    anchor = np.linalg.inv(covariance)
    move = _robust_move(*_reduced(problem, estimate.coefficients), anchor)
    move = (move / np.sqrt(1 + move.mT @ anchor @ move / _FARTHEST**2))[..., 0]
    # Where p1 is only a guess, so is the phase of any broad background.
    move[problem.slope_is_a_guess] = 0
    return replace(estimate, coefficients=estimate.coefficients + move)


def _reduced(problem: Problem, coefficients: Array) -> tuple[Array, Array, Array, Array]:
    """The phased spectrum and its squared slope (traces, bins); the bins' positions and worth."""
    view = middle_view(problem.views).numpy()
    inner, position, size = _layout(view.shape[-1])
    turn = turned(problem.beyond_prior(coefficients) @ powers_of(position, coefficients.shape[1]))
    centres = _binned(position, size)
    wanted = np.ones(len(centres), dtype=bool)
    if problem.has_regions:
        wanted = problem.wanted(position).reshape(-1, size).all(axis=1)
    spectrum = _binned(view[:, 0, inner] * turn, size) * wanted
    return spectrum, _binned(np.abs(view[:, 1, inner]) ** 2, size), centres, wanted / len(centres)


def _robust_move(
    spectrum: Array, slope: Array, position: Array, worth: Array, anchor: Array
) -> Array:
    """The move (traces, terms, 1), by reweighted least squares with Cauchy weights."""
    height, free = np.abs(spectrum), len(_DEGREE)
    polynomials = np.polynomial.chebyshev.chebvander(position / BASELINE_EDGE, _DEGREE[-1]).T
    rows = np.empty((len(spectrum), free + anchor.shape[-1] + 1, len(position)))
    rows[:, :free], rows[:, -1] = polynomials, spectrum.real
    rows[:, free:-1] = spectrum.imag[:, None] * powers_of(position, anchor.shape[-1])
    prior = np.zeros((len(rows), rows.shape[1] - 1, rows.shape[1] - 1))
    variance = (_FROM_SIGNAL * height.mean(axis=1, keepdims=True)) ** 2 + _FROM_PROBE**2
    prior[:, _DEGREE, _DEGREE], prior[:, free:, free:] = 1 / variance, anchor

    def fit(weight: Array, terms: int) -> tuple[Array, Array]:
        gram = (rows[:, :terms] * (_WORTH * worth * weight)[:, None]) @ rows.mT
        found = np.linalg.solve(gram[..., :terms] + prior[:, :terms, :terms], gram[..., -1:])
        return found, rows[:, -1] - (found.mT @ rows[:, :terms])[:, 0]

    near = _NEAR_NOISE**2 + (_NEAR_TALLEST * height.max(axis=1, keepdims=True)) ** 2
    flat = worth / (1 + slope / near)
    flat /= flat.sum(axis=1, keepdims=True) + 1e-30
    found, residual = fit(1 / (near + _SHUN_SLOPES * slope), free)
    for _ in range(_ROUNDS):
        distance = near + residual**2
        # Flat stretches that miss the baseline are broad signals, which make it less telling.
        misfit = np.exp(np.vecdot(flat, np.log(distance / near)))[:, None]
        found, residual = fit(misfit**-_MISFIT_POWER / distance, prior.shape[-1])
    return found[:, free:]


def _binned(values: Array, size: int) -> Array:
    return values.reshape(*values.shape[:-1], -1, size) @ np.full(size, 1 / size, values.dtype)


@lru_cache(maxsize=4)
def _layout(points: int) -> tuple[slice, Array, int]:
    """The points inside the edges, their positions, and how many of them make a bin."""
    size = max(points // _BINS, 1)
    skipped = size * round(points / size * (0.5 - BASELINE_EDGE))
    inner = slice(skipped, points - skipped)
    return inner, (np.arange(points, dtype=np.float32) / points - 0.5)[inner], size
