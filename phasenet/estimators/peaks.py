"""Where a spectrum's peaks are, whatever its phase and baseline."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasenet import ops
from phasenet.estimators.voting import Array
from phasenet.models.views import Onset, make_view, noise_level, view_sizes

_CELLS = 64
# Noise alone passes this about once in ten thousand spectra.
DETECTABLE_SNR = 6.0
_LEAST_SHARE = 0.02
# The filter's roll-off beyond this position looks like a peak.
_EDGE = 0.485


@dataclass(frozen=True)
class Peaks:
    """The tallest point in each 1/64 of the sweep; arrays are (traces, 64)."""

    position: Array
    snr: Array  # height over the noise, in the view that shows it best; zero on a flank
    counts: Array  # whether a person would look at it; at least one does

    @property
    def detected(self) -> Array:
        """How many peaks of each trace stand out of the noise."""
        return (self.snr > DETECTABLE_SNR).sum(axis=1)

    @property
    def tallest(self) -> Array:
        """The position of each trace's tallest peak."""
        return self.position[np.arange(len(self.snr)), self.snr.argmax(axis=1)]

    def mean(self, values: Array) -> Array:
        """The mean of (traces, candidates, 64) `values` over the peaks that count."""
        counts = self.counts[:, None]
        return (values * counts).sum(axis=-1) / counts.sum(axis=-1)

    def powers(self, terms: int) -> Array:
        return np.stack([self.position**power for power in range(terms)], axis=1)


def find_peaks(onset: Onset, wanted: Callable[[Array], Array] | None = None) -> Peaks:
    """Maxima of the first derivative's magnitude, which a smooth background does not reach.

    `wanted` says which positions may hold a peak.
    """
    samples = ops.ifft(onset.spectrum)
    views = [make_view(samples, onset.length, n, slice(1, 2)) for n in view_sizes(onset)[:3]]
    heights, positions = [], []
    for view in views:
        position = ops.frequency_axis(view.shape[-1]).numpy()
        allowed = (np.abs(position) < _EDGE) & (wanted(position) if wanted else True)
        size = (np.abs(view[:, 0].numpy()) * allowed).reshape(len(view), _CELLS, -1)
        height = size.max(axis=2)
        is_top = (height >= np.roll(height, 1, 1)) & (height > np.roll(height, -1, 1))
        heights.append(height * is_top)
        positions.append(position[size.argmax(axis=2) + np.arange(_CELLS) * size.shape[2]])
    best = np.argmax(heights, axis=0)[None]
    snr = np.max(heights, axis=0) / noise_level(views[0]).numpy()[:, None]
    # Two views may put one line in neighbouring cells.
    snr *= (snr >= np.roll(snr, 1, 1)) & (snr > np.roll(snr, -1, 1))
    tallest = snr.max(axis=1, keepdims=True)
    counts = snr >= np.minimum(np.maximum(_LEAST_SHARE * tallest, DETECTABLE_SNR), tallest)
    return Peaks(np.take_along_axis(np.array(positions), best, axis=0)[0], snr, counts)
