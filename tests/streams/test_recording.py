import resource
import signal
import stat
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest

from streams.errors import InputError
from streams.recording.reader import is_recording, open_recording
from streams.recording.recorder import Recorder
from streams.source import Chunk, SignalInfo

START = datetime(2026, 3, 1, 22, 30, 5)


def info(rate_hz=250.0, leads=("II", "V5"), **more):
    return SignalInfo(rate_hz, leads, "live", **{"start_time": START, **more})


def noise(count, leads=2):
    return np.random.default_rng(count).normal(0, 500, (count, leads))


def record(folder, signal_info, chunks):
    recorder = Recorder(folder, signal_info, chunks[0].start)
    for chunk in chunks:
        recorder.write(chunk)
    recorder.close()


def flatten(chunks, leads=2):
    """Samples on one time axis, with infinity where none came."""
    samples_uv = np.full((chunks[-1].stop, leads), np.inf)
    for chunk in chunks:
        samples_uv[chunk.start : chunk.stop] = chunk.samples_uv
    return samples_uv


def read_back(path, leads=()):
    source = open_recording(path, leads)
    return flatten(list(iter(source.read, None)), len(source.info.leads))


@pytest.mark.parametrize("rate_hz", [250.0, 1000.0, 130.25, 128.5, 1000 / 3, 256.4102564102564])
def test_samples_gaps_and_invalid_values_come_back_at_any_rate(tmp_path, rate_hz):
    broken = noise(700)
    broken[100:150, 1] = np.nan
    chunks = [
        Chunk(0, noise(333)),
        Chunk(400, broken),
        Chunk(9000, noise(0)),
        Chunk(70_000, noise(9)),
    ]
    record(tmp_path, info(rate_hz), chunks)
    np.testing.assert_allclose(read_back(tmp_path), flatten(chunks), atol=0.25, rtol=0)
    assert open_recording(tmp_path).info.rate_hz == rate_hz
    with pyedflib.EdfReader(str(tmp_path / "ecg-1.edf")) as other_reader:
        assert other_reader.getSampleFrequency(0) == pytest.approx(rate_hz, rel=1e-3)


def test_a_large_drifting_offset_costs_no_resolution(tmp_path):
    drift_uv = np.linspace(-250_000, 300_000, 25_000)[:, np.newaxis]
    chunks = [Chunk(0, noise(25_000) + drift_uv * [1, 0])]
    record(tmp_path, info(), chunks)
    np.testing.assert_allclose(read_back(tmp_path), flatten(chunks), atol=0.25, rtol=0)


def test_a_spike_beyond_the_range_is_clipped_but_a_whole_signal_is_invalid(tmp_path):
    samples_uv = noise(2500) * [1, 1000]
    samples_uv[100, 0] = 200_000
    record(tmp_path, info(), [Chunk(0, samples_uv)])
    spiked_uv, huge_uv = read_back(tmp_path).T
    np.testing.assert_allclose(spiked_uv[101:], samples_uv[101:, 0], atol=0.25, rtol=0)
    assert spiked_uv[100] > 15_000
    assert np.isnan(huge_uv).all()


def test_other_programs_see_microvolts_and_annotated_gaps_and_no_patient(tmp_path):
    chunks = [Chunk(0, noise(500)), Chunk(600, noise(0)), Chunk(1000, noise(500))]
    record(tmp_path, info(), chunks)
    edf = edfio.read_edf(tmp_path / "ecg-1.edf")
    assert (edf.signals[0].label, edf.signals[0].physical_dimension) == ("ECG II", "uV")
    np.testing.assert_allclose(edf.signals[0].data[:500], noise(500)[:, 0], atol=0.25)
    assert [tuple(note) for note in edf.annotations] == [(2.0, 2.0, "No data")]
    assert set(edf.local_patient_identification.split()) == {"X"}
    assert stat.S_IMODE((tmp_path / "ecg-1.edf").stat().st_mode) == 0o600


def test_a_file_that_was_never_closed_opens_in_both_libraries_with_its_gaps(tmp_path):
    recorder = Recorder(tmp_path, info(), 0)
    chunks = [Chunk(0, noise(500)), Chunk(750, noise(800))]
    for chunk in chunks:
        recorder.write(chunk)
    left = tmp_path / "left behind.edf"
    left.write_bytes((tmp_path / "ecg-1.edf").read_bytes())
    recorder.close()
    assert is_recording(left)
    np.testing.assert_allclose(read_back(left), flatten(chunks)[:1500], atol=0.25)
    with pyedflib.EdfReader(str(left)) as other_reader:
        assert other_reader.file_duration == 6


def test_a_folder_joins_the_files_of_a_resumed_night(tmp_path):
    before, after = Chunk(0, noise(1010)), Chunk(5000, noise(990))
    record(tmp_path, info(), [before])
    record(tmp_path, info(), [after])
    np.testing.assert_allclose(read_back(tmp_path), flatten([before, after]), atol=0.25)
    assert open_recording(tmp_path).info.start_time == START
    second = open_recording(tmp_path / "ecg-2.edf")
    assert (second.info.start_time - START).seconds == 20
    assert second.read().start == 0


def test_the_description_of_the_signal_comes_back(tmp_path):
    leads = ("Ableitung Ⅱ, ein langer Name", "V5")
    record(tmp_path, info(leads=leads, calibrated=False, start_time=None), [Chunk(0, noise(300))])
    expected = SignalInfo(250.0, leads, "replay", duration_s=1.2, calibrated=False)
    assert open_recording(tmp_path).info == expected


def test_leads_are_chosen_by_name_or_number(tmp_path):
    record(tmp_path, info(), [Chunk(0, noise(250))])
    for name in ("v5", "2"):
        np.testing.assert_allclose(read_back(tmp_path, [name]), noise(250)[:, 1:], atol=0.25)
    with pytest.raises(InputError, match="It has: II, V5"):
        open_recording(tmp_path, ["aVR"])


def test_a_failed_write_is_an_error_and_leaves_a_valid_file(tmp_path):
    recorder = Recorder(tmp_path, info(), 0)
    recorder.write(Chunk(0, noise(1000)))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (7000, limits[1]))
    try:
        with pytest.raises(OSError, match="full"):
            recorder.write(Chunk(1000, noise(1000)))
        recorder.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    np.testing.assert_allclose(read_back(tmp_path), noise(1000), atol=0.25)
