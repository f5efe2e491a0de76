"""Where a spectrum's peaks are, whatever its phase and baseline."""

from dataclasses import dataclass

import numpy as np
import torch

from phasenet.estimators.voting import Array
from phasenet.models.views import VIEW_POINTS, Onset, make_views, window_length

_CELLS = 32
_LEAST_SHARE = 0.01
_LEAST_SNR = 5.0


@dataclass(frozen=True)
class Peaks:
    """The tallest point in each 1/32 of the sweep; arrays are (traces, 32)."""

    position: Array
    snr: Array  # height over the noise, in the view that shows it best
    counts: Array  # whether a person would look at it; at least one does

    def mean(self, values: Array) -> Array:
        """The mean of (traces, candidates, 32) `values` over the peaks that count."""
        counts = self.counts[:, None]
        return (values * counts).sum(axis=-1) / counts.sum(axis=-1)

    def powers(self, terms: int) -> Array:
        return np.stack([self.position**power for power in range(terms)], axis=1)


def find_peaks(onset: Onset) -> Peaks:
    """Peaks of the first derivative's magnitude, which a smooth background does not reach."""
    views = make_views(onset, torch.zeros(len(onset.spectrum)))
    heights, positions = [], []
    for view in views:
        points = view.shape[-1]
        if points == VIEW_POINTS[-1] and onset.length > window_length(VIEW_POINTS[1]):
            continue
        size = view[:, 1].abs()
        is_top = (size >= size.roll(1, -1)) & (size >= size.roll(-1, -1))
        height, index = (size * is_top).unflatten(1, (_CELLS, -1)).max(dim=2)
        heights.append(height.numpy())
        positions.append(index.numpy() / points + np.arange(_CELLS) / _CELLS - 0.5)
    best = np.argmax(heights, axis=0)[None]
    snr = np.take_along_axis(np.array(heights), best, axis=0)[0]
    tallest = snr.max(axis=1, keepdims=True)
    counts = snr >= np.minimum(np.maximum(_LEAST_SHARE * tallest, _LEAST_SNR), tallest)
    return Peaks(np.take_along_axis(np.array(positions), best, axis=0)[0], snr, counts)
