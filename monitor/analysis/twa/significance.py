"""Whether a window alternates more than its own noise would, by a sign-flip test.

Without alternans each block is as likely to have one sign as the other. So the window is scored,
then scored again with its blocks' signs flipped at random. The score is the best fit over every
part of the ST-T, combination of leads and course, and each reshuffle gets the same search.
Everything done before the flips ignores the blocks' signs, so it cannot favour the true ones.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from monitor.analysis.frames import Floats
from monitor.analysis.twa.courses import expected_courses, other_courses
from monitor.analysis.twa.series import BLOCKS
from monitor.analysis.twa.window import ST_T_SAMPLES

EXPECTED_COURSE_LEVEL = 0.004
OTHER_COURSE_LEVEL = 0.001
"""The chances of a false find add up to 0.5% a window."""

RESHUFFLE_BATCHES = (16, 112, 896, 1024)
"""Most windows without alternans are settled by the first batch."""

SHAPE_CENTRES = np.linspace(0.1, 0.9, 7)
SHAPE_WIDTH = 0.12
"""As shares of the ST-T. The width is a Gaussian's SD, about 40 ms."""

OUTLIER_RATIO = 1.5
"""A block is scaled down to this many times the size of the median block."""

RIDGE = 1e-3
"""Of a shape's mean power. Keeps a lead that is a sum of others from adding its rounding."""

CLEARLY_BETTER = 1.5
"""Another course replaces a significant expected one if it leaves this many times less unfitted."""


@dataclass(frozen=True, eq=False)
class Finding:
    significant: bool
    course: Floats
    """How the alternans ran through the window; steady where none was found."""
    expected: bool = True
    """False if only an episode or a flip without a visible cause made it significant."""


def find_alternans(blocks_uv: Floats, breaks: Floats) -> Finding:
    """Test blocks of shape (BLOCKS, leads, ST_T_SAMPLES)."""
    basis = _whiten(_limit_outliers(blocks_uv @ _SHAPES))
    expected, others = expected_courses(breaks), other_courses(breaks)
    expected_fit, other_fit = _fit(expected, basis), _fit(others, basis)
    best_expected, best_other = expected[expected_fit.argmax()], others[other_fit.argmax()]
    if _beats_chance(expected_fit.max(), expected, basis, EXPECTED_COURSE_LEVEL):
        better = 1 - expected_fit.max() > CLEARLY_BETTER * (1 - other_fit.max())
        return Finding(True, best_other if better else best_expected)
    if _beats_chance(other_fit.max(), others, basis, OTHER_COURSE_LEVEL):
        return Finding(True, best_other, expected=False)
    return Finding(False, expected[0])


def _limit_outliers(scores: Floats) -> Floats:
    """Keep a burst of noise from drowning the quiet blocks."""
    size = np.sqrt(np.einsum("bls,bls->bl", scores, scores)) + np.finfo(float).eps
    limit = OUTLIER_RATIO * np.sort(size, axis=0)[BLOCKS // 2]
    limited: Floats = scores * np.minimum(1.0, limit / size)[..., None]
    return limited


def _whiten(scores: Floats) -> NDArray[np.float32]:
    """Per shape, an orthonormal basis of the leads' series: shape (leads, shapes, BLOCKS).

    The squared length of a course in that basis is its fit by the best combination of leads.
    """
    series = scores.transpose(2, 1, 0)
    power, axes = np.linalg.eigh(series @ series.transpose(0, 2, 1))
    power += RIDGE * power.mean(axis=1, keepdims=True) + np.finfo(float).eps
    basis: Floats = axes.transpose(0, 2, 1) @ series / np.sqrt(power)[..., None]
    return np.ascontiguousarray(basis.transpose(1, 0, 2), dtype=np.float32)


def _fit(courses: Floats, basis: NDArray[np.float32]) -> NDArray[np.float32]:
    """The share of each course that its best shape and combination of leads explain."""
    unit = (courses / np.sqrt(np.abs(courses).sum(axis=-1, keepdims=True))).astype(np.float32)
    along = basis.reshape(-1, BLOCKS) @ unit.T
    fit: NDArray[np.float32] = np.square(along).reshape(*basis.shape[:2], -1).sum(0).max(0)
    return fit


def _beats_chance(fit: float, courses: Floats, basis: NDArray[np.float32], level: float) -> bool:
    allowed = int(level * (sum(RESHUFFLE_BATCHES) + 1)) - 1
    for signs in _reshuffles():
        flipped = (signs[:, None] * courses).reshape(-1, BLOCKS)
        chance_fit = _fit(flipped, basis).reshape(len(signs), -1).max(axis=1)
        allowed -= int(np.count_nonzero(chance_fit >= fit))
        if allowed < 0:
            return False
    return True


@cache
def _reshuffles() -> list[Floats]:
    """The same signs on every run: a bit generator's raw stream is fixed across NumPy versions."""
    bits = np.random.PCG64(0).random_raw((sum(RESHUFFLE_BATCHES), BLOCKS)) & 1
    return np.split(2.0 * bits - 1.0, np.cumsum(RESHUFFLE_BATCHES)[:-1])


def _shapes() -> Floats:
    """Bumps along the ST-T, shape (ST_T_SAMPLES, shapes).

    Each is blind to a straight line, which is what wander and an error of the baseline leave.
    """
    position = np.linspace(0, 1, ST_T_SAMPLES)[:, None]
    bumps = np.exp(-0.5 * ((position - SHAPE_CENTRES) / SHAPE_WIDTH) ** 2)
    line = np.hstack([np.ones_like(position), position])
    shapes = bumps - line @ np.linalg.lstsq(line, bumps)[0]
    unit_shapes: Floats = shapes / np.linalg.norm(shapes, axis=0)
    return unit_shapes


_SHAPES = _shapes()
