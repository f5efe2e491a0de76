"""Entropy refinement, anchored to the network's estimate.

It works on a reduced spectrum whose baseline is fitted together with the phase. Moves are measured
in the estimate's own standard deviations and cost half their square, so entropy can adjust a
good start but cannot walk away from it.
"""

from dataclasses import replace
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
import torch

from phasenet import ops
from phasenet.estimators.optimizers import DEFAULT_OPTIMIZER, minimise
from phasenet.estimators.problem import Estimate, Problem
from phasenet.estimators.voting import Array
from phasenet.models.views import VIEW_POINTS, make_view, noise_level, view_sizes

_BASELINE_DEGREE = 6
# The filter bends the baseline beyond this position.
_EDGE = 0.46
# What one unit of entropy is worth against the cost of a move.
_ENTROPY_WEIGHT = 100.0
# Beyond this many traces, a call to scipy for each would cost more than the network.
_MOST_ONE_BY_ONE = 16
_BATCH_TRACES = 32


def refine(problem: Problem, estimate: Estimate) -> Estimate:
    """Stage: move each correction towards the least entropy of the real part."""
    assert estimate.modes is not None
    # Columns of `moves` are steps of one standard deviation along independent directions.
    moves = np.linalg.inv(np.linalg.cholesky(estimate.modes.precision[:, 0])).mT
    coefficients = estimate.coefficients.copy()
    optimizer = problem.options.optimizer
    together = optimizer == DEFAULT_OPTIMIZER and problem.traces > _MOST_ONE_BY_ONE
    for start in range(0, problem.traces, _BATCH_TRACES):
        batch = slice(start, start + _BATCH_TRACES)
        model = _linearised(problem, batch, coefficients[batch], moves[batch])
        if together:
            found = _newton(model)
        else:
            origin = np.zeros(moves.shape[-1])
            found = np.array([minimise(optimizer, partial(_cost, m), origin, 0.7) for m in model])
        coefficients[batch] += (moves[batch] @ found[..., None])[..., 0]
    return replace(estimate, coefficients=coefficients)


def _cost(model: Array, move: Array) -> Array:
    """Entropy plus anchor, for one `model` (1 + terms, points) and move, or a batch of each."""
    real = model[..., 0, :] + (move[..., None, :].astype(np.float32) @ model[..., 1:, :])[..., 0, :]
    # The noise level rounds off |x|, so that noise adds no kinks.
    size = np.sqrt(real * real + 1)
    total = size.sum(axis=-1)
    share = size / total[..., None]
    entropy = -np.vecdot(share, np.log(share)).astype(float)
    return _ENTROPY_WEIGHT * entropy + 0.5 * np.vecdot(move, move)


def _newton(model: Array) -> Array:
    """The minimum of `_cost` for every trace at once, by Newton steps on finite differences."""
    terms, step = model.shape[1] - 1, 0.3
    move, axes = np.zeros((len(model), terms)), step * np.eye(terms)
    for _ in range(2):
        here = _cost(model, move)
        ahead = np.stack([_cost(model, move + axis) - here for axis in axes], axis=1)
        behind = np.stack([_cost(model, move - axis) - here for axis in axes], axis=1)
        hessian = (ahead + behind)[..., None] * np.eye(terms)
        for i, j in combinations(range(terms), 2):
            corner = _cost(model, move + axes[i] + axes[j]) - here
            hessian[:, i, j] = hessian[:, j, i] = corner - ahead[:, i] - ahead[:, j]
        curvature, directions = np.linalg.eigh(hessian / step**2)
        slope = directions.mT @ ((ahead - behind) / (2 * step))[..., None]
        move -= (directions @ (slope / np.maximum(curvature, 1)[..., None]))[..., 0]
    return move


def _linearised(problem: Problem, batch: slice, coefficients: Array, moves: Array) -> Array:
    """The phased real part and its change with each move, (traces, 1 + terms, points).

    Each has its own baseline taken off, which fits the baseline anew for every move.
    """
    onset = problem.onset[batch]
    points = view_sizes(onset, VIEW_POINTS[1])[0]
    samples = onset.samples(torch.from_numpy(np.rad2deg(coefficients[:, 1])))
    view = make_view(samples, onset.length, points, slice(2))
    inner, position, basis, products = _baseline_basis(points)
    spectrum, derivative = (view[..., inner] / noise_level(view)[:, None, None]).unbind(dim=1)

    powers = position ** torch.arange(coefficients.shape[1])[:, None]
    remaining = torch.from_numpy(np.rad2deg(coefficients)).float()
    remaining[:, 1] = 0
    spectrum = ops.rotate(spectrum, remaining @ powers)
    changes = -spectrum.imag[:, None] * (torch.from_numpy(moves).float().mT @ powers)
    model = torch.cat([spectrum.real[:, None], changes], dim=1)

    wanted = torch.from_numpy(problem.wanted(position.numpy())) if problem.has_regions else True
    flatness = 1 / (4 + (derivative * derivative.conj()).real)
    weight = flatness * wanted
    for last in (False, True):
        weight = weight / weight.sum(dim=1, keepdim=True).clamp(min=1e-30)
        gram = (weight @ products).unflatten(1, (len(basis), -1)) + 1e-6 * torch.eye(len(basis))
        fitted = model if last else model[:, :1]
        rest = fitted - torch.linalg.solve(gram, basis @ (fitted * weight[:, None]).mT).mT @ basis
        if not last:
            # Broad signals are flat too; they show as what the first fit leaves.
            square = rest[:, 0] ** 2
            typical = torch.exp((weight * torch.log(square + 1)).sum(dim=1, keepdim=True))
            weight = wanted / (1 + square / (2 * typical)) ** 2
    return (rest * wanted).numpy()


@lru_cache(maxsize=4)
def _baseline_basis(points: int) -> tuple[slice, torch.Tensor, torch.Tensor, torch.Tensor]:
    """The points inside the edges, their positions, Chebyshev polynomials and their products."""
    skipped = round(points * (0.5 - _EDGE))
    inner = slice(skipped, points - skipped + 1)
    position = ops.frequency_axis(points, dtype=torch.float32)[inner]
    polynomials = np.polynomial.chebyshev.chebvander(position.numpy() / _EDGE, _BASELINE_DEGREE)
    basis = torch.from_numpy(polynomials.T.astype(np.float32))
    return inner, position, basis, (basis[:, None] * basis).flatten(0, 1).T.contiguous()
