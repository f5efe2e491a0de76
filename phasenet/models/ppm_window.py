"""A stretch of the ppm scale on a fixed grid, whatever the field, sweep width and length."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.signal import ZoomFFT
from torch import Tensor

from phasenet import ops
from phasenet.errors import DataError
from phasenet.signals import Spectrum, as_tensor

# Samples kept before t = 0, where a digital filter and a correction of p1 leave signal.
_BEFORE = 64
# The share of the record over which it fades out, so that a cut-off water signal does not ring.
_FADE = 0.3


@dataclass(frozen=True)
class PpmWindow:
    """`points` even steps from `low` up to, but not including, `high` ppm."""

    nucleus: str
    low: float
    high: float
    points: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.points

    @property
    def ppm(self) -> Tensor:
        return self.low + self.step * torch.arange(self.points, dtype=torch.float32)

    def resample(self, spectrum: Spectrum) -> Tensor:
        """Complex128 (traces, points) in the units of `spectrum`.

        Signal later than the inverse of a step is dropped: it would add only noise.
        """
        ppm = self._checked_scale(spectrum)
        sweep, centre = (ppm[1] - ppm[0]) * len(ppm), ppm[len(ppm) // 2]
        before = min(_BEFORE, len(ppm) // 8)
        after = min(round(sweep / self.step), len(ppm) - before)
        band = ((self.low - centre) / sweep, (self.high - centre) / sweep)
        taper, transform, origin = _transform(before, after, band, self.points)
        samples = ops.ifft(as_tensor(spectrum.to_complex().values.reshape(-1, len(ppm)))).numpy()
        kept = np.concatenate([samples[:, len(ppm) - before :], samples[:, :after]], axis=1)
        return torch.from_numpy(transform(kept * taper) * origin)

    def _checked_scale(self, spectrum: Spectrum) -> NDArray[np.float64]:
        ppm = spectrum.ppm
        if spectrum.nucleus not in (None, self.nucleus):
            raise DataError(f"this model is for {self.nucleus} spectra, not {spectrum.nucleus}")
        if ppm is None:
            raise DataError(
                "this model needs a ppm scale; give reference_mhz and carrier_ppm "
                "(4.65 for a scanner tuned to water)"
            )
        if ppm[0] > self.low or ppm[-1] < self.high - self.step:
            raise DataError(
                f"this model needs {self.low:g} to {self.high:g} ppm, but the spectrum covers "
                f"{ppm[0]:.3g} to {ppm[-1]:.3g}; check reference_mhz and carrier_ppm"
            )
        return ppm


@lru_cache(maxsize=64)
def _transform(
    before: int, after: int, band: tuple[float, float], points: int
) -> tuple[NDArray[np.float64], ZoomFFT, NDArray[np.complex128]]:
    """A taper, the transform onto `band` (cycles a sample), and the phase that restores t = 0."""
    time = np.arange(-before, after)
    left = np.minimum(2 * (time + before + 1) / (before + 1), (after - time) / (_FADE * after))
    cycles = np.linspace(*band, points, endpoint=False)
    return (
        np.sin(np.minimum(left, 1) * np.pi / 2) ** 2,
        ZoomFFT(len(time), band, points, fs=1),
        np.exp(2j * np.pi * cycles * before),
    )
