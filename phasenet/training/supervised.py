"""The Lightning module that trains the vote encoder on known phases."""

from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor, nn

from phasenet.estimators.voting import Array, Ballot, SlopePrior, find_modes
from phasenet.models.votes import Votes
from phasenet.training.batches import Batch
from phasenet.training.losses import supervised_loss

_WARM_UP_STEPS = 100


def peak_errors(votes: Votes, batch: Batch) -> Array:
    """Each trace's mean absolute error at its peaks after this one pass, in degrees."""
    found = np.rad2deg(find_modes(Ballot.of(votes), SlopePrior()).best)
    p0, slope, peaks, mixed_sign = (part.cpu().numpy() for part in batch[1:])
    error = (found[:, 0] - p0)[:, None] + (found[:, 1] - slope)[:, None] * peaks
    mean = np.nanmean(np.abs((error + 180) % 360 - 180), axis=1)
    return np.where(mixed_sign, np.minimum(mean, 180 - mean), mean)


class Supervised(lightning.LightningModule):
    """Muon trains the weight matrices and AdamW the rest.

    The rate holds, then falls linearly to nothing over the last `decay_share` of the run.
    """

    def __init__(
        self, network: nn.Module, learning_rate: float, weight_decay: float, decay_share: float
    ) -> None:
        super().__init__()
        self.network = network
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.decay_share = decay_share
        self.automatic_optimization = False
        self._errors: list[Array] = []

    def loss(self, batch: Any) -> Tensor:
        return supervised_loss(self.network(batch.views), batch)

    def training_step(self, batch: Any, index: int) -> None:
        loss = self.loss(batch)
        self.zero_grad()
        self.manual_backward(loss)
        norm = nn.utils.clip_grad_norm_(self.parameters(), 1.0)
        rate = self.learning_rate * self._schedule(index)
        optimizers = self.optimizers()
        assert isinstance(optimizers, list)
        for optimizer in optimizers if norm.isfinite() else ():
            for group in optimizer.param_groups:
                group["lr"] = rate
            optimizer.step()
        self.log(
            "loss", loss, prog_bar=True, on_step=False, on_epoch=True, batch_size=1, sync_dist=True
        )

    def _schedule(self, index: int) -> float:
        steps = int(self.trainer.num_training_batches)
        step, total = self.current_epoch * steps + index, (self.trainer.max_epochs or 1) * steps
        warm_up = (step + 1) / min(_WARM_UP_STEPS, total / 10)
        return min(1.0, warm_up, (1 - step / total) / self.decay_share)

    def validation_step(self, batch: Batch, index: int) -> None:
        votes = self.network(batch.views)
        self.log("val_loss", supervised_loss(votes, batch), batch_size=1, sync_dist=True)
        self._errors.append(peak_errors(votes, batch))

    def on_validation_epoch_end(self) -> None:
        errors = np.concatenate(self._errors)
        self._errors.clear()
        self.log("val_median_degrees", float(np.median(errors)), prog_bar=True, sync_dist=True)
        self.log("val_within_5_degrees", float(np.mean(errors < 5)), sync_dist=True)
        self.log("val_over_20_degrees", float(np.mean(errors > 20)), sync_dist=True)

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        weights = list(self.parameters())
        matrices = [w for w in weights if w.ndim == 2 and min(w.shape) >= 8]
        rest = [w for w in weights if all(w is not matrix for matrix in matrices)]
        return [
            torch.optim.Muon(
                matrices, weight_decay=self.weight_decay, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.0),
        ]
