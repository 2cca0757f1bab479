"""Real ECG: sinus records with alternans or noise added, and the 2008 challenge."""

import csv
from collections.abc import Iterator
from pathlib import Path

from benchmarks.tables import print_table
from benchmarks.twa.scores import SCORE_COLUMNS, found_share, number_cell, score
from benchmarks.twa.signals import read_recording, sinus_records, with_alternans, with_noise

NOISES = {"bw": "wander", "em": "electrode motion", "ma": "muscle"}

NOISE_OFFSET_S = 170.0
"""Each record and level gets a different part of the noise."""


def added_alternans(data: Path) -> None:
    header = ["Added, µV", "Leads", *SCORE_COLUMNS, "Worst record"]
    print_table("Sinus records with alternans added", header, _added_alternans_rows(data))


def _added_alternans_rows(data: Path) -> Iterator[list[object]]:
    records = sinus_records(data)
    for added_uv in (50, 20, 10, 0):
        both = [with_alternans(record, added_uv) for record in records]
        for leads, recordings in (("first", [r.first_lead() for r in both]), ("both", both)):
            runs = {recording.name: recording.readings() for recording in recordings}
            shares = {name: found_share(run) for name, run in runs.items()}
            worst = (min if added_uv else max)(shares, key=shares.__getitem__)
            perfect = shares[worst] == bool(added_uv)
            note = "" if perfect else f"`{worst}` {shares[worst]:.0%}"
            yield [added_uv, leads, *score(list(runs.values())), note]


def added_noise(data: Path) -> None:
    header = ["Noise", "RMS, µV", "Leads", *SCORE_COLUMNS]
    print_table("Sinus records with noise and no alternans", header, _added_noise_rows(data))


def _added_noise_rows(data: Path) -> Iterator[list[object]]:
    records = sinus_records(data)
    for name, words in NOISES.items():
        noise = read_recording(data / "nstdb" / name)
        for level, rms_uv in enumerate((20, 50, 100)):
            both = [
                with_noise(record, noise, rms_uv, NOISE_OFFSET_S * (level * len(records) + index))
                for index, record in enumerate(records)
            ]
            for leads, recordings in (("first", [r.first_lead() for r in both]), ("both", both)):
                yield [words, rms_uv, leads, *score([r.readings() for r in recordings])]


def challenge(data: Path) -> None:
    with (data / "twadb" / "records.csv").open(encoding="utf-8") as file:
        records = list(csv.DictReader(file))
    records.sort(key=lambda record: -float(record["inferred_twa_uv"] or -1))
    print_table(
        "The 2008 challenge, last epoch of each record",
        ["Record", "Kind", "Vector, µV", "Verdict", "Epochs flagged", "Amplitude, µV", "k"],
        (_challenge_row(data, record) for record in records),
    )


def _challenge_row(data: Path, record: dict[str, str]) -> list[object]:
    readings = [epoch.twa for epoch in read_recording(data / "twadb" / record["record"]).epochs()]
    last = readings[-1]
    return [
        f"`{record['record']}`",
        record["kind"],
        record["inferred_twa_uv"],
        {True: "found", False: "absent", None: f"`{last.reason}`"}[last.significant],
        sum(twa.significant is True for twa in readings),
        number_cell(last.amplitude_uv),
        number_cell(last.k_score, 0),
    ]
