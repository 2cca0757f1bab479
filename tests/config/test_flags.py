from dataclasses import replace
from pathlib import Path

import pytest

from monitor.alarms import Limits
from monitor.config import BedConfig, WardConfig, with_flags
from streams.errors import InputError
from streams.mqtt.settings import BrokerSettings

LEFT = BedConfig("left", "lsl:one", ("II",), "mV", "male", limits=Limits(hr_low_bpm=30))
RIGHT = BedConfig("right", "lsl:two")
WARD = WardConfig("lab", beds=(LEFT, RIGHT), formula="framingham", limits=Limits(hr_low_bpm=45))


def test_no_flags_change_nothing():
    assert with_flags(WARD) == WARD


def test_flags_win_for_the_ward_and_every_bed():
    broker = BrokerSettings("mqtt://127.0.0.1:1884")
    for_ward = {"ward": "icu", "broker": broker, "data_dir": Path("nights"), "record": False}
    for_beds = {"leads": ("V5",), "unit": "uV", "sex": "unknown", "formula": "linear", "speed": 2}
    beds = (replace(LEFT, **for_beds), replace(RIGHT, **for_beds))
    assert with_flags(WARD, **for_ward, **for_beds) == replace(WARD, **for_ward, beds=beds)


def test_bed_names_alone_pick_from_the_file():
    assert with_flags(WARD, beds=["right"]).beds == (RIGHT,)


def test_a_source_keeps_its_bed_s_settings_or_else_takes_the_ward_s():
    assert with_flags(WARD, sources=["a.edf", "b.edf"], beds=["left", "new"]).beds == (
        replace(LEFT, source="a.edf"),
        BedConfig("new", "b.edf", formula="framingham", limits=WARD.limits),
    )


def test_a_file_that_happens_to_share_a_bed_s_name_does_not_take_its_patient_s_settings():
    assert with_flags(WARD, sources=["left.edf"]).beds[0].sex == "unknown"


def test_unnamed_beds_are_called_after_their_sources():
    sources = ["sim:normal", "lsl:Polar H10", "a/night.edf", "b/night.edf"]
    names = [bed.name for bed in with_flags(WardConfig(), sources=sources).beds]
    assert names == ["normal", "Polar-H10", "night", "night-2"]


@pytest.mark.parametrize(
    ("config", "flags", "complaint"),
    [
        (WardConfig(), {}, "no bed to monitor"),
        (WARD, {"beds": ["rigth"]}, "nearest is 'right'"),
        (WARD, {"sources": ["a", "b"], "beds": ["x"]}, "one --bed for each SOURCE"),
        (WARD, {"sources": ["a", "b"], "beds": ["x", "x"]}, "2 beds are called 'x'"),
        (WARD, {"sources": ["lsl:a", "lsl:a"]}, "would both show"),
        (WARD, {"formula": "bazet"}, "nearest valid value is 'bazett'"),
        (WARD, {"ward": ""}, "ward's name must have"),
        (WARD, {"hypnogram": "stages.csv"}, "several beds"),
    ],
)
def test_flags_that_do_not_fit_are_refused(config, flags, complaint):
    with pytest.raises(InputError, match=complaint):
        with_flags(config, **flags)
