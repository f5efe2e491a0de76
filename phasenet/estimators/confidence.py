"""How far to trust an estimate, from the spread of the votes' score."""

from dataclasses import replace

import numpy as np

from phasenet.estimators.problem import Estimate, Problem

WEAK_SIGNAL = "weak signal"
AMBIGUOUS_P1 = "ambiguous p1"
PEAKS_DISAGREE = "peaks that disagree"


def assess(problem: Problem, estimate: Estimate) -> Estimate:
    """Stage: the uncertainty at the peaks and any reason for doubt; needs ballot and modes."""
    assert estimate.modes is not None
    peaks = problem.peaks
    powers = peaks.powers(estimate.coefficients.shape[-1])
    variance = (np.linalg.solve(estimate.modes.precision[:, 0], powers) * powers).sum(axis=1)
    uncertainty = np.rad2deg(peaks.mean(np.sqrt(variance)[:, None])[:, 0])
    reason = np.where((uncertainty > 5) | (peaks.snr.max(axis=1) < 5), WEAK_SIGNAL, "")
    return replace(estimate, uncertainty=uncertainty, reason=reason)
