import numpy as np
import pytest

from streams.channels import Channel
from streams.errors import InputError
from streams.montage import choose_montage
from streams.units import microvolts_per

ECG_LABELS = (
    *("ECG", "ekg", "ECG1", "ECG II", "EKG_2", "ECG LA-RA", "ECGBIT0", "EEG EKG1-REF", "POL ECG"),
    *("RawECG", "ECG calibrated", "Electrocardiogram", "MLII", "MLIII", "ML5", "V5", "v1", "V"),
    *("V4R", "MCL1", "i", "II", "aVF", "Lead II", "lead_1", "CM5", "CC5", "D3", "D4", "DII"),
    *("V1-V2", "mod.V1", "vx"),
)
OTHER_LABELS = (
    *("EEG C4-A1", "C3", "Cz", "Iz", "A1", "CB1", "EOG(L)", "EMG", "nSeq", "Counter", "ABP", "CVP"),
    *("PLETH", "Resp", "SpO2", "HR", "HRV", "Marker", "X1", "EX1", "ExG 1", "Ch1", "CH5", "LA"),
    *("ECG HR", "ECG Rate", "ECG RR", "EKG_Off", "ECG Impedance", "ECG counter", "Leg"),
    "Accelerometer_X",
)


def channels(*labels, rate_hz=250.0, unit="uV", **more):
    return [Channel(label, rate_hz, unit, **more) for label in labels]


def leads_of(found, *wanted):
    return list(choose_montage("night.edf", found, wanted, None).leads)


@pytest.mark.parametrize("label", ECG_LABELS)
def test_a_label_that_people_use_for_ecg_is_found_among_others(label):
    assert leads_of(channels(*OTHER_LABELS, label)) == [label]


def test_without_ecg_the_message_lists_the_channels_and_the_flag():
    with pytest.raises(InputError) as refusal:
        leads_of(channels("EEG C4-A1", "EMG", "X1"))
    assert str(refusal.value) == (
        "night.edf has no ECG channel. It has: EEG C4-A1, EMG, X1. Choose one with --lead."
    )


def test_the_electrodes_of_an_eeg_cap_are_not_limb_leads():
    assert leads_of(channels(*(f"D{n}" for n in range(1, 33)), "ECG")) == ["ECG"]


def test_a_channel_called_ecg_that_holds_a_rate_is_left_out():
    assert leads_of([Channel("ECG", 250, "bpm"), Channel("II", 250, "mV")]) == ["II"]


def test_a_stream_of_type_ecg_does_not_make_its_counter_a_lead():
    assert leads_of(channels("nSeq", "chest", "AccX", kind="ECG")) == ["chest"]


@pytest.mark.parametrize(("right", "left"), [("ECGR", "ECGL"), ("EKG-RA", "EKG-LA")])
def test_two_electrodes_are_pointed_to_their_difference(right, left):
    electrodes = channels(right, left)
    (note,) = choose_montage("night.edf", electrodes, (), None).notes
    assert f"--lead {left}-{right}." in note
    assert choose_montage("night.edf", electrodes, [f"{left}-{right}"], None).notes == ()


def test_slower_leads_are_left_out_with_a_note_and_cannot_be_mixed_in():
    mixed = [Channel("I", 250, "mV"), Channel("II", 500, "mV")]
    montage = choose_montage("night.edf", mixed, (), None)
    assert list(montage.leads) == ["II"]
    assert "Left out for a rate under 500 Hz: I." in montage.notes[0]
    with pytest.raises(InputError, match="one rate"):
        leads_of(mixed, "I", "II")


@pytest.mark.parametrize(
    ("wanted", "lead"),
    [
        ("ecg_ii", "ECG II"),
        ("II", "ECG II"),
        ("2", "V1"),
        ("v1-v2", "V1-V2"),
        ("V2 - V1", "V2-V1"),
        ("V1-V2-ECG II", "V1-V2-ECG II"),
        ("3-2", "V2-V1"),
    ],
)
def test_a_lead_is_a_label_a_number_or_a_difference(wanted, lead):
    assert leads_of(channels("ECG II", "V1", "V2", "V1-V2"), wanted) == [lead]


@pytest.mark.parametrize("wanted", ["0", "3", "V9", "ECG-", "1-1", ""])
def test_an_unknown_lead_is_refused(wanted):
    with pytest.raises(InputError, match="a number from 1 to 2"):
        leads_of(channels("ECG", "EMG"), wanted)


def test_channels_of_one_label_are_told_apart_by_number():
    assert leads_of(channels("ECG", "ECG")) == ["ECG", "ECG (2)"]
    with pytest.raises(InputError, match="numbers: 1, 2"):
        leads_of(channels("ECG", "ECG"), "ECG")


def test_a_difference_converts_each_electrode_and_is_invalid_where_one_clips():
    electrodes = [Channel("L", 250, "mV", step=0.001, rails=(-5, 5)), Channel("R", 250, "uV")]
    montage = choose_montage("night.edf", electrodes, ["L-R"], None)
    samples_uv = montage.to_microvolts({0: np.array([1.0, 5.0]), 1: np.array([300.0, 300.0])})
    np.testing.assert_array_equal(samples_uv[:, 0], [700, np.nan])


@pytest.mark.parametrize(
    ("spellings", "size_uv"),
    [
        (["uV", "µV", "μV", "UV", "microvolts", "Micro Volt", "ÂµV", "æV", "[uV]"], 1),
        (["mV", "mv", "MV", "millivolts"], 1e3),
        (["V", "Volts"], 1e6),
        (["0.5uV", "0.5 µV"], 0.5),
        (["", "?V", "a.u.", "mmHg", "kV", "0uV", "mV/s", "1000"], None),
    ],
)
def test_units_as_people_spell_them(spellings, size_uv):
    assert {microvolts_per(spelling) for spelling in spellings} == {size_uv}


@pytest.mark.parametrize("stated", ["", "adu"])
def test_a_missing_unit_is_never_guessed(stated):
    with pytest.raises(InputError, match="--unit"):
        leads_of(channels("ECG", unit=stated))


def test_the_unit_option_wins_over_the_stated_unit_and_is_checked():
    assert choose_montage("x", channels("ECG"), (), "mV").microvolts_per_unit == {0: 1000}
    with pytest.raises(InputError, match="not a voltage"):
        choose_montage("x", channels("ECG"), (), "amps")


def test_only_a_coarse_rate_or_resolution_is_remarked_on():
    assert choose_montage("x", channels("ECG", rate_hz=200, step=5), (), None).notes == ()
    rate, resolution = choose_montage("x", channels("ECG", rate_hz=128, step=9.8), (), None).notes
    assert "128 Hz" in rate
    assert "9.8 µV" in resolution


@pytest.mark.parametrize(
    ("found", "cause"),
    [
        (channels("ECG", rate_hz=64), "64 Hz"),
        (channels("ECG", rate_hz=1e6), "100 to 32768 Hz"),
        (channels(*(f"ECG{n}" for n in range(33))), "limit is 32"),
    ],
)
def test_the_limits_are_stated_in_the_refusal(found, cause):
    with pytest.raises(InputError, match=cause):
        leads_of(found)
