"""The lines of a sample: where they are, how wide and how strong."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_gen.family import Family, happens, log_uniform

# Beyond this a decayed term is clamped: smaller ones become denormal floats, which are slow.
_DEEPEST_DECAY = -25.0
_MOST_LINES = 320


@dataclass(frozen=True)
class Lines:
    """Lorentzians; offset and full width in cycles a sample, and complex amplitude at t = 0."""

    offset: NDArray[np.float64]
    width: NDArray[np.float64]
    amplitude: NDArray[np.complex128]

    def heights(self, points: int) -> NDArray[np.float64]:
        """Roughly each line's height in the spectrum of `points` tapered samples."""
        return np.abs(self.amplitude) / (np.pi * self.width + 2 / points)

    def fid(self, points: int, start: float = 0.0) -> NDArray[np.complex64]:
        """Their sum at ``start + arange(points)``.

        Writing exp(s*(block*a + b)) as a matrix product takes 2*sqrt(points) exponentials a line.
        """
        block = int(np.sqrt(points)) + 1
        steps = np.arange(block, dtype=float)
        coarse = self._decays(start + block * steps) * self.amplitude.astype(np.complex64)
        return (coarse @ self._decays(steps).T).ravel()[:points]

    def _decays(self, time: NDArray[np.float64]) -> NDArray[np.complex64]:
        turns = np.outer(time, self.offset)
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        decay = np.outer(time, -np.pi * self.width).astype(np.float32)
        size = np.exp(np.maximum(decay, _DEEPEST_DECAY))
        terms = np.empty(angle.shape, np.complex64)
        terms.real, terms.imag = size * np.cos(angle), size * np.sin(angle)
        return terms


def draw_lines(family: Family, rng: np.random.Generator, mixed_sign: bool) -> Lines:
    """The sharp lines of one sample, in phase but for the family's scatter."""
    count = round(log_uniform(rng, family.signals))
    offset = _draw_offsets(family, rng, count)
    base_width = log_uniform(rng, family.width)
    width = base_width * np.exp(family.width_scatter * rng.standard_normal(count))
    exchanging = rng.random(count) < 0.2 * family.width_scatter
    width = np.minimum(width * np.where(exchanging, rng.uniform(2, 25, count), 1), 0.15)
    area = 10 ** (-log_uniform(rng, family.decades) * rng.random(count) ** 0.7)
    if rng.random() < family.dominant_chance:
        area[0] = area.max() * log_uniform(rng, family.dominance)
    if happens(rng, family.on_resonance_chance):
        missed = log_uniform(rng, (1e-4, 0.03)) * rng.standard_normal()
        offset = (offset - offset[0] + missed + 0.47) % 0.94 - 0.47
    if mixed_sign:
        area *= np.where(rng.random(count) < rng.uniform(0.2, 0.5), -1, 1)
        area *= np.sign(np.sum(area / np.sqrt(width)))
        if happens(rng, family.opposite_chance):
            # The many lines point up, as they do beside a solvent's inverted residue.
            area = np.abs(area) * np.where(np.arange(count), 1, -1)
    amplitude = area * np.exp(1j * _draw_phase_errors(family, rng, offset, np.abs(area)))

    coupling = log_uniform(rng, family.coupling)
    split = rng.random(count) < family.multiplet_chance * rng.uniform(0.5, 1.3)
    powder = rng.random() < family.powder_chance
    patterns, room = [], _MOST_LINES - count
    for index in range(count):
        if powder and room > 0:
            patterns.append(_powder_pattern(rng, width[index]))
        elif split[index] and room > 0:
            patterns.append(_multiplet(rng, coupling))
        else:
            patterns.append((np.zeros(1), np.ones(1)))
        room -= len(patterns[-1][0]) - 1
    sizes = [len(shifts) for shifts, _ in patterns]
    lines = Lines(
        np.repeat(offset, sizes) + np.concatenate([shifts for shifts, _ in patterns]),
        np.repeat(width, sizes),
        np.repeat(amplitude, sizes) * np.concatenate([shares for _, shares in patterns]),
    )
    if not powder and rng.random() < family.sideband_chance:
        lines = _with_sidebands(lines, rng, base_width)
    return Lines(np.clip(lines.offset, -0.485, 0.485), lines.width, lines.amplitude)


def _draw_offsets(family: Family, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    extent = log_uniform(rng, family.extent)
    centre = np.clip(rng.normal(0, 0.12), extent / 2 - 0.47, 0.47 - extent / 2)
    place = rng.uniform(-0.5, 0.5, count)
    if rng.random() < family.cluster_chance:
        clusters = rng.integers(1, 6)
        member = rng.integers(clusters, size=count)
        spread = rng.uniform(0.01, 0.15, clusters)[member] * rng.standard_normal(count)
        clustered = rng.uniform(-0.4, 0.4, clusters)[member] + spread
        place = np.where((rng.random(count) < 0.85) & (np.abs(clustered) < 0.5), clustered, place)
    return centre + extent * place


def _draw_phase_errors(
    family: Family, rng: np.random.Generator, offset: NDArray[np.float64], area: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Radians by which each signal misses the straight line, which stays their mean."""
    scatter = np.deg2rad(log_uniform(rng, family.phase_scatter))
    curvature = 8 * rng.standard_normal() * (offset**2 - np.mean(offset**2))
    errors = scatter * (0.8 * rng.standard_t(4, len(offset)) + curvature)
    return errors - np.average(errors, weights=np.sqrt(area))


def _multiplet(
    rng: np.random.Generator, coupling: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Shifts and shares of a first-order multiplet, leaning as strong coupling makes it."""
    shifts, shares = np.zeros(1), np.ones(1)
    for _ in range(rng.integers(1, 4)):
        partners = (1, 1, 1, 2, 2, 3)[rng.integers(6)]
        steps = np.arange(partners + 1) - partners / 2
        binomial = ((1, 1), (1, 2, 1), (1, 3, 3, 1))[partners - 1]
        roofed = np.array(binomial) * np.exp(rng.normal(0, 0.2) * steps)
        shifts = np.add.outer(shifts, steps * coupling * rng.uniform(0.15, 1.8)).ravel()
        shares = np.outer(shares, roofed / roofed.sum()).ravel()
        if len(shifts) > 5:
            break
    return shifts, shares


def _powder_pattern(
    rng: np.random.Generator, width: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Shifts and shares of a shielding tensor seen from every direction."""
    cosine = np.linspace(0.01, 0.99, 40)[:, None]
    azimuth = np.cos(np.linspace(0.1, np.pi - 0.1, 12))
    shape = 3 * cosine**2 - 1 + rng.random() * (1 - cosine**2) * azimuth
    counts, edges = np.histogram(shape, 32)
    breadth = rng.choice((-1, 1)) * min(width * rng.uniform(1, 6), 0.1)
    return breadth * (edges[1:] + edges[:-1]) / 2, counts / counts.sum()


def _with_sidebands(lines: Lines, rng: np.random.Generator, width: float) -> Lines:
    orders = np.arange(-6, 7)
    rate = max(log_uniform(rng, (0.015, 0.2)), 2 * width)
    envelope = -(((orders - rng.normal(0, 0.7)) / rng.uniform(0.6, 4)) ** 2)
    shares = np.exp(envelope + rng.normal(0, 0.3, len(orders)))
    offset = np.add.outer(lines.offset, rate * orders).ravel()
    amplitude = np.outer(lines.amplitude, shares).ravel()
    inside = np.abs(offset) < 0.485
    return Lines(offset[inside], np.repeat(lines.width, len(orders))[inside], amplitude[inside])
