"""Alarms under the default limits: how soon the true ones come, and how many are false."""

from pathlib import Path

from benchmarks.alarms import arrhythmia, quiet, timing


def run(data: Path) -> None:
    timing.print_splices(data)
    arrhythmia.print_fibrillation(data)
    arrhythmia.print_high_priority(data)
    quiet.print_sinus(data)
    quiet.print_diseased(data)
    quiet.print_noise_bursts(data)
    quiet.print_apnea_nights(data)
    timing.print_scenarios()
