import numpy as np
import pytest

from monitor.analysis.twa.series import BLOCK_CENTRES, BLOCKS
from monitor.analysis.twa.significance import find_alternans
from monitor.analysis.twa.window import ST_T_SAMPLES

BUMP = np.hanning(ST_T_SAMPLES)
NO_BREAKS = np.array([], dtype=int)
BLOCK = np.arange(BLOCKS)


def noise(seed, leads=1):
    return np.random.default_rng(seed).normal(size=(BLOCKS, leads, ST_T_SAMPLES))


def with_course(course, size=3.0):
    return noise(0) + size * np.outer(course, BUMP)[:, None]


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize("loudness", [np.ones(BLOCKS), np.where(BLOCK < 15, 20, 1)])
def test_noise_is_rarely_significant_even_in_bursts(leads, loudness):
    windows = (noise(seed, leads) * loudness[:, None, None] for seed in range(1000))
    assert sum(find_alternans(window, NO_BREAKS).significant for window in windows) <= 10


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_alternans_is_judged_against_the_windows_own_noise(scale):
    assert find_alternans(scale * with_course(np.ones(BLOCKS), 0.7), NO_BREAKS).significant
    assert not find_alternans(scale * noise(0), NO_BREAKS).significant


@pytest.mark.parametrize(
    "course",
    [np.where(BLOCK < 20, 1, -1), np.where(abs(BLOCK - 17.5) < 6, -1, 1), 1 * (BLOCK >= 20)],
    ids=["one flip", "two flips", "episode"],
)
def test_the_course_is_recovered(course):
    finding = find_alternans(with_course(course), NO_BREAKS)
    assert finding.significant
    assert np.count_nonzero(finding.course != course) <= 2


def test_flips_at_ectopic_beats_are_expected():
    breaks = np.arange(10, 128, 14)
    course = (-1) ** np.searchsorted(breaks, BLOCK_CENTRES)
    assert find_alternans(with_course(course, 1), breaks).significant
    assert not find_alternans(with_course(course, 1), NO_BREAKS).significant


def test_an_alternating_straight_line_is_baseline_and_not_alternans():
    tilted = noise(0) + np.linspace(5, 50, ST_T_SAMPLES)
    assert not find_alternans(tilted, NO_BREAKS).significant


def test_a_window_of_zeros_is_not_significant():
    assert not find_alternans(0 * noise(0, leads=2), NO_BREAKS).significant
