"""Runs simulated patients through the engine."""

import numpy as np

from monitor.analysis import Engine, Epoch
from simulators import Patient, SimulatedSource


def epochs_of(samples_uv, rate_hz=250):
    samples_uv = np.reshape(samples_uv, (len(samples_uv), -1))
    engine = Engine(rate_hz, [f"lead {number}" for number in range(samples_uv.shape[1])])
    results = engine.feed(samples_uv) + engine.finish()
    return [result for result in results if isinstance(result, Epoch)]


def simulate(duration_s=90, rate_hz=250, leads=("II",), **truths):
    """The signal, and the truth about its beats."""
    source = SimulatedSource(Patient(**truths), rate_hz, duration_s, seed=1, leads=leads)
    return source.samples_uv(), source.truth()


def beats_of(epochs):
    return [beat for epoch in epochs for beat in epoch.beats]
