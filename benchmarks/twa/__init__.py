"""T-wave alternans: what is found, what is falsely found, and what each method reads."""

from pathlib import Path

from benchmarks.twa import nights, recorded, simulated


def run(data: Path) -> None:
    recorded.added_alternans(data)
    recorded.other_patients(data)
    recorded.added_breathing(data)
    recorded.added_noise(data)
    recorded.challenge(data)
    simulated.mimics_and_hard_cases()
    simulated.readings_by_method()
    nights.apnea_rhythms(data)
    nights.burattini_table(data)
    nights.average_alternans()
