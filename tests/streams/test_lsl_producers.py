"""What real devices' programs send, through real outlets."""

import uuid
from contextlib import closing

import numpy as np
import pytest
from click.testing import CliRunner

from monitor.cli import main
from streams.errors import InputError
from streams.lsl.inlet import StreamNotFoundError, open_inlet
from tests.support.producers import PATIENCE_S, Producer, read_samples
from tests.support.recordings import ecg_counts, gaps


def labelled(*labels, **facts):
    return tuple({"label": label, **facts} for label in labels)


PRODUCERS = {
    "polar": Producer(
        rate_hz=130,
        channels=({"name": "ECG", "unit": "microvolts", "type": "ECG"},),
        burst=73,
        drift=130.25 / 130,
        bunched=True,
    ),
    "opensignals": Producer(
        kind="20:16:07:18:17:02",
        rate_hz=1000,
        channels=({"label": "nSeq"}, *labelled("EDABIT1", "ECGBIT0", unit="mV")),
        ecg_column=2,
        microvolts_per_number=1000,
        burst=150,
    ),
    "openbci": Producer(kind="EEG", channels=({},) * 8, ecg_column=4, burst=10, drift=0.998),
    "brainamp": Producer(
        kind="EEG",
        rate_hz=500,
        channels=labelled("Fp1", "ExG", type="EEG", unit="microvolts", scalingfactor="0.5"),
        number_type="int16",
        ecg_column=1,
        microvolts_per_number=0.5,
    ),
    "biosemi": Producer(
        kind="EEG",
        rate_hz=1024,
        channels=labelled("Trig1", "D1", "D2", "EX1", "EX2", unit="microvolts"),
        ecg_column=3,
        burst=128,
    ),
    "zephyr": Producer(
        channels=labelled("ECG1", unit="millivolts"), microvolts_per_number=1000, burst=63
    ),
    "mne-volts": Producer(
        kind="",
        channels=(*labelled("Cz", type="eeg", unit="0"), *labelled("chest", type="ecg", unit="0")),
        number_type="double64",
        ecg_column=1,
        microvolts_per_number=1e6,
    ),
    "mne-microvolts": Producer(
        kind="ecg", channels=labelled("0", type="ecg", unit="-6"), number_type="double64"
    ),
    "plain": Producer(channels=({},), microvolts_per_number=1000, source_id=""),
    "markers": Producer(kind="Markers", rate_hz=0, channels=({},), number_type="string"),
    "irregular": Producer(rate_hz=0),
    "coarse": Producer(),
    "wrong-unit": Producer(microvolts_per_number=1000),
}
FLAGS = {
    "openbci": (["5"], "uV"),
    "brainamp": (["ExG"], None),
    "biosemi": (["EX1"], None),
    "plain": ([], "mV"),
}
PREFIX = uuid.uuid4().hex[:8]


@pytest.fixture(scope="module")
def outlets():
    """All at once, so that one round of discovery finds them."""
    opened = {key: producer.open(f"{PREFIX}-{key}") for key, producer in PRODUCERS.items()}
    opened |= {key: Producer(source_id=key).open(f"{PREFIX}-pair") for key in ("left", "right")}
    yield opened
    opened.clear()


def connect(key, leads=(), unit=None):
    return closing(open_inlet(f"{PREFIX}-{key}", leads, unit, wait_s=PATIENCE_S))


@pytest.mark.parametrize("key", list(PRODUCERS)[:9])
def test_the_ecg_arrives_in_microvolts_with_a_lost_two_seconds_as_its_only_gap(outlets, key):
    producer = PRODUCERS[key]
    ecg_uv, rate_hz = ecg_counts(12, producer.rate_hz), producer.rate_hz
    half = len(ecg_uv) // 2
    with connect(key, *FLAGS.get(key, ())) as source:
        producer.send(outlets[key], ecg_uv[:half])
        producer.send(outlets[key], ecg_uv[half:], first=half + 2 * rate_hz)
        chunks = read_samples(source, len(ecg_uv))
    assert (source.info.rate_hz, len(source.info.leads), source.info.origin) == (rate_hz, 1, "live")
    received_uv = np.concatenate([chunk.samples_uv[:, 0] for chunk in chunks])
    np.testing.assert_allclose(received_uv, ecg_uv, atol=1e-3)
    assert gaps(chunks) == [(half, pytest.approx(2 * rate_hz, abs=0.04 * rate_hz))]


@pytest.mark.usefixtures("outlets")
@pytest.mark.parametrize(
    ("key", "leads", "cause"),
    [
        ("openbci", [], "no ECG channel.*channel 8.*--lead"),
        ("openbci", ["5"], "no unit.*--unit"),
        ("biosemi", [], "no ECG channel.*EX1.*--lead"),
        ("plain", [], "no unit.*--unit"),
        ("markers", ["1"], "marker stream"),
        ("irregular", [], "irregular stream"),
        ("pair", [], "2 LSL streams are called.*NAME@SOURCE_ID"),
    ],
)
def test_what_is_ambiguous_or_not_ecg_is_refused(key, leads, cause):
    with pytest.raises(InputError, match=cause):
        connect(key, leads)


def test_a_source_id_chooses_between_namesakes(outlets):
    with connect("pair@right") as source:
        outlets["left"].push_sample([1])
        outlets["right"].push_sample([2])
        assert read_samples(source, 1)[0].samples_uv.tolist() == [[2]]


def test_a_wrong_unit_is_said_and_makes_microvolts_nominal(outlets, caplog):
    with connect("wrong-unit") as source:
        PRODUCERS["wrong-unit"].send(outlets["wrong-unit"], ecg_counts(30))
        read_samples(source, 30 * 250)
    assert caplog.text.count("unit is probably wrong") == 1
    assert "unit is probably wrong" in source.info.notes[0]
    assert not source.info.calibrated


def test_the_steps_of_a_stream_of_floats_are_measured(outlets):
    with connect("coarse") as source:
        PRODUCERS["coarse"].send(outlets["coarse"], np.round(ecg_counts(30) / 13.4) * 13.4)
        read_samples(source, 30 * 250)
    assert source.info.notes[0].startswith("The resolution is 13.4 µV")
    assert source.info.calibrated


def test_an_unknown_stream_names_the_flags_that_look_further():
    with pytest.raises(StreamNotFoundError, match="--lsl-network or --lsl-peer HOST"):
        open_inlet('nobody\'s "stream"', wait_s=0)


def test_the_streams_command_says_what_each_stream_would_give(outlets):
    result = CliRunner().invoke(main, ["streams", "--wait", "1"])
    entries = {entry.split()[0]: entry for entry in result.stdout.split("\n\n")}
    bitalino = entries[f"lsl:{PREFIX}-opensignals"]
    for fact in "1000 Hz", "3  ECGBIT0  mV", "ECG leads: ECGBIT0":
        assert fact in bitalino
    assert "--unit" in entries[f"lsl:{PREFIX}-plain"]
    assert "Not ECG" in entries[f"lsl:{PREFIX}-markers"]
    assert f"lsl:{PREFIX}-pair@left" in entries
    assert not outlets["irregular"].have_consumers()
