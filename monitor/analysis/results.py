"""What the engine gives out. A value that cannot be measured is None, beside a reason."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

BeatLabel = Literal["normal", "ectopic", "noisy"]

SignalState = Literal["ok", "noisy", "lead_off", "no_data"]

Reason = Literal[
    "no_data",
    "lead_off",
    "noisy",
    "too_few_beats",
    "collecting",
    "atrial_fibrillation",
    "bigeminy",
    "frequent_ectopy",
    "ventricular_rhythm",
    "rate_too_high",
    "flat_t_wave",
    "t_end_unclear",
    "t_not_monophasic",
    "qrs_onset_unclear",
    "no_rr_variability",
    "alternating_rr",
    "breathing_at_half_rate",
]


class Beat(NamedTuple):
    time_s: float
    label: BeatLabel


class Vitals(NamedTuple):
    """The fast path's view of one second."""

    at_s: float
    """Signal time at which this was known."""
    signal: SignalState
    hr_bpm: float | None = None
    quiet_s: float = 0.0
    """How long there has been no beat with the lead on."""
    ventricular: bool = False
    """Fibrillation, flutter or sustained ventricular tachycardia."""


@dataclass(frozen=True)
class Rhythm:
    """`reason` also names a rhythm that rules out other measures, beside a measured rate."""

    hr_bpm: float | None = None
    rr_ms: float | None = None
    beats: int = 0
    ectopic_beats: int = 0
    reason: Reason | None = None


@dataclass(frozen=True)
class Qt:
    qt_ms: float | None = None
    tpe_ms: float | None = None
    qtc_ms: float | None = None
    qtc: dict[str, float | None] | None = None
    qrs_ms: float | None = None
    lead: str | None = None
    reason: Reason | None = None


@dataclass(frozen=True)
class Qtv:
    qtvi: float | None = None
    sdqt_ms: float | None = None
    sdnn_ms: float | None = None
    qtvi_tangent: float | None = None
    sdqt_tangent_ms: float | None = None
    t_amplitude_uv: float | None = None
    window_s: float = 0.0
    """How much of the 300 s has been collected."""
    reason: Reason | None = None
    tangent_reason: Reason | None = None
    """Why the tangent's values are missing where the template's are not."""


@dataclass(frozen=True)
class Twa:
    amplitude_uv: float | None = None
    noise_uv: float | None = None
    significant: bool | None = None
    mma_uv: float | None = None
    spectral_uv: float | None = None
    k_score: float | None = None
    hramf_uv: float | None = None
    hramf_suitable: bool | None = None
    iaa_uv: float | None = None
    rr_ms: float | None = None
    """Mean RR of the window."""
    beats: int = 0
    """How many of the 128 beats have been collected."""
    lead: str | None = None
    reason: Reason | None = None


@dataclass(frozen=True, eq=False)
class AverageBeat:
    """One lead's average beat on the grid of `WAVE_TIMES_S`. Marks count from the R fiducial."""

    lead: int
    wave_uv: NDArray[np.float64]
    qrs_onset_s: float | None = None
    qrs_end_s: float | None = None
    t_peak_s: float | None = None
    t_end_s: float | None = None
    reason: Reason | None = None
    """Why marks are missing."""


@dataclass(frozen=True, eq=False)
class Overlay:
    """The mean odd and even beats of the alternans window, on the grid of `WAVE_TIMES_S`."""

    lead: int
    odd_uv: NDArray[np.float64]
    even_uv: NDArray[np.float64]


@dataclass(frozen=True)
class AlternansIndex:
    """The index of average alternans of the night so far."""

    night_uv: float | None
    by_clock_uv: dict[str, float | None]
    """Keys "00-06", "06-12", "12-18" and "18-24"."""
    by_rate_uv: dict[str, float | None]
    """Keys "60-70", "70-80" and "80-90"."""


@dataclass(frozen=True)
class Epoch:
    seq: int
    start_s: float
    end_s: float
    at_s: float
    """Signal time at which this was known."""
    rhythm: Rhythm
    qt: Qt
    qtv: Qtv
    twa: Twa
    quality: dict[str, float]
    """Per lead, the share of the epoch that held clean beats."""
    beats: tuple[Beat, ...] = field(default=(), repr=False)
    average: AverageBeat | None = field(default=None, repr=False, compare=False)
    overlay: Overlay | None = field(default=None, repr=False, compare=False)
