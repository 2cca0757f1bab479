"""Baseline wander, as a cubic spline through the PR segments (Meyer and Keiser 1977)."""

import numpy as np

from monitor.analysis.frames import RATE_HZ, Floats

_LONGEST_CURVE = 2.5 * RATE_HZ
"""Across a longer span without knots a cubic would swing out, so the baseline runs straight."""


def baseline(knots: Floats, levels_uv: Floats, length: int) -> Floats:
    """The spline through one lead's knots at samples 0 to `length`, level beyond its ends."""
    known = ~np.isnan(levels_uv)
    knots, levels_uv = knots[known], levels_uv[known]
    if len(knots) < 2:
        return np.full(length, levels_uv[0] if len(knots) else np.nan)
    spans = np.diff(knots)
    slopes = np.diff(levels_uv) / spans
    curvature = _curvatures(spans, slopes)
    edges = np.ceil(knots).astype(np.intp)
    terms = (
        knots[:-1],
        levels_uv[:-1],
        slopes - spans * (2 * curvature[:-1] + curvature[1:]) / 6,
        curvature[:-1] / 2,
        np.diff(curvature) / (6 * spans),
    )
    origin, constant, linear, square, cube = np.repeat(terms, np.diff(edges), axis=1)
    x = np.arange(edges[0], edges[-1]) - origin
    curve_uv = np.empty(length)
    curve_uv[: edges[0]] = levels_uv[0]
    curve_uv[edges[0] : edges[-1]] = constant + x * (linear + x * (square + x * cube))
    curve_uv[edges[-1] :] = levels_uv[-1]
    return curve_uv


def _curvatures(spans: Floats, slopes: Floats) -> Floats:
    """The second derivative at each knot; zero at the ends and beside a long span."""
    free = 1 + np.flatnonzero(np.maximum(spans[:-1], spans[1:]) < _LONGEST_CURVE)
    system, bends = np.eye(len(spans) + 1), np.zeros(len(spans) + 1)
    system[free, free - 1] = spans[free - 1]
    system[free, free] = 2 * (spans[free - 1] + spans[free])
    system[free, free + 1] = spans[free]
    bends[free] = 6 * (slopes[free] - slopes[free - 1])
    return np.linalg.solve(system, bends).astype(np.float64)
