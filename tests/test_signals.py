import dataclasses
import pickle

import numpy as np
import pytest

from phasenet import FID, DataError, Spectrum


def two_lines(points=1024, start=0.0):
    time = start + np.arange(points) * 1e-3
    return np.exp(-time / 0.05) * (np.exp(100j * np.pi * time) + 0.6 * np.exp(-300j * np.pi * time))


def test_steps_are_recorded_with_their_parameters():
    fid = FID(two_lines(), 1e-3, nucleus="1H", metadata={"sample": "a"})
    spectrum = (
        fid.apodize_exp(lb=5).apodize_lg(3, 4).zero_fill(2048).to_spectrum().phase(120, -45, 7)
    )
    assert [(step.name, dict(step.parameters)) for step in spectrum.steps] == [
        ("apodize_exp", {"lb": 5}),
        ("apodize_lg", {"lb": 3, "gb": 4}),
        ("zero_fill", {"points": 2048}),
        ("to_spectrum", {"group_delay": 0, "halved": True}),
        ("phase", {"p0": 120, "p1": -45, "p2": 0, "p3": 0, "pivot": 7}),
    ]
    assert (spectrum.nucleus, spectrum.metadata["sample"], fid.steps) == ("1H", "a", ())


def test_signals_are_immutable_and_own_their_data():
    samples = two_lines()
    fid = FID(samples, 1e-3)
    samples[0] = 99
    assert fid.samples[0] == 1.6
    for array in (fid.samples, fid.to_spectrum().values, fid.to_spectrum().phase(3).values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fid.dwell_time = 1
    with pytest.raises(TypeError):
        fid.metadata["key"] = 1


def test_signals_cross_process_boundaries():
    spectrum = FID(two_lines(), 1e-3, metadata={"a": 1}).to_spectrum()
    copy = pickle.loads(pickle.dumps(spectrum))
    assert (copy.steps, copy.metadata) == (spectrum.steps, spectrum.metadata)


def test_ppm_rises_with_frequency():
    spectrum = FID(two_lines(1000), 1e-3, reference_mhz=100, carrier_ppm=4).to_spectrum()
    assert spectrum.ppm[np.abs(spectrum.values).argmax()] == pytest.approx(4.5)
    assert FID(two_lines(), 1e-3).to_spectrum().ppm is None


def test_the_first_point_is_halved_only_without_a_filter():
    impulse = np.eye(1, 16)[0]
    assert FID(impulse, 1).to_spectrum().values == pytest.approx(0.5)
    assert FID(impulse, 1).to_spectrum(halve_first_point=False).values == pytest.approx(1)
    assert np.abs(FID(impulse, 1, group_delay=2.5).to_spectrum().values) == pytest.approx(1)


def test_a_fractional_group_delay_is_removed_exactly():
    delayed = FID(two_lines(), 1e-3, group_delay=67.98).to_spectrum()
    plain = FID(two_lines(), 1e-3).to_spectrum(halve_first_point=False)
    ramp = np.exp(2j * np.pi * plain.frequency * 67.98e-3)
    np.testing.assert_allclose(delayed.values, plain.values * ramp)


def test_the_default_pivot_is_each_traces_tallest_point():
    spectrum = FID([two_lines(1000), two_lines(1000).conj()], 1e-3).to_spectrum()
    assert spectrum.phase(p1=[10, 20]).steps[-1].parameters["pivot"] == pytest.approx([50, -50])


def test_correcting_p1_uses_up_the_dead_time_hint():
    spectrum = FID(two_lines(), 1e-3, dead_time=3e-3).to_spectrum()
    assert spectrum.phase(p1=-360 * 3e-3 * spectrum.span).dead_time == pytest.approx(0)


def test_to_fid_and_back_changes_nothing():
    spectrum = FID(two_lines(), 1e-3, 4.5, reference_mhz=100, carrier_ppm=2).to_spectrum()
    again = spectrum.to_fid().to_spectrum()
    np.testing.assert_allclose(again.values, spectrum.values)
    np.testing.assert_allclose(again.ppm, spectrum.ppm, atol=1e-12)


def test_phasing_a_real_spectrum_says_that_it_took_the_hilbert_transform():
    whole = FID(two_lines(), 1e-3).to_spectrum()
    turned = Spectrum(whole.values.real, whole.frequency).phase(90)
    assert [step.name for step in turned.steps] == ["hilbert", "phase"]
    np.testing.assert_allclose(turned.values, 1j * whole.values, atol=0.01)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: FID([], 1), "at least one point"),
        (lambda: FID(["a"], 1), "numbers"),
        (lambda: FID([1, 2], 0), "dwell_time"),
        (lambda: FID([1, 2], 1, group_delay=68), "group delay"),
        (lambda: FID([1, 2], 1, dead_time=np.nan), "dead_time"),
        (lambda: FID([1, 2], 1).zero_fill(1), "down to 1"),
        (lambda: Spectrum([1, 2], [1, 0]), "ascend"),
        (lambda: Spectrum([1, 2], [0, 1, 2]), "one value for each"),
        (lambda: Spectrum([1, 2, 3], [0, 1, 5]), "even steps"),
        (lambda: Spectrum([1j, 2], [0, 1]).phase([1, 2]), "p0"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(DataError, match=cause):
        make()
