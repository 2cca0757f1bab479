"""One signal, written in each format, unit and label, gives the same epochs."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from monitor.cli import main
from tests.support.recordings import Signal, XdfStream, ecg_counts, write_edf, write_wfdb, write_xdf

ECG = ecg_counts(150)
STAMPS_S = 100 + np.arange(len(ECG)) / 250
COMMON_MODE = np.round(300 * np.sin(np.arange(len(ECG)) / 9)).astype(int)
MILLI, VOLT = {"physical": (-32.768, 32.767)}, {"physical": (-0.032, 0.032)}
VOLT["digital"] = (-32000, 32000)
NOMINAL = {"table": "values are nominal", "jsonl": '"calibrated":false', "csv": ",false,"}


def edf(*signals, flags=(), **more):
    return lambda folder: [write_edf(folder / "night.edf", *signals, **more), *flags]


def record(gain, counts=ECG, label="MLII"):
    header = f"night 1 250\r\nnight.dat 16 {gain} 16 0 0 0 0 {label}\r\n"
    return lambda folder: [write_wfdb(folder, header, night=counts)]


def xdf(numbers, **channel):
    stream = XdfStream(numbers[:, None], STAMPS_S, channels=(channel,))
    return lambda folder: [write_xdf(folder / "night.xdf", stream)]


VARIANTS = {
    "EDF in mV": edf(Signal(ECG, "ekg", "mV", **MILLI)),
    "EDF in V": edf(Signal(ECG, "ECG II", "V", **VOLT)),
    **{f"µV in {code}": edf(Signal(ECG, unit="µV".encode(code))) for code in ("utf-8", "cp1252")},
    **{f"μV in {code}": edf(Signal(ECG, unit="μV".encode(code))) for code in ("sjis", "gbk")},
    "no unit": edf(Signal(ECG, unit="", **MILLI), flags=["--unit", "mV"]),
    "inverted range": edf(Signal(-ECG, physical=(32000, -32000), digital=(-32000, 32000))),
    "offset range": edf(Signal(ECG + 1000, physical=(-9000, 7000), digital=(-8000, 8000))),
    "unsigned counts": edf(Signal(ECG + 32768, digital=(0, 65535))),
    "EDF+D": edf(Signal(ECG), onsets_s=range(150)),
    "BDF": edf(Signal(ECG * 32, physical=(-262144, 262143), digital=(-8388608, 8388576)), bdf=True),
    "two electrodes": edf(
        Signal(ECG + COMMON_MODE, "ECGL"), Signal(COMMON_MODE, "ECGR"), flags=["--lead=ECGL-ECGR"]
    ),
    "WFDB": record("1000"),
    "WFDB, negative gain": record("-1(12)/uV", 12 - ECG, "record 7, signal 0"),
    "XDF in volts": xdf(ECG / 1e6, label="ECG", unit="0"),
    "XDF of integers": xdf((ECG * 2).astype(np.int16), name="ECG", unit="µV", scaling_factor=0.5),
}


def measurements(arguments):
    result = CliRunner().invoke(main, ["analyze", *map(str, arguments), "--format", "jsonl"])
    assert result.exit_code == 0, result.output
    epochs = [m for m in map(json.loads, result.stdout.splitlines()) if m["type"] == "epoch"]
    return {
        (epoch["seq"], group, field): value
        for epoch in epochs
        for group in ("rhythm", "qt", "qtv", "twa")
        for field, value in epoch[group].items()
        if field not in ("lead", "qtc")
    }


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    found = measurements(edf(Signal(ECG))(tmp_path_factory.mktemp("clean")))
    assert found[4, "qt", "qtc_ms"] == pytest.approx(400, abs=25)
    assert found[4, "twa", "amplitude_uv"] is not None
    return found


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_epochs_do_not_depend_on_how_the_signal_was_written(tmp_path, clean, variant):
    assert measurements(VARIANTS[variant](tmp_path)) == pytest.approx(clean, abs=0.011)


@pytest.mark.parametrize("style", ["table", "jsonl", "csv"])
def test_no_output_names_the_patient_and_each_says_that_microvolts_are_nominal(tmp_path, style):
    named = {"patient": "X F X Jane_Roe", "recording": "Startdate 02-MAR-2021 Jane_Roe X X"}
    path = write_edf(tmp_path / "a.edf", Signal(ECG[:10_000], unit="mV"), **named)
    write_wfdb(tmp_path, "b 1 250\nb.dat 16 0\n# Jane_Roe\n", b=ECG[:10_000] // 5)
    for source in path, tmp_path / "b":
        result = CliRunner().invoke(main, ["analyze", str(source), "--format", style])
        assert NOMINAL[style] in result.stdout.lower()
        assert "Jane" not in result.output
