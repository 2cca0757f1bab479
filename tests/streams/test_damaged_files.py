"""Whatever is done to a file, it is read or refused in words, and the patient is never named."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams import limits
from streams.errors import InputError
from streams.files import open_file
from tests.support.recordings import Signal, XdfStream, ecg_counts, write_edf, write_wfdb, write_xdf

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ECG = ecg_counts(10)
AWKWARD = [b"0", b"-1", b"99999999", b"1e308", b"1e-308", b"nan", b"inf", b" ", b"\n", b"\0", b"~"]
DAMAGE = st.lists(
    st.tuples(
        st.integers(0, 2**16),
        st.sampled_from(AWKWARD) | st.binary(min_size=1, max_size=8),
        st.sampled_from(["overwrite", "overwrite", "field", "field", "insert", "cut"]),
    ),
    min_size=1,
    max_size=3,
)


def edf(folder):
    signals = Signal(ECG), Signal(ECG[:100], "Resp", per_record=10)
    return write_edf(folder / "night.edf", *signals, onsets_s=[*range(9), 12]), 1600


def record(folder):
    header = (
        "night 2 125 800 1:05:30 20/7/89\n"
        "night.dat 212x2:1+4 200(3)/mV 12 0 0 0 0 ECG\nnight.dat 212 9/mmHg\n# Jane_Roe\n"
    )
    return write_wfdb(folder, header, night=ECG), len(header)


def segmented_record(folder):
    record(folder)
    header = "all/3 2 125 1700\nnight 800\n~ 100\nnight 800\n"
    return write_wfdb(folder, header), len(header)


def xdf(folder):
    stamps_s = np.where(np.arange(len(ECG)) % 3, np.nan, 9 + np.arange(len(ECG)) / 250)
    stream = XdfStream(ECG[:, None].astype(np.float32), stamps_s)
    return write_xdf(folder / "night.xdf", stream), 1200


def damaged(raw, reach, damage):
    for place, patch, how in damage:
        at = place % reach
        if how == "field":
            at, patch = at - at % 8, patch.ljust(8)
        rest = {"insert": raw[at:], "cut": b""}.get(how, raw[at + len(patch) :])
        raw = raw[:at] + patch + rest
    return raw


def read_through(path):
    with closing(open_file(path)) as source:
        info, reached = source.info, 0
        assert limits.MIN_RATE_HZ <= info.rate_hz <= limits.MAX_RATE_HZ
        assert 0 < info.duration_s <= limits.MAX_DURATION_S
        for chunk in iter(source.read, None):
            assert chunk.start >= reached
            assert chunk.samples_uv.shape[1] == len(info.leads)
            assert not np.isinf(chunk.samples_uv).any()
            reached = chunk.stop
        assert reached == round(info.duration_s * info.rate_hz)
        return str(info)


@pytest.mark.parametrize("write", [edf, record, segmented_record, xdf])
def test_a_damaged_file_is_read_or_refused_in_words(tmp_path, write):
    path, reach = write(tmp_path)
    intact = path.read_bytes()
    read_through(path)

    @settings(max_examples=250)
    @given(DAMAGE)
    def check(damage):
        path.write_bytes(damaged(intact, reach, damage))
        try:
            said = read_through(path)
        except InputError as error:
            said = str(error)
        assert said.isprintable()
        assert "Jane" not in said

    check()
