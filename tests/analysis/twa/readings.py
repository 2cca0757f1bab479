"""The engine's alternans readings of simulated patients."""

import numpy as np

from benchmarks.twa.signals import source_readings
from simulators import Patient, SimulatedSource

SLEEPER = Patient(noise_uv=20)


def readings(patient, duration_s=450, **options):
    """From the sixth epoch on, when the window is full."""
    return source_readings(SimulatedSource(patient, duration_s=duration_s, **options))


def median_of(twas, field):
    return np.median([getattr(twa, field) for twa in twas])


def verdicts(twas):
    """The different things said: True, False, or a reason."""
    return {twa.reason if twa.significant is None else twa.significant for twa in twas}
