import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators import Fault, Patient, SimulatedSource
from simulators.device import Device
from simulators.looped import Looped
from streams.errors import InputError


class Clock:
    now_s = 1000.0

    def __call__(self):
        return self.now_s


def source(duration_s=200, *faults):
    return SimulatedSource(Patient(faults=faults), 100, duration_s)


def drain(device):
    """Everything that is due, and then the empty chunk that says so."""
    chunks = [device.read()]
    while len(chunks[-1].samples_uv):
        chunks.append(device.read())
    return chunks


@pytest.mark.parametrize("speed", [0.5, 1, 40])
def test_samples_come_when_they_are_due(speed):
    clock = Clock()
    device = Device(source(), speed, clock=clock)
    clock.now_s += 77
    assert drain(device)[-1].stop == 0
    clock.now_s += 2
    assert sum(len(chunk.samples_uv) for chunk in drain(device)) == 200 * speed


def test_the_head_start_comes_at_once_and_leaves_no_backlog():
    clock = Clock()
    device = Device(source(), head_start_s=130, clock=clock)
    assert device.read().stop == 6000
    clock.now_s += 5
    assert drain(device)[-1].stop == 13_000
    clock.now_s += 1
    assert drain(device)[-1].stop == 13_100


def test_time_runs_through_a_gap_in_empty_chunks():
    clock = Clock()
    device = Device(source(200, Fault("gap", 2, 150)), clock=clock)
    spans = []
    for _ in range(153):
        chunk = device.read()
        spans.append((chunk.start / 100, len(chunk.samples_uv)))
        clock.now_s += 1
    silence = [(second, 0) for second in range(3, 151)]
    assert spans == [(0, 0), (0, 100), (1, 100), *silence, (150, 100), (151, 100)]


@given(
    waits_s=st.lists(st.floats(0, 90), max_size=30),
    head_start_s=st.floats(0, 250),
    gap_s=st.floats(0, 199),
)
def test_any_polling_delivers_each_sample_once_and_in_order(waits_s, head_start_s, gap_s):
    clock = Clock()
    original = source(200, Fault("gap", gap_s, gap_s + 70))
    device = Device(original, head_start_s=head_start_s, clock=clock)
    chunks = []
    for chunk in iter(device.read, None):
        chunks.append(chunk)
        clock.now_s += waits_s.pop() if waits_s else 50
    delivered_uv = np.full((20_000, 1), np.nan)
    for chunk in chunks:
        delivered_uv[chunk.start : chunk.stop] = chunk.samples_uv
    assert all(earlier.stop <= later.start for earlier, later in pairwise(chunks))
    assert chunks[-1].stop == 20_000
    assert np.array_equal(delivered_uv, original.samples_uv(), equal_nan=True)


def test_infinite_speed_needs_no_time_to_pass():
    device = Device(source(), math.inf, clock=Clock())
    assert [chunk.stop for chunk in iter(device.read, None)] == [6000, 12_000, 18_000, 20_000]


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_an_impossible_speed_is_refused(speed):
    with pytest.raises(InputError, match="must be above 0"):
        Device(source(), speed)


def test_a_loop_repeats_the_signal_while_time_runs_on():
    looped = Looped(source(70), lambda: source(70))
    chunks = [looped.read() for _ in range(5)]
    assert looped.info.duration_s is None
    assert [chunk.start for chunk in chunks] == [0, 6000, 7000, 13_000, 14_000]
    assert np.array_equal(chunks[4].samples_uv, chunks[0].samples_uv)


def test_a_loop_of_nothing_ends():
    assert Looped(source(0), lambda: source(0)).read() is None
