from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import pyxdf

from streams.errors import InputError
from streams.files import open_file
from tests.support.recordings import XdfStream, ecg_counts, gaps, read_all, read_chunks, write_xdf

ECG = ecg_counts(130)
STAMPS_S = 5000 + np.arange(len(ECG)) / 250
STRAP = XdfStream(ECG[:, None].astype(np.float32), STAMPS_S)
SHORT = replace(STRAP, numbers=STRAP.numbers[:2500], stamps_s=STAMPS_S[:2500])
MARKERS = XdfStream(np.ones((2, 1), np.int32), STAMPS_S[:2], "events", "Markers", 0)
CAP = replace(SHORT, name="cap", kind="EEG", channels=({"label": "Cz", "unit": "uV"},))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.xdf"


def test_the_ecg_stream_gives_the_values_and_gaps_that_pyxdf_reads(path):
    stamps_s = STAMPS_S + 2 * (np.arange(len(ECG)) >= 20_003)
    stamps_s[np.arange(len(ECG)) % 83 > 0] = np.nan
    write_xdf(path, MARKERS, CAP, replace(STRAP, stamps_s=stamps_s))
    (expected,), _ = pyxdf.load_xdf(path, 3, synchronize_clocks=False, dejitter_timestamps=False)
    info, samples_uv = read_all(path)
    positions = np.round((expected["time_stamps"] - 5000) * 250).astype(int)
    np.testing.assert_array_equal(samples_uv[positions], expected["time_series"])
    assert np.isnan(samples_uv).sum() == 500
    assert (info.origin, info.duration_s, info.notes) == ("replay", 132, ())
    assert info.start_time == datetime(2021, 3, 2, 22, 30, 5)


def test_two_ecg_streams_need_a_choice(path):
    write_xdf(path, SHORT, replace(SHORT, name="other bed", numbers=-SHORT.numbers), CAP)
    for ambiguous in [], ["ECG"]:
        with pytest.raises(InputError, match=r"strap, other bed\. Choose with --lead STREAM/"):
            open_file(path, ambiguous)
    for lead in "other bed/", "other bed/ECG", "other bed/1":
        np.testing.assert_array_equal(read_all(path, [lead])[1], -SHORT.numbers)
    assert read_all(path, ["Cz"])[0].leads == ("Cz",)


def test_a_file_of_markers_is_refused(path):
    with pytest.raises(InputError, match="no stream with a sampling rate"):
        open_file(write_xdf(path, MARKERS))


def test_damage_becomes_a_gap_and_a_cut_off_end_is_left_out(path):
    raw = bytearray(write_xdf(path, SHORT).read_bytes())
    raw[10_000:12_000] = bytes(2000 * [255])
    path.write_bytes(raw[:-100])
    info, chunks = read_chunks(path)
    assert "cut off or damaged" in info.notes[0]
    assert len(gaps(chunks)) == 1
    for chunk in chunks:
        np.testing.assert_array_equal(chunk.samples_uv[:, 0], ECG[chunk.start : chunk.stop])


def test_a_rate_that_the_timestamps_contradict_is_said(path):
    info, _ = read_all(write_xdf(path, replace(STRAP, rate_hz=200)))
    assert "states 200 Hz but its timestamps show 250 Hz" in info.notes[0]
