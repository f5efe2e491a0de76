"""The network's estimate: look, correct p1, and look again."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch

from phasenet.errors import OptionError
from phasenet.estimators.problem import Estimate, Problem
from phasenet.estimators.voting import Array, Ballot, Modes, SlopePrior, find_modes, polish
from phasenet.models.checkpoint import load_model
from phasenet.models.encoder import VoteEncoder
from phasenet.models.frozen import FrozenEncoder
from phasenet.models.views import make_views
from phasenet.models.votes import Votes

ONE_PEAK = "one peak cannot determine p1, so p1 is held at its prior"

_MOST_PASSES = 4
# Neighbouring votes share evidence, so the score overstates the odds between its maxima.
_TEMPERATURE = 2.0
_SOFTENING = 4.0
# Another look would change nothing once p1 has moved by less than this.
_SETTLED = np.deg2rad(100)
# Points in all the finest views of a batch; more would fall out of the CPU's cache.
_BATCH_POINTS = 65536
# Up to this many traces, `FrozenEncoder` on each is faster than one batch.
_MOST_ONE_BY_ONE = 3
# A precision (1/radians**2) that holds a term still.
_HELD = 1e9


def choose_device(name: str | None) -> torch.device:
    if name is None:
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.empty(0, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        raise OptionError(f"cannot use device {name!r}: {str(error).splitlines()[0]}") from None


@lru_cache(maxsize=8)
def _frozen(network: VoteEncoder) -> Callable[[list[torch.Tensor], torch.Tensor], Votes]:
    return FrozenEncoder(network)


def look(
    network: VoteEncoder, problem: Problem, traces: Array, views: list[torch.Tensor], slope: Array
) -> Ballot:
    """The votes on the `views` of these `traces`, in which `slope` (radians) is corrected."""
    device = network.centre.device
    trust_carrier = torch.from_numpy(problem.peaks.only_at_carrier[traces])
    parts = []
    with torch.inference_mode():
        if device.type == "cpu" and len(slope) <= _MOST_ONE_BY_ONE:
            step, run = 1, _frozen(network)
        else:
            step = _BATCH_POINTS // views[0].shape[-1] if device.type == "cpu" else len(slope)
            run = network
        for start in range(0, len(slope), step):
            batch = slice(start, start + step)
            votes = run([view[batch].to(device) for view in views], trust_carrier[batch].to(device))
            parts.append(Ballot.of(votes, slope[batch]))
    ballot = Ballot.stack(parts)
    if problem.has_regions:
        ballot = replace(ballot, weight=ballot.weight * problem.wanted(ballot.position))
    return ballot


def vote(problem: Problem, estimate: Estimate) -> Estimate:
    """Stage: the network's votes, and the corrections that they favour."""
    network = load_model(problem.options.model, choose_device(problem.options.device))
    if not isinstance(network, VoteEncoder):
        from phasenet.estimators.reconstruction import propose

        return propose(problem, estimate, network)
    prior, order = problem.prior, max(problem.options.order, 1)
    slope = np.full(problem.traces, prior.centre)
    free = (problem.peaks.detected > 1) & (not problem.slope_is_fixed)
    ballot = look(network, problem, np.arange(problem.traces), problem.views, slope)
    modes = _count(ballot, prior, order)
    for _ in range(_MOST_PASSES - 1):
        moved = np.flatnonzero(free & (np.abs(modes.best[:, 1] - slope) > _SETTLED))
        if not len(moved):
            break
        slope[moved] = modes.best[moved, 1]
        views = make_views(problem.onset[moved], torch.from_numpy(np.rad2deg(slope[moved])))
        ballot[moved] = look(network, problem, moved, views, slope[moved])
        modes[moved] = _count(ballot[moved], prior, order)

    notes = estimate.notes
    if not free.all() and not problem.slope_is_fixed:
        modes[~free] = _held_at(modes[~free], slope[~free], problem.peaks.tallest[~free])
        if (problem.peaks.detected == 1).any():
            notes = (*notes, ONE_PEAK)
    return replace(
        estimate, coefficients=modes.best.copy(), ballot=ballot, modes=modes, notes=notes
    )


def _count(ballot: Ballot, prior: SlopePrior, order: int) -> Modes:
    """The modes, with the best one settled on softened votes.

    Sharp votes make a rough score, whose top jumps from one tall peak to another.
    """
    modes = find_modes(replace(ballot, weight=ballot.weight / _TEMPERATURE), prior, order, rounds=3)
    soft = replace(ballot, width=_SOFTENING * ballot.width, weight=_SOFTENING**2 * ballot.weight)
    best = polish(soft, modes.coefficients[:, :1], prior, rounds=4)
    modes.coefficients[:, :1], modes.precision[:, :1] = best
    return modes


def _held_at(modes: Modes, slope: Array, peak: Array) -> Modes:
    """`modes` as straight lines of this `slope` that keep their angle at `peak`."""
    terms = modes.coefficients.shape[-1]
    powers = (peak[:, None] ** np.arange(terms))[:, None, :, None]
    coefficients = np.zeros_like(modes.coefficients)
    coefficients[..., 0] = (modes.coefficients[..., None, :] @ powers)[..., 0, 0]
    coefficients[..., 0] -= (slope * peak)[:, None]
    coefficients[..., 1] = slope[:, None]
    variance = powers.mT @ np.linalg.inv(modes.precision) @ powers
    precision = powers @ powers.mT / variance + np.diag(_HELD * (np.arange(terms) > 0))
    return Modes(coefficients, precision, modes.log_mass)
