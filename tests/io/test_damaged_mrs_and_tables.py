"""Whatever is done to a file, it gives finite data or a one-line ReadError, and stays as it is."""

import mrs_samples
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mrs_samples import NAA
from scipy.io import savemat

import phasenet
from phasenet import FID, ReadError

VARIABLES = {"fid": NAA[:32], "dt": 1e-3}


def written(name, save):
    def build(folder):
        save(folder / name)
        return folder / name

    return build


BUILDERS = {
    "sdat": mrs_samples.sdat,
    "rda": mrs_samples.rda,
    "raw": mrs_samples.raw,
    "bes3t": mrs_samples.bes3t,
    "nii": mrs_samples.nifti,
    "nii.gz": lambda folder: mrs_samples.nifti(folder, name="scan.nii.gz"),
    "csv": written("a.csv", lambda path: phasenet.write(FID(NAA[:32], 1e-3), path)),
    "own npz": written("a.npz", lambda path: phasenet.write(FID(NAA[:32], 1e-3), path)),
    "npz": written("a.npz", lambda path: np.savez(path, **VARIABLES)),
    "npy": written("a.npy", lambda path: np.save(path, NAA[:32])),
    "mat": written("a.mat", lambda path: savemat(path, {"scan": VARIABLES})),
}
PLACES = st.integers(0, 700) | st.integers(0, 10**5)
EDITS = st.lists(st.tuples(PLACES, st.integers(0, 4), st.binary(max_size=4)), max_size=4)


@pytest.fixture(scope="module", params=BUILDERS)
def dataset(request, tmp_path_factory):
    path = BUILDERS[request.param](tmp_path_factory.mktemp("damaged"))
    assert phasenet.read(path, sweep_width=1e3).points >= 32
    return path, {file: file.read_bytes() for file in sorted(path.parent.iterdir())}


@given(edits=EDITS, cut=st.none() | PLACES, which=st.integers(0, 1))
def test_damage_gives_data_or_one_line(dataset, edits, cut, which):
    path, originals = dataset
    victim = list(originals)[which % len(originals)]
    content = bytearray(originals[victim])
    for place, removed, inserted in edits:
        start = place % len(content)
        content[start : start + removed] = inserted
    damaged = bytes(content[:cut])
    for file, original in originals.items():
        file.write_bytes(damaged if file == victim else original)
    try:
        data = phasenet.read(path, sweep_width=1e3)
    except ReadError as error:
        assert str(error).startswith(str(path))
        assert "\n" not in str(error)
        assert not isinstance(error.__cause__, MemoryError | Warning)
    else:
        assert np.isfinite(data.samples if isinstance(data, FID) else data.values).all()
    assert victim.read_bytes() == damaged
