import numpy as np
import pytest

from streams.amplitude import AmplitudeCheck
from streams.files import open_file
from streams.source import SignalInfo
from tests.support.recordings import Signal, ecg_counts, read_all, write_edf

ECG = ecg_counts(40).astype(float)
_RANDOM = np.random.default_rng(0)
NOT_ECG = {
    "flat": np.zeros(10_000),
    "invalid": np.full(10_000, np.nan),
    "faint noise": _RANDOM.normal(0, 1, 10_000),
    "flickering converter": (_RANDOM.random(10_000) < 0.01) * 1.0,
    "huge hum": 1e5 * np.sin(np.arange(10_000) * 2 * np.pi * 60 / 250.1),
    "swings between the rails": np.clip(np.cumsum(_RANDOM.normal(0, 2e4, 10_000)), -2e5, 2e5),
}


def findings(signal_uv):
    check, info = AmplitudeCheck(250, 1), SignalInfo(250, ("II",), "live")
    for piece in np.array_split(signal_uv[:, None], 200):
        info = check.add(piece, info)
    return list(check.conclude(info).notes)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_a_unit_wrong_by_a_thousand_is_reported_once(factor):
    (finding,) = findings(ECG * factor)
    assert "beats of II" in finding
    assert "--unit" in finding


@pytest.mark.parametrize("factor", [0.1, 1, 8])
def test_small_and_large_hearts_are_plausible(factor):
    assert findings(np.round(ECG * factor + NOT_ECG["faint noise"])) == []


@pytest.mark.parametrize("physical", [(-32768, 32767), (-32768 * 6, 32767 * 6)])
def test_steps_coarser_than_the_header_admits_are_said_once(tmp_path, physical):
    counts = np.round(ECG / 12) * 12 * 32767 / physical[1]
    info, _ = read_all(write_edf(tmp_path / "night.edf", Signal(counts, physical=physical)))
    (note,) = info.notes
    assert "resolution is" in note
    assert info.calibrated


@pytest.mark.parametrize("start", NOT_ECG)
def test_a_start_without_ecg_neither_accuses_nor_excuses_the_unit(start):
    signal_uv = np.concatenate([NOT_ECG[start], ECG])
    assert findings(signal_uv) == []
    assert len(findings(signal_uv / 1000)) == 1


def test_a_file_in_the_wrong_unit_is_nominal_until_the_unit_is_given(tmp_path):
    counts = np.concatenate([np.zeros(100_000), ECG])
    path = write_edf(tmp_path / "night.edf", Signal(counts, unit="mV"))
    wrong, _ = read_all(path)
    assert "unit is probably wrong" in wrong.notes[0]
    assert not wrong.calibrated
    right, _ = read_all(path, unit="uV")
    assert (right.notes, right.calibrated) == ((), True)


@pytest.mark.parametrize(("unit", "doubted"), [(None, False), ("mV", True), ("nV", True)])
def test_a_real_recording_that_starts_without_ecg(data, unit, doubted):
    source = open_file(data / "edf" / "faros_1000hz.EDF", unit=unit)
    source.close()
    assert any("probably wrong" in note for note in source.info.notes) == doubted
