"""Local votes on the phase, and the score that they give a candidate correction."""

from typing import NamedTuple

import torch
from torch import Tensor


class Votes(NamedTuple):
    """One vote for each cell of the spectrum; all but `mixed_sign` are (traces, cells).

    Each is a wrapped-Cauchy density about `angle`, with a second lobe opposite for the case
    that the peak there is negative.
    """

    angle: Tensor  # the correction that the cell asks for, radians
    position: Tensor  # where it holds, as offset over sweep width
    width: Tensor  # half width, as the sine of half the angle
    flip: Tensor  # probability of the opposite lobe
    weight: Tensor  # how much the vote counts
    mixed_sign: Tensor  # (traces,) logit that the spectrum has peaks of both signs

    def log_density(self, correction: Tensor) -> Tensor:
        """Unweighted log densities of `correction` (traces, candidates, cells), in radians."""
        far = torch.sin((correction - self.angle[:, None]) / 2) ** 2
        spread, flip = self.width[:, None] ** 2, self.flip[:, None]
        lobes = (1 - flip) / (spread + far) + flip / (spread + 1 - far)
        return torch.log(lobes) + torch.log(spread * (1 + spread)) / 2

    def score(self, p0: Tensor, slope: Tensor) -> Tensor:
        """Log likelihood of candidates (traces, candidates): radians at zero, and a sweep."""
        correction = p0[..., None] + slope[..., None] * self.position[:, None]
        return (self.log_density(correction) * self.weight[:, None]).sum(dim=-1)
