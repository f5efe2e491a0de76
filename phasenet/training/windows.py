"""Batches for the autoencoder: ppm windows from a simulator, or from unlabelled files."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from phasenet import ops
from phasenet.errors import DataError
from phasenet.models.ppm_window import PpmWindow
from phasenet.signals import FID, Spectrum
from phasenet.training.data import StreamedData, check_counts
from phasenet.training.files import Folders, load_each

if TYPE_CHECKING:
    from data_gen import Example
    from data_gen.brain import BrainSimulator

_VALIDATION_SHARE = 10  # one trace in so many

log = logging.getLogger(__name__)


class Checked(NamedTuple):
    """Windows for validation and, if it is known, the correction in `degrees` at places `ppm`."""

    windows: Tensor
    ppm: Tensor | None = None
    degrees: Tensor | None = None


class _Windows(StreamedData):
    """Shows each window with a fresh p1, of deviation `added_slope` degrees a ppm."""

    def __init__(
        self, window: Mapping[str, Any], batch_size: int, added_slope: float, **streaming: Any
    ) -> None:
        super().__init__(**streaming)
        check_counts(batch_size=batch_size)
        self.window = PpmWindow(**window)
        self.batch_size, self.added_slope = batch_size, added_slope

    def resample(self, data: FID | Spectrum) -> Tensor:
        windows = self.window.resample(data.to_spectrum() if isinstance(data, FID) else data)
        size = windows.abs().amax(dim=1)
        if not size.any():
            raise DataError("the data is all zero")
        return (windows[size > 0] / size[size > 0, None]).to(torch.complex64)

    def turned(self, windows: Tensor, rng: np.random.Generator) -> Tensor:
        slope = torch.from_numpy(rng.normal(0, self.added_slope, (len(windows), 1))).float()
        return ops.rotate(windows, slope * self.window.ppm)


class SimulatedWindows(_Windows):
    """Windows of simulated transients."""

    def __init__(self, simulator: "BrainSimulator", **settings: Any) -> None:
        super().__init__(**settings)
        self.simulator = simulator

    def _draw(self, rng: np.random.Generator) -> tuple[Sequence["Example"], Tensor]:
        examples = [self.simulator.draw(rng) for _ in range(self.batch_size)]
        return examples, torch.cat([self.resample(example.fid) for example in examples])

    def make_batches(self, batches: int, reuse: int, rng: np.random.Generator) -> Iterator[Tensor]:
        pool = torch.cat([self._draw(rng)[1] for _ in range(batches)])
        for _ in range(reuse):
            for chosen in rng.permutation(len(pool)).reshape(batches, -1):
                yield self.turned(pool[chosen], rng)

    def make_validation(self, batches: int, rng: np.random.Generator) -> Iterator[Checked]:
        for _ in range(batches):
            examples, windows = self._draw(rng)
            ppm = [e.fid.carrier_ppm + e.peaks / (e.fid.reference_mhz or 1) for e in examples]
            degrees = [e.angle(e.peaks) for e in examples]
            yield Checked(windows, *torch.tensor(np.array([ppm, degrees]), dtype=torch.float32))


class FileWindows(_Windows):
    """Windows of every trace under `folder`, a tenth of which are kept for validation.

    `read` holds options for `phasenet.read`.
    """

    def __init__(self, folder: Folders, read: Mapping[str, Any], **settings: Any) -> None:
        super().__init__(**settings)
        loaded = load_each(folder, read, self._of_file)
        if sum(map(len, loaded)) < 2:
            raise DataError("data.folder must hold at least two traces, one of them to validate")
        windows = torch.cat(loaded)
        kept_out = torch.arange(len(windows)) % _VALIDATION_SHARE == 0
        self.training, self.validation = windows[~kept_out], windows[kept_out]
        log.info("Read %d traces from %d datasets", len(windows), len(loaded))

    def _of_file(self, path: Path, data: FID | Spectrum) -> Tensor:
        return self.resample(data)

    def make_batches(self, batches: int, reuse: int, rng: np.random.Generator) -> Iterator[Tensor]:
        for chosen in rng.integers(len(self.training), size=(batches * reuse, self.batch_size)):
            yield self.turned(self.training[chosen], rng)

    def make_validation(self, batches: int, rng: np.random.Generator) -> Iterator[Checked]:
        for chosen in rng.integers(len(self.validation), size=(batches, self.batch_size)):
            yield Checked(self.turned(self.validation[chosen], rng))
