"""The network's estimate: look, correct p1, and look again."""

from dataclasses import replace

import numpy as np
import torch
from torch import nn

from phasenet.errors import OptionError
from phasenet.estimators.problem import Estimate, Problem
from phasenet.estimators.voting import Array, Ballot, find_modes
from phasenet.models.checkpoint import load_model
from phasenet.models.views import VIEW_POINTS, Onset, make_views

_MOST_PASSES = 4
# Another look would change nothing once p1 has moved by less than this.
_SETTLED = np.deg2rad(20)
# Points in all the finest views of a batch; more would fall out of the CPU's cache.
_BATCH_POINTS = 65536


def choose_device(name: str | None) -> torch.device:
    if name is None:
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.empty(0, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        raise OptionError(f"cannot use device {name!r}: {str(error).splitlines()[0]}") from None


def look(network: nn.Module, onset: Onset, slope: Array, finest: int | None = None) -> Ballot:
    """The votes on each trace once `slope` (radians) is corrected."""
    device = next(network.parameters()).device
    step = _BATCH_POINTS // onset.spectrum.shape[-1]
    parts = []
    with torch.inference_mode():
        for start in range(0, len(slope), step):
            batch = slice(start, start + step)
            degrees = torch.from_numpy(np.rad2deg(slope[batch])).to(device)
            votes = network(make_views(onset[batch].to(device), degrees, finest))
            parts.append(Ballot.of(votes, slope[batch]))
    return Ballot.stack(parts)


def vote(problem: Problem, estimate: Estimate) -> Estimate:
    """Stage: the network's votes, and the corrections that they favour."""
    network = load_model(problem.options.model, choose_device(problem.options.device))
    onset, prior = problem.onset, problem.prior
    slope = estimate.coefficients[:, 1].copy()
    if onset.spectrum.shape[-1] > VIEW_POINTS[1] and not problem.slope_is_fixed:
        glance = look(network, onset, slope, VIEW_POINTS[1])
        slope = find_modes(glance, prior, rounds=3).best[:, 1]

    order = max(problem.options.order, 1)
    ballot = look(network, onset, slope)
    modes = find_modes(ballot, prior, order)
    for _ in range(_MOST_PASSES - 1):
        moved = np.flatnonzero(np.abs(modes.best[:, 1] - slope) > _SETTLED)
        if not len(moved):
            break
        slope[moved] = modes.best[moved, 1]
        ballot[moved] = look(network, onset[moved], slope[moved])
        modes[moved] = find_modes(ballot[moved], prior, order)
    return replace(estimate, coefficients=modes.best.copy(), ballot=ballot, modes=modes)
