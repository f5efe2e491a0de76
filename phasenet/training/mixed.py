"""Batches that mix simulated examples with a lab's own spectra."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from phasenet.errors import OptionError
from phasenet.models.views import MIN_POINTS, Onset
from phasenet.training.batches import Batch, Labelled, show_afresh
from phasenet.training.data import SimulatedData, check_counts
from phasenet.training.files import Folders, load_each
from phasenet.training.lab_traces import phased_traces, unphased_traces

log = logging.getLogger(__name__)


class Pair(NamedTuple):
    """Unlabelled traces as they are, and noisier and shorter; `added` p1 is to be applied too."""

    plain: Onset
    degraded: Onset
    added: Tensor  # degrees over the sweep width
    peaks: Tensor


class Mixed(NamedTuple):
    simulated: Batch
    labelled: Batch | None
    unlabelled: Pair | None


class MixedData(SimulatedData):
    """Each simulated batch comes with `own_batch_size` labelled traces and as many unlabelled.

    `phased` and `unphased` are folders, and `read` holds options for `phasenet.read`. Validation
    is on simulated batches, and so shows what the model forgets.
    """

    def __init__(
        self,
        phased: Folders,
        unphased: Folders,
        read: Mapping[str, Any],
        own_batch_size: int,
        **simulated: Any,
    ) -> None:
        super().__init__(**simulated)
        check_counts(own_batch_size=own_batch_size)
        self.own_batch_size = own_batch_size
        datasets = load_each(phased, read, phased_traces)
        datasets += load_each(unphased, read, unphased_traces)
        if not datasets:
            raise OptionError(
                "give your spectra as data.phased=FOLDER, data.unphased=FOLDER or both"
            )
        traces = [trace for dataset in datasets for trace in dataset]
        self.labelled = [trace.example for trace in traces if trace.is_labelled]
        self.unlabelled = [trace.example for trace in traces if not trace.is_labelled]
        labels = sum(dataset[0].is_labelled for dataset in datasets)
        log.info("Read %d datasets with a label and %d without", labels, len(datasets) - labels)

    def make_batches(self, batches: int, reuse: int, rng: np.random.Generator) -> Iterator[Mixed]:
        for simulated in super().make_batches(batches, reuse, rng):
            labelled = unlabelled = None
            if self.labelled:
                drawn = _draw(self.labelled, self.own_batch_size, rng)
                labelled = show_afresh(drawn._replace(onset=_noisier(drawn.onset, rng)), rng)
            if self.unlabelled:
                unlabelled = _pair(_draw(self.unlabelled, self.own_batch_size, rng), rng)
            yield Mixed(simulated, labelled, unlabelled)

    def make_validation(self, batches: int, rng: np.random.Generator) -> Iterator[Batch]:
        return super().make_batches(batches, 1, rng)


def _draw(examples: Sequence[Labelled], size: int, rng: np.random.Generator) -> Labelled:
    """A batch of examples that have the same number of points."""
    points = np.array([example.onset.spectrum.shape[-1] for example in examples])
    chosen = [examples[i] for i in rng.choice(np.flatnonzero(points == rng.choice(points)), size)]
    onsets, *labels = zip(*chosen, strict=True)
    onset = Onset(torch.cat([o.spectrum for o in onsets]), min(o.length for o in onsets))
    return Labelled(onset, *map(torch.cat, labels))


def _noisier(onset: Onset, rng: np.random.Generator) -> Onset:
    """With up to about three times as much noise again as each trace has."""
    level = onset.spectrum.diff().abs().quantile(0.25, dim=1, keepdim=True)
    noise = rng.standard_normal((*onset.spectrum.shape, 2), np.float32)
    noise *= 3 * rng.random((len(noise), 1, 1), np.float32) ** 2
    spectrum = onset.spectrum + level * torch.view_as_complex(torch.from_numpy(noise))
    return replace(onset, spectrum=spectrum)


def _pair(drawn: Labelled, rng: np.random.Generator) -> Pair:
    """No p0 is added: the encoder follows that exactly, so it would teach nothing."""
    length = max(round(drawn.onset.length * rng.uniform(0.5, 1)), MIN_POINTS // 2)
    degraded = replace(_noisier(drawn.onset, rng), length=length)
    added = torch.from_numpy(60 * rng.standard_t(4, len(drawn.p0))).float()
    return Pair(drawn.onset, degraded, added, drawn.peaks)
