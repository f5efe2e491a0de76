"""Fits the baseline together with what is left of the phase error.

An error of `delta` radians adds `delta` times the imaginary part to the real one. Far from the
peaks that is all there is to see of them, so it shows whatever the shim has done to their shape.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from phasenet.estimators.problem import Estimate, Problem
from phasenet.estimators.voting import Array, powers_of, turned
from phasenet.models.views import middle_view

_BINS = 256
# The filter bends the baseline beyond this position.
BASELINE_EDGE = 0.46
# Polynomial terms in each fit, and how many independent points it is worth. No terms at all is
# the zero baseline that a modern receiver gives.
_TERMS = np.array([0, 1, 2, 4, 8, 16])
_WORTH = np.array([1.5, 7.5, 7.5, 7.5, 7.5, 7.5])
# The rows that are fitted away: the Lorentzian tails, and then the polynomials.
_NUISANCES = 1 + _TERMS[-1]
# The votes know the peaks' shapes better than this fit does, so it gets only a part of their
# spread to move in. But they miss what all lines share, which is about this many radians.
_SPREAD_SHARE, _SHARED_ERROR = 0.5, np.deg2rad(1.1)
# No move exceeds so many standard deviations: a baseline that asks for more is itself at fault.
_FARTHEST = 4.0


def fit_baseline(problem: Problem, estimate: Estimate) -> Estimate:
    """Stage: move each correction to where the baseline between the peaks is smoothest."""
    assert estimate.modes is not None
    if estimate.from_known_lines:  # their model has allowed for the broad signals already
        return estimate
    rows, weight = _regression(problem, estimate.coefficients)
    evidence = _evidence(rows, _without_humps(rows, weight))
    covariance = _SPREAD_SHARE**2 * np.linalg.inv(estimate.modes.precision[:, 0])
    covariance[:, 0, 0] += _SHARED_ERROR**2
    anchor = np.linalg.inv(covariance)
    move = np.linalg.solve(anchor + evidence[:, :-1, :-1], evidence[:, :-1, -1:])
    move = (move / np.sqrt(1 + move.mT @ anchor @ move / _FARTHEST**2))[..., 0]
    # Where p1 is only a guess, so is the phase of any broad background.
    move[problem.slope_is_a_guess] = 0
    return replace(estimate, coefficients=estimate.coefficients + move)


def _regression(problem: Problem, coefficients: Array) -> tuple[Array, Array]:
    """Rows (traces, rows, bins) and each bin's weight, which no phase changes.

    After the nuisances come the real part's change with each term, and the real part itself.
    """
    view = middle_view(problem.views).numpy()
    inner, position, polynomials = _layout(view.shape[-1])
    view, bins = view[..., inner], polynomials.shape[1]
    powers = powers_of(position, coefficients.shape[1])
    turn = turned(problem.beyond_prior(coefficients) @ powers)
    phased = _binned(view[:, :2] * turn[:, None], bins)
    spectrum, derivative = phased[:, :1], phased[:, 1:]

    activity = _binned(np.square(np.abs(view[:, 1:])).sum(axis=1), bins)
    activity[:, 1:-1] = (activity[:, :-2] + activity[:, 1:-1] + activity[:, 2:]) / 3
    # No baseline is smooth to better than about a thousandth of the signal on it.
    weight = 1 / (1 + activity + 6e-7 * np.abs(spectrum[:, 0]) ** 2)
    if problem.has_regions:
        weight *= problem.wanted(position).reshape(bins, -1).all(axis=1)
    rows = [
        derivative.real,  # a Lorentzian's absorption falls off as the slope of its dispersion
        np.broadcast_to(polynomials, (len(view), *polynomials.shape)),
        spectrum.imag * _binned(powers, bins),
        spectrum.real,
    ]
    return np.concatenate(rows, axis=1, dtype=float), weight


def _without_humps(rows: Array, weight: Array) -> Array:
    """`weight` without the broad signals, which show as what a first fit leaves."""
    gram = _gram(rows, weight)[:, :_NUISANCES]
    fit = np.linalg.solve(gram[..., :_NUISANCES], gram[..., -1:])
    misfit = weight * (rows[:, -1] - (fit.mT @ rows[:, :_NUISANCES])[:, 0]) ** 2
    typical = np.exp(np.vecdot(weight, np.log(misfit + 2)) / (weight.sum(axis=1) + 1e-30))
    return weight * (1 + misfit / (2.3 * typical[:, None])) ** -8


def _evidence(rows: Array, weight: Array) -> Array:
    """The normal equations of the phase terms, summed over the fits, each at its own noise level.

    The fits are nested, so one Cholesky factor holds what each of them leaves.
    """
    factor = np.linalg.cholesky(_gram(rows, weight))[:, None, _NUISANCES:]
    grams = (factor * (np.arange(rows.shape[1]) > _TERMS[:, None, None])) @ factor.mT
    misfit = np.linalg.cholesky(grams)[..., -1, -1] ** 2 + 0.2 * weight.sum(axis=1)[:, None]
    # A baseline that is too stiff gives itself away by leaving more than the most supple one.
    belief = _WORTH / misfit * (misfit[:, -1:] / misfit) ** 2
    return (belief[..., None, None] * grams).sum(axis=1)


def _gram(rows: Array, weight: Array) -> Array:
    """Damped a little, so that it stays regular where few bins count."""
    gram = (rows * weight[:, None]) @ rows.mT
    return gram + 1e-9 * (gram + 1) * np.eye(rows.shape[1])


def _binned(values: Array, bins: int) -> Array:
    size = values.shape[-1] // bins
    return values.reshape(*values.shape[:-1], bins, size) @ np.full(size, 1 / size, values.dtype)


@lru_cache(maxsize=4)
def _layout(points: int) -> tuple[slice, Array, Array]:
    """The points inside the edges, their positions, and Chebyshev polynomials on their bins."""
    skipped = round(_BINS * (0.5 - BASELINE_EDGE))
    inner = slice(skipped * points // _BINS, -skipped * points // _BINS)
    position = (np.arange(points, dtype=np.float32) / points - 0.5)[inner]
    centres = np.linspace(-1, 1, _BINS - 2 * skipped)
    return inner, position, np.polynomial.chebyshev.chebvander(centres, _TERMS[-1] - 1).T
