"""A data module that writes down what each process drew, and the weights that it ended with."""

import json
from pathlib import Path

from phasenet.training.data import SimulatedData


class RecordedData(SimulatedData):
    def setup(self, stage):
        self.angles = []

    def on_before_batch_transfer(self, batch, index):
        if self.trainer.training:
            self.angles += batch.p0.abs().tolist()
        return batch

    def teardown(self, stage):
        weights = [w.sum().item() for w in self.trainer.lightning_module.parameters()]
        record = json.dumps({"angles": self.angles, "weights": weights})
        Path(f"rank-{self.trainer.global_rank}.json").write_text(record)
