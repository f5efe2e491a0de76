"""From local votes to a polynomial: a Fourier sum finds the candidates, and each is polished.

Angles are in radians here. A polynomial is in the offset over the sweep width, lowest order first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from phasenet.models.prior import SLOPE_RANGE, log_prior, prior_stiffness
from phasenet.models.votes import Votes

Array = NDArray[Any]

_SLOPE_STEP = 36.0  # degrees; the narrowest maximum of the Fourier sum is five times as wide
_CANDIDATES = 5
# Standard deviations in degrees of the second- and third-order terms before looking.
_HIGHER_ORDER_SPREAD = 720.0


@dataclass(frozen=True)
class _ByTrace:
    """Arrays that all have the traces on their first axis, and are indexed together."""

    def _parts(self) -> list[Array]:
        return [getattr(self, part.name) for part in fields(self)]

    def __getitem__(self, traces: Any) -> Self:
        return type(self)(*(part[traces] for part in self._parts()))

    def __setitem__(self, traces: Any, other: Self) -> None:
        for mine, theirs in zip(self._parts(), other._parts(), strict=True):
            mine[traces] = theirs

    @classmethod
    def stack(cls, groups: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(group._parts() for group in groups), strict=True)))


@dataclass(frozen=True)
class Ballot(_ByTrace):
    """`Votes` as NumPy arrays (traces, cells), for the data as it was before any correction."""

    angle: Array
    position: Array
    width: Array
    flip: Array
    weight: Array
    mixed_sign: Array  # (traces,) probability

    @classmethod
    def of(cls, votes: Votes, applied_slope: Array | float = 0.0) -> "Ballot":
        """`applied_slope` is what had been corrected when the network looked."""
        votes = votes._replace(mixed_sign=votes.mixed_sign.sigmoid())
        ballot = cls(*(part.detach().float().cpu().numpy() for part in votes))
        applied = np.asarray(applied_slope, dtype=np.float32)[..., None]
        return replace(ballot, angle=ballot.angle + applied * ballot.position)

    def residuals(self, coefficients: Array) -> Array:
        """(traces, candidates, cells) from `coefficients` (traces, candidates, terms)."""
        return coefficients @ self.powers(coefficients.shape[-1]) - self.angle[:, None]

    def powers(self, terms: int) -> Array:
        return np.stack([self.position**power for power in range(terms)], axis=1)

    def _lobes(self, cosine: Array) -> tuple[Array, Array, Array, Array]:
        middle, flip = self.width[:, None] ** 2, self.flip[:, None]
        near, far = middle + (1 - cosine) / 2, middle + (1 + cosine) / 2
        return (1 - flip) / near, flip / far, near, far

    def score(self, coefficients: Array) -> Array:
        """Log likelihood (traces, candidates), as `Votes.score` but for a constant."""
        same, opposite, _, _ = self._lobes(np.cos(self.residuals(coefficients)))
        return (np.log(same + opposite) * self.weight[:, None]).sum(axis=-1)

    def pull(self, residuals: Array) -> tuple[Array, Array]:
        """Each vote's derivative of the score, and its stiffness as a least-squares weight."""
        same, opposite, near, far = self._lobes(np.cos(residuals))
        share = self.weight[:, None] / (2 * (same + opposite))
        same, opposite = share * same / near, share * opposite / far
        return np.sin(residuals) * (opposite - same), same + opposite


@dataclass(frozen=True)
class SlopePrior:
    """Where p1 is expected, for each trace or for all; a `spread` replaces the usual prior."""

    centre: Array | float = 0.0
    spread: float | None = None

    def _offset(self, slope: Array) -> Array:
        return slope - np.asarray(self.centre, dtype=np.float32)[..., None]

    def log_density(self, slope: Array) -> Array:
        offset = self._offset(slope)
        if self.spread is None:
            return log_prior(np.rad2deg(offset, dtype=float))
        return -0.5 * (offset / self.spread) ** 2

    def pull(self, slope: Array) -> tuple[Array, Array]:
        """As `Ballot.pull`."""
        offset = self._offset(slope)
        if self.spread is None:
            stiffness = prior_stiffness(np.rad2deg(offset, dtype=float)) * np.rad2deg(1) ** 2
        else:
            stiffness = np.full(offset.shape, self.spread**-2)
        return -stiffness * offset, stiffness

    def grid(self) -> Array:
        """Slopes (1 or traces, slopes) that cover the prior."""
        low, high = np.deg2rad(SLOPE_RANGE)
        if self.spread is not None:
            low, high = -4 * self.spread, 4 * self.spread
        count = max(round((high - low) / np.deg2rad(_SLOPE_STEP)), _CANDIDATES) | 1
        return np.add.outer(np.atleast_1d(self.centre), np.linspace(low, high, count))


@dataclass(frozen=True)
class Modes(_ByTrace):
    """Maxima of the score for each trace, best first; they may repeat."""

    coefficients: Array  # (traces, modes, terms)
    precision: Array  # (traces, modes, terms, terms): the inverse covariance
    log_mass: Array  # (traces, modes): log probability, but for a constant

    @property
    def best(self) -> Array:
        return self.coefficients[:, 0]


def polish(ballot: Ballot, start: Array, prior: SlopePrior, rounds: int) -> tuple[Array, Array]:
    """Climb from `start` by reweighted least squares; returns the maxima and their precisions."""
    coefficients = start.astype(np.float32)
    terms = start.shape[-1]
    powers = ballot.powers(terms)
    products = (powers[:, :, None] * powers[:, None]).reshape(len(powers), terms**2, -1)
    for _ in range(rounds):
        pull, stiffness = ballot.pull(coefficients @ powers - ballot.angle[:, None])
        gradient = (pull @ powers.mT).astype(float)
        precision = (stiffness @ products.mT).astype(float).reshape(*start.shape, terms)
        prior_pull, prior_weight = prior.pull(coefficients[..., 1])
        gradient[..., 1] += prior_pull
        precision[..., 1, 1] += prior_weight
        precision[..., 0, 0] += 0.1  # keeps the matrix regular where nothing votes
        for term in range(2, terms):
            gradient[..., term] -= coefficients[..., term] / np.deg2rad(_HIGHER_ORDER_SPREAD) ** 2
            precision[..., term, term] += np.deg2rad(_HIGHER_ORDER_SPREAD) ** -2
        coefficients += np.linalg.solve(precision, gradient[..., None])[..., 0]
    return coefficients.astype(float), precision


def _candidates(ballot: Ballot, prior: SlopePrior) -> Array:
    """The best local maxima, along p1, of the score's first two harmonics."""
    slopes = prior.grid().astype(np.float32)
    rho = (np.sqrt(1 + ballot.width**2) - ballot.width) ** 2
    turn = ballot.angle[:, None] - slopes[..., None] * ballot.position[:, None]
    cos, sin = np.cos(turn), np.sin(turn)
    first = (2 * ballot.weight * rho * (1 - 2 * ballot.flip) ** 2)[..., None]
    second = (ballot.weight * rho**2 * (1 + 3 * ballot.flip))[..., None]
    once = (cos @ first + 1j * (sin @ first))[..., 0]
    twice = ((2 * cos * cos - 1) @ second + 2j * ((cos * sin) @ second))[..., 0]

    options = np.stack([np.angle(once), np.angle(twice) / 2, np.angle(twice) / 2 + np.pi])
    unit = np.cos(options) - 1j * np.sin(options)
    heights = (once * unit + twice * unit**2).real
    p0 = np.take_along_axis(options, heights.argmax(axis=0)[None], axis=0)[0]
    height = heights.max(axis=0) + prior.log_density(slopes)
    padded = np.pad(height, ((0, 0), (1, 1)), constant_values=-np.inf)
    is_top = (height >= padded[:, :-2]) & (height >= padded[:, 2:])
    chosen = np.argsort(-(height + 1e6 * is_top), axis=1)[:, :_CANDIDATES]
    lines = np.stack([p0, np.broadcast_to(slopes, p0.shape)], axis=-1)
    return np.take_along_axis(lines, chosen[..., None], axis=1)


def find_modes(ballot: Ballot, prior: SlopePrior, order: int = 1, rounds: int = 10) -> Modes:
    """Every likely correction of each trace, up to the term of degree `order` (1 or more)."""
    coefficients, precision = polish(ballot, _candidates(ballot, prior), prior, rounds)
    if order > 1:
        start = np.pad(coefficients, ((0, 0), (0, 0), (0, order - 1)))
        coefficients, precision = polish(ballot, start, prior, 3 * rounds)
    opposite = coefficients.copy()
    opposite[..., 0] += np.pi
    coefficients = np.concatenate([coefficients, opposite], axis=1)
    precision = np.concatenate([precision, precision], axis=1)
    log_mass = ballot.score(coefficients.astype(np.float32)) + prior.log_density(
        coefficients[..., 1]
    )
    rank = np.arange(len(log_mass))[:, None], np.argsort(-log_mass, axis=1)
    return Modes(coefficients[rank], precision[rank], log_mass[rank])
