"""From a significant test to a verdict: present, absent, or not to be judged."""

from monitor.analysis.results import Reason
from monitor.analysis.twa.mimics import Mimicry
from monitor.analysis.twa.periodic_components import Estimate
from monitor.analysis.twa.significance import Finding

SMALLEST_ALTERNANS_UV = 1.9
"""The spectral method's cut point. Below it, rounding and sampling can alternate by themselves."""

SMALLEST_UNEXPECTED_UV = 15.0
CLEAR_OF_NOISE = 2.5
"""Breathing close to half the heart rate passes the test as faint alternans whose phase flips.
So a course without a visible cause must reach this size, and this many times `noise_uv`."""

CLEAR_OF_HEAVY_NOISE = 5.0
"""Times `noise_uv`, where noise is heavy: movement can keep time with the heart for a while."""

HEAVY_NOISE_UV = 25.0
HEAVY_BREATHING_UV = 15.0
HEAVY_DOUBT_UV = 30.0
"""Beyond any of these, alternans near the 47 µV cut point could hide, so none is called absent."""


def judge(finding: Finding, estimate: Estimate, mimicry: Mimicry) -> bool | Reason:
    """Alternans is present only beyond what mimics explain, and absent only if none can hide."""
    amplitude_uv, noise_uv = estimate.amplitude_uv, estimate.noise_uv
    if noise_uv > HEAVY_NOISE_UV and amplitude_uv < CLEAR_OF_HEAVY_NOISE * noise_uv:
        return "noisy"
    faint = amplitude_uv < max(SMALLEST_UNEXPECTED_UV, CLEAR_OF_NOISE * noise_uv)
    credible = amplitude_uv >= SMALLEST_ALTERNANS_UV and (finding.expected or not faint)
    if not (finding.significant and credible):
        hidden = mimicry.breathing_uv > HEAVY_BREATHING_UV or mimicry.doubt_uv > HEAVY_DOUBT_UV
        return mimicry.reason if hidden else False
    # Noise may have added to what a mimic explains; without a mimic, the test has allowed for it.
    explained_uv = mimicry.doubt_uv + min(noise_uv, mimicry.doubt_uv)
    return True if amplitude_uv > explained_uv else mimicry.reason
