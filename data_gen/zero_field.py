"""J-spectra at zero field, as a magnetometer records them: real, late, drifting and humming."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_gen.family import Range, log_uniform
from data_gen.simulator import Example
from phasenet.signals import FID

Array = NDArray[np.float64]

# For n protons on one heteronucleus: the lines as multiples of J, and their relative areas.
_PATTERNS = {1: {1.0: 1.0}, 2: {1.5: 1.0}, 3: {1.0: 0.8, 2.0: 1.0}}


@dataclass(frozen=True)
class ZeroFieldFamily:
    """How to draw one kind of J-spectrum.

    Pairs are ranges, drawn log-uniformly. Times are in seconds and frequencies in Hz. Drift, mains
    and artefact are amplitudes relative to that of the strongest line.
    """

    weight: float = 1.0  # its share among the families
    points: Range = (8000, 32000)
    sweep_width: float = 4000.0
    snr: Range = (20, 2000)  # tallest line over the noise, under a matched window

    protons: Sequence[int] = (1, 2, 3)  # n of the XAn groups to choose from
    groups: Range = (1, 1)
    coupling: Range = (120.0, 225.0)
    splitting_chance: float = 0.0  # remote protons turn each line into a multiplet
    splitting: Range = (0.5, 5.0)
    width: Range = (0.1, 1.5)  # full, at half height

    dead_time: Range = (0.05, 0.3)  # lost before the first sample
    dead_time_error: float = 5e-4  # the stated dead time is off by up to this, evenly
    drift: Range = (1.0, 50.0)
    mains: Range = (0.02, 3.0)
    artefact_chance: float = 0.5
    artefact: Range = (5.0, 500.0)
    artefact_decay: Range = (0.001, 0.008)


class ZeroFieldSimulator:
    """Draws examples from named families, each as often as its weight says."""

    def __init__(self, families: Mapping[str, ZeroFieldFamily]) -> None:
        self.families = dict(families)

    def draw(self, rng: np.random.Generator, points: int | None = None) -> Example:
        """One example, of `points` samples or else of a length that is usual for its family."""
        weights = np.array([family.weight for family in self.families.values()], dtype=float)
        name = list(self.families)[rng.choice(len(weights), p=weights / weights.sum())]
        family = self.families[name]
        return simulate(family, rng, points or round(log_uniform(rng, family.points)), name)

    def examples(self, count: int, seed: int, points: int | None = None) -> Iterator[Example]:
        """`count` examples, each of which depends only on `seed` and its place."""
        return (self.draw(np.random.default_rng([seed, index]), points) for index in range(count))


def simulate(
    family: ZeroFieldFamily, rng: np.random.Generator, points: int, name: str = ""
) -> Example:
    """One real FID. Its correction holds at positive frequencies, and `peaks` are its lines."""
    time = np.arange(points) / family.sweep_width
    hz, area, decay = _lines(family, rng)
    dead_time, p0 = log_uniform(rng, family.dead_time), rng.uniform(-180, 180)
    samples = np.zeros(points)
    for frequency, size, rate in zip(hz, area, decay, strict=True):
        angle = 2 * np.pi * frequency * (time + dead_time) - np.deg2rad(p0)
        samples += size * np.exp(-rate * (time + dead_time)) * np.cos(angle)

    strongest = area.argmax()
    envelope = np.exp(-decay[strongest] * (time + dead_time))
    deviation = np.sqrt(envelope @ envelope / 2) / log_uniform(rng, family.snr)
    samples += deviation * rng.standard_normal(points)
    samples += log_uniform(rng, family.drift) * _drift(rng, time)
    samples += log_uniform(rng, family.mains) * _mains(rng, time, family.sweep_width)
    if rng.random() < family.artefact_chance:
        ringing = np.cos(2 * np.pi * (rng.uniform(0, 300) * time + rng.random()))
        lifetimes = np.minimum(time / log_uniform(rng, family.artefact_decay), 50)
        samples += log_uniform(rng, family.artefact) * np.exp(-lifetimes) * ringing

    stated = dead_time + family.dead_time_error * rng.uniform(-1, 1)
    fid = FID(samples, 1 / family.sweep_width, dead_time=stated)
    p1 = -360 * dead_time * family.sweep_width * (1 - 1 / points)
    return Example(fid, p0, p1, np.sort(hz[area >= 0.1]), family=name)


def _lines(family: ZeroFieldFamily, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Frequencies in Hz, areas of at most one, and decay rates in 1/s."""
    lines = []
    for _ in range(round(log_uniform(rng, family.groups))):
        coupling, amount = log_uniform(rng, family.coupling), rng.uniform(0.3, 1)
        decay = np.pi * log_uniform(rng, family.width)
        is_split = rng.random() < family.splitting_chance
        for multiple, area in _PATTERNS[int(rng.choice(family.protons))].items():
            count = rng.integers(2, 6) if is_split else 1
            offsets = np.cumsum([log_uniform(rng, family.splitting) for _ in range(count)])
            shares = rng.dirichlet(np.full(count, 3.0))
            for offset, share in zip(offsets - offsets @ shares, shares, strict=True):
                lines.append((multiple * coupling + offset, amount * area * share, decay))
    hz, areas, decays = np.transpose(lines)
    return hz, areas / areas.max(), decays


def _drift(rng: np.random.Generator, time: Array) -> Array:
    """An offset, the sensor's recovery from the pulse, and the slow wander of the field."""
    recovery = rng.normal() * np.exp(-time / log_uniform(rng, (0.2, 5.0)))
    wander = sum(
        rng.normal() * 0.02 / hz * np.cos(2 * np.pi * (hz * time + rng.random()))
        for hz in rng.uniform(0.05, 1.0, 4)
    )
    return rng.normal() + recovery + wander


def _mains(rng: np.random.Generator, time: Array, sweep_width: float) -> Array:
    """Harmonics of a 50 or 60 Hz grid that is a little off, and not quite steady."""
    base = rng.choice([50.0, 60.0]) + rng.normal(0, 0.02)
    cycles = base * time + rng.normal(0, 5e-4) * time**2
    hum = np.zeros(len(time))
    for harmonic in range(1, min(9, int(sweep_width / 2 / base))):
        size = rng.uniform(0.3, 1) / harmonic * (1 if harmonic % 2 else 0.3)
        hum += size * np.cos(2 * np.pi * (harmonic * cycles + rng.random()))
    return hum
