import csv
import io
import logging
import os
import sys
from pathlib import Path

import pytest
import torch
from hydra.utils import instantiate

from phasenet import ModelError, OptionError
from phasenet.models.checkpoint import read_description
from phasenet.training.task import Task


class PowerCut(Exception):
    pass


def test_a_run_exports_its_config_and_logs_degrees(run_training):
    weights = run_training("experiment=smoke", "seed=5", "task.learning_rate=0.01")
    assert weights == Path("runs/smoke/smoke.safetensors")
    description = read_description(weights)
    assert description["seed"] == 5
    assert description["config"]["task"]["learning_rate"] == 0.01
    assert "output" not in description["config"]
    with Path("runs/smoke/logs/version_0/metrics.csv").open() as file:
        degrees = [row["val_median_degrees"] for row in csv.DictReader(file)]
    assert [0 < float(value) <= 180 for value in degrees if value] == [True, True]


@pytest.mark.parametrize("experiment", ["smoke", "smoke-autoencoder"])
def test_an_interrupted_run_resumes_to_the_same_weights(run_training, monkeypatch, experiment):
    settings = (f"experiment={experiment}", "trainer.max_epochs=3")
    whole = run_training(*settings, "output=whole")

    def cut_in_the_second_epoch(self, batch, index):
        if (self.current_epoch, index) == (1, 2):
            raise PowerCut

    with monkeypatch.context() as patch, pytest.raises(PowerCut):
        patch.setattr(Task, "on_train_batch_start", cut_in_the_second_epoch)
        run_training(*settings, "output=cut", "resume=auto")
    assert (Path("cut") / whole.name).read_bytes() != whole.read_bytes()
    assert run_training(*settings, "output=cut", "resume=true").read_bytes() == whole.read_bytes()


def test_an_earlier_run_is_neither_overwritten_nor_mistaken(run_training, caplog):
    settings = ("experiment=smoke-autoencoder", "output=run", "trainer.max_epochs=1")
    with pytest.raises(OptionError, match="no run to resume"):
        run_training(*settings, "resume=true")
    first = run_training(*settings).read_bytes()
    with pytest.raises(OptionError, match="resume=true"):
        run_training(*settings)
    with pytest.raises(OptionError, match="another model or experiment"):
        run_training("experiment=smoke", "output=run", "resume=true")
    assert run_training(*settings, "output=copy", "resume=run/last.ckpt").read_bytes() == first
    longer = run_training(*settings, "resume=true", "trainer.max_epochs=2", "data.reuse=1")
    assert longer.read_bytes() != first
    assert "other settings for data" in caplog.text


def test_resuming_runs_no_code_from_the_file(run_training):
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    torch.save({"optimizer_states": Trap()}, "trap.ckpt")
    with pytest.raises(ModelError, match="more than tensors"):
        run_training("experiment=smoke", "resume=trap.ckpt")
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("experiment=smoke data.batch_size=0", "data.batch_size must be"),
        ("experiment=smoke trainer.max_epochs=-1", "max_epochs must be"),
        ("experiment=smoke task.learning_rate=-1", "learning_rate must be"),
        ("experiment=smoke trainer.precision=7", "Precision"),
        ("experiment=smoke +data.colour=red", "colour"),
        ("experiment=smoke start_from=mrs-autoencoder", "trains the VoteEncoder"),
        ("experiment=autoencoder data=files", "data.folder needs a value"),
        ("experiment=autoencoder data=files data.folder=nowhere", "nowhere: no such"),
        ("experiment=finetune", "data.phased=FOLDER"),
    ],
)
def test_a_wrong_setting_is_named(run_training, overrides, message):
    with pytest.raises(OptionError, match=message):
        run_training(*overrides.split())


def test_the_gpu_config_asks_for_a_gpu(config_of, run_training):
    if torch.cuda.is_available() or torch.backends.mps.is_available():
        trainer = instantiate(config_of("experiment=smoke", "trainer=gpu").trainer)
        assert trainer.strategy.root_device.type != "cpu"
    else:
        with pytest.raises(OptionError, match="gpu"):
            run_training("experiment=smoke", "trainer=gpu")


def test_a_terminal_gets_a_bar_in_place_of_lines(run_training, monkeypatch, caplog):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    with caplog.at_level(logging.INFO):
        run_training("experiment=smoke-autoencoder")
    assert "Epoch 2/2: 100%" in terminal.getvalue()
    assert "val_median_degrees" in terminal.getvalue()
    assert "Epoch" not in caplog.text
