"""Training on a folder of the user's files."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from hydra.utils import instantiate

import phasenet
from data_gen.brain import BrainSimulator
from phasenet.models.checkpoint import load_model, load_trainable
from phasenet.models.views import make_views
from phasenet.training.finetune import consistency_loss
from phasenet.training.lab_traces import phased_traces


def three_lines(seed=0, signs=(1, 1, 1), points=1024):
    time, rng = np.arange(points), np.random.default_rng(seed)
    offsets = np.array([-0.31, 0.09, 0.27]) + rng.uniform(-0.03, 0.03, 3)
    samples = np.array(signs) @ np.exp(np.outer(2j * np.pi * offsets - 0.01, time))
    noise = 0.01 * rng.standard_normal(2 * points).view(complex)
    return phasenet.FID(samples + noise, dwell_time=1e-3)


def save(folder, *signals):
    Path(folder).mkdir()
    for index, signal in enumerate(signals):
        phasenet.write(signal, Path(folder) / f"{index}.npz")


def test_the_autoencoder_trains_on_unlabelled_files(run_training, caplog):
    rng = np.random.default_rng(0)
    fids = [BrainSimulator(echo_times=[0.02]).draw(rng).fid for _ in range(3)]
    series = replace(fids[0], samples=np.stack([fids[0].samples, 1j * fids[0].samples]))
    save("scans", series, fids[1], fids[2].to_spectrum(), three_lines())
    settings = ("experiment=smoke-autoencoder", "data=files", "start_from=mrs-autoencoder")
    with caplog.at_level(logging.INFO):
        weights = run_training(*settings, "data.folder=scans")
    assert "Read 4 traces from 3 datasets" in caplog.text
    assert "3.npz: this model needs a ppm scale" in caplog.text
    assert not torch.equal(*(load_model(m).dense.weight for m in (weights, "mrs-autoencoder")))

    with pytest.raises(phasenet.DataError, match=r"nothing to train on.*ppm scale"):
        run_training(*settings, "data.folder=scans/3.npz", "output=other")


def test_finetuning_takes_both_kinds_of_file_and_stays_near_its_start(run_training, caplog):
    save("phased", three_lines(0).to_spectrum(), three_lines(1, points=4096).to_spectrum())
    save("unphased", three_lines(2), phasenet.FID(np.zeros(256, complex), 1e-3))
    with caplog.at_level(logging.INFO):
        weights = run_training(
            "experiment=smoke-finetune", "data.phased=phased", "data.unphased=[unphased]"
        )
    assert "Read 2 datasets with a label and 1 without" in caplog.text
    assert "no peak stands out" in caplog.text
    before, after = (
        torch.nn.utils.parameters_to_vector(load_model(m).parameters())
        for m in ("default", weights)
    )
    assert 0 < (after - before).abs().max() < 0.01
    result = phasenet.autophase(three_lines(3), method="network", model=weights)
    assert np.abs(result.angle([-300, 90, 270])).max() < 3


@pytest.mark.parametrize(
    ("data", "labelled", "mixed_sign"),
    [
        (three_lines().to_spectrum(), True, False),
        (three_lines(signs=(1, -1, 1)).to_spectrum(), True, True),
        (three_lines().to_spectrum().phase(p0=90), False, False),
        (three_lines().to_spectrum().phase(p0=180), False, False),
        (three_lines(), False, False),
    ],
)
def test_a_label_is_taken_only_if_the_peaks_bear_it_out(tmp_path, data, labelled, mixed_sign):
    phasenet.write(data, tmp_path / "one.npz")
    (trace,) = phased_traces(tmp_path / "one.npz", data)
    assert (trace.is_labelled, bool(trace.example.mixed_sign)) == (labelled, mixed_sign)


@pytest.mark.parametrize("name", ["bruker/1H-01", "bruker/13C-01"])
def test_a_stored_phase_becomes_the_label(corpus, name):
    fid = phasenet.read(corpus / "phased" / name)
    trace = phased_traces(corpus / "phased" / name, fid)[0]
    position = trace.example.peaks[0, :3]
    label = (trace.example.p0 + trace.example.slope * position).numpy()
    found = phasenet.autophase(fid).angle(position.numpy() * fid.sweep_width)
    assert trace.is_labelled
    assert np.nanmax(np.abs((label - found + 180) % 360 - 180)) < 8


def test_consistency_asks_for_the_added_p1_back(config_of, tmp_path):
    save(tmp_path / "raw", three_lines().to_spectrum().phase(p0=50, p1=70))
    config = config_of("experiment=smoke-finetune", f"data.unphased='{tmp_path}/raw'")
    batch = next(instantiate(config.data, seed=0).make_batches(1, 1, np.random.default_rng(0)))
    assert batch.labelled is None
    pair = batch.unlabelled._replace(added=torch.tensor([90.0, -90.0]))
    network = load_trainable("default")
    torch.manual_seed(0)
    loss = consistency_loss(network, pair)
    loss.backward()
    assert network.head.weight.grad.abs().max() > 0

    # The same network, but blind to the added p1: it always sees the spectrum without it.
    unmoved = make_views(pair.degraded, torch.full((2,), -70.0))
    looks = iter([network, network, lambda views: network(unmoved)])
    torch.manual_seed(0)
    assert consistency_loss(lambda views: next(looks)(views), pair) > loss + 1
