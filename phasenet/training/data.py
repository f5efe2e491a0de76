"""The Lightning data module that streams simulated batches."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import lightning
import numpy as np
from torch.utils.data import DataLoader, IterableDataset

from phasenet.errors import OptionError
from phasenet.training.batches import epoch_batches

if TYPE_CHECKING:
    from data_gen import Simulator

_TRAINING, _VALIDATION = 1, 2


def check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, int) or count < 1:
            raise OptionError(f"data.{name} must be a whole number from 1 up, not {count!r}")


class SeededBatches(IterableDataset):
    """The `count` ready-made batches that `make` gives from a generator seeded with `seed`."""

    def __init__(
        self, make: Callable[[np.random.Generator], Iterator[Any]], count: int, seed: list[int]
    ) -> None:
        self.make, self.count, self.seed = make, count, seed

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        return self.make(np.random.default_rng(self.seed))


class StreamedData(lightning.LightningDataModule):
    """Fresh batches for each epoch and process, which depend on nothing but the seed.

    With `background`, a second process makes the same batches while this one trains.
    """

    def __init__(
        self, seed: int, batches: int, validation_batches: int, reuse: int, background: bool
    ) -> None:
        super().__init__()
        check_counts(batches=batches, validation_batches=validation_batches, reuse=reuse)
        self.seed, self.batches, self.validation_batches = seed, batches, validation_batches
        self.reuse, self.background = reuse, background

    def make_batches(self, batches: int, reuse: int, rng: np.random.Generator) -> Iterator[Any]:
        """``batches * reuse`` batches."""
        raise NotImplementedError

    def make_validation(self, batches: int, rng: np.random.Generator) -> Iterator[Any]:
        return self.make_batches(batches, 1, rng)

    def train_dataloader(self) -> DataLoader:
        assert self.trainer is not None
        seed = [self.seed, _TRAINING, self.trainer.global_rank, self.trainer.current_epoch]
        make = partial(self.make_batches, self.batches, self.reuse)
        return DataLoader(
            SeededBatches(make, self.batches * self.reuse, seed),
            batch_size=None,
            num_workers=int(self.background),
            prefetch_factor=8 if self.background else None,
        )

    def val_dataloader(self) -> DataLoader:
        make = partial(self.make_validation, self.validation_batches)
        seed = [self.seed, _VALIDATION]
        return DataLoader(SeededBatches(make, self.validation_batches, seed), batch_size=None)


class SimulatedData(StreamedData):
    """Labelled batches from the simulator, for the vote encoder."""

    def __init__(self, simulator: "Simulator", batch_size: int, **streaming: Any) -> None:
        super().__init__(**streaming)
        check_counts(batch_size=batch_size)
        self.simulator, self.batch_size = simulator, batch_size

    def make_batches(self, batches: int, reuse: int, rng: np.random.Generator) -> Iterator[Any]:
        return epoch_batches(self.simulator, self.batch_size, batches, reuse, rng)
