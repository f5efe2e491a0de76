import json

import numpy as np
import pytest

import phasenet
from phasenet import FID, PhaseResult, ReadError, WriteError
from phasenet.io import npz


def make_fid(*series):
    noise = np.random.default_rng(0).normal(size=(*series, 64, 2)) @ [1, 1j]
    header = {"reference_mhz": 400.13, "carrier_ppm": 4.7, "nucleus": "1H"}
    return FID(noise, 1e-3, 3.5, 2e-5, metadata={"title": "µ", "list": [1, 2]}, **header)


def test_fid_reads_back_whole(tmp_path):
    fid = make_fid(2, 3).apodize_exp(2)
    back = phasenet.read(phasenet.write(fid, tmp_path / "a.npz"))
    np.testing.assert_array_equal(back.samples, fid.samples)
    for name in ("dwell_time", "group_delay", "dead_time", "reference_mhz", "nucleus", "steps"):
        assert getattr(back, name) == getattr(fid, name)
    assert back.metadata["title"] == "µ"
    assert back.metadata["list"] == [1, 2]


def test_spectrum_is_recognised_under_any_name_and_numpy_reads_it(tmp_path):
    spectrum = make_fid().to_spectrum().phase(10, 20)
    path = phasenet.write(spectrum, tmp_path / "a.phased")
    assert phasenet.read(path).steps == spectrum.steps
    with np.load(path) as stored:
        np.testing.assert_array_equal(stored["values"], spectrum.values)
        np.testing.assert_array_equal(stored["ppm"], phasenet.read(path).ppm)


@pytest.mark.parametrize("series", [(), (2,)])
def test_result_reads_back(tmp_path, series):
    def each(value):
        return (
            np.full(series, value, object if isinstance(value, str) else None) if series else value
        )

    given = {"p0": 1.0, "p1": 2.0, "pivot": 3.0, "uncertainty": 4.0, "p2": 5.0}
    given = {name: each(v) for name, v in (given | {"reliable": False, "reason": "weak"}).items()}
    result = PhaseResult(spectrum=make_fid(*series).to_spectrum(), notes=("a",), **given)
    back = npz.read_result(phasenet.write(result, tmp_path / "a.npz"))
    for name, value in given.items():
        np.testing.assert_array_equal(getattr(back, name), value)
        assert type(getattr(back, name)) is type(value)
    assert (back.notes, back.method) == (("a",), "manual")
    np.testing.assert_array_equal(back.spectrum.values, result.spectrum.values)


def test_labels_travel_beside_the_signal(tmp_path):
    npz.write(make_fid(2), tmp_path / "a.npz", labels={"p0": [10.0, 20.0]})
    assert npz.read_labels(tmp_path / "a.npz")["p0"].tolist() == [10, 20]
    assert phasenet.read(tmp_path / "a.npz").samples.shape == (2, 64)
    with pytest.raises(ReadError, match=r"a\.npz: .*no phase result"):
        npz.read_result(tmp_path / "a.npz")


def test_newer_version_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "a.npz", phasenet=json.dumps({"format_version": npz.FORMAT_VERSION + 1}))
    with pytest.raises(ReadError, match=r"format version 2.*upgrade"):
        phasenet.read(tmp_path / "a.npz")


def test_metadata_that_is_not_json_is_refused(tmp_path):
    with pytest.raises(WriteError, match="plain JSON"):
        phasenet.write(FID([1, 2], 1.0, metadata={"a": object()}), tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())
