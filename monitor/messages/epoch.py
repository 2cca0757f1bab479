"""The measurements of one 30-s epoch."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from monitor.messages.base import Header, Model, Name


class RhythmGroup(Model):
    hr_bpm: float | None = None
    rr_ms: float | None = None
    beats: int = 0
    ectopic_beats: int = 0
    reason: Name | None = None


class QtGroup(Model):
    qt_ms: float | None = None
    tpe_ms: float | None = None
    qtc_ms: float | None = None
    qtc: dict[Name, float | None] | None = None
    qrs_ms: float | None = None
    lead: Name | None = None
    reason: Name | None = None


class QtvGroup(Model):
    qtvi: float | None = None
    sdqt_ms: float | None = None
    sdnn_ms: float | None = None
    qtvi_tangent: float | None = None
    sdqt_tangent_ms: float | None = None
    t_amplitude_uv: float | None = None
    window_s: float = 0.0
    reason: Name | None = None
    tangent_reason: Name | None = None


class TwaGroup(Model):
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
    beats: int = 0
    lead: Name | None = None
    reason: Name | None = None


class EpochMessage(Header):
    type: Literal["epoch"] = "epoch"
    seq: int = Field(ge=0)
    start_s: float
    end_s: float
    time: datetime | None
    """Clock time of `start_s`; null where a recording states none."""
    stage: Literal["W", "N1", "N2", "N3", "R"] | None = None
    events: tuple[Name, ...] = ()
    calibrated: bool = True
    """False where microvolt values are nominal."""
    quality: dict[Name, float] = Field(default_factory=dict)
    """Per lead, the share of the epoch that held clean beats."""
    rhythm: RhythmGroup
    qt: QtGroup
    qtv: QtvGroup
    twa: TwaGroup
