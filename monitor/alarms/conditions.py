"""Whether each alarm's condition holds in one second or one epoch."""

from monitor.alarms.limits import Limits
from monitor.alarms.machine import Reading
from monitor.analysis.results import Qt, Qtv, Twa, Vitals

EACH_SECOND = frozenset(
    {"no_data", "lead_off", "ventricular_rhythm", "asystole", "hr_low", "hr_high", "unreadable"}
)


def is_unremarkable(vitals: Vitals, limits: Limits) -> bool:
    """A shortcut for nearly every second of a night: none of `read_second` is present."""
    return (
        vitals.signal == "ok"
        and vitals.hr_bpm is not None
        and limits.hr_low_bpm <= vitals.hr_bpm <= limits.hr_high_bpm
        and vitals.quiet_s < limits.asystole_s
        and not vitals.ventricular
    )


def read_second(vitals: Vitals, limits: Limits) -> dict[str, Reading]:
    """An alarm comes before those it replaces, so that they never start beside it."""
    return {
        "no_data": _no_data(vitals),
        "lead_off": _lead_off(vitals),
        "ventricular_rhythm": _ventricular_rhythm(vitals, limits),
        "asystole": _asystole(vitals, limits),
        "hr_low": _rate(vitals, limits.hr_low_bpm, -1, limits),
        "hr_high": _rate(vitals, limits.hr_high_bpm, +1, limits),
        "unreadable": _unreadable(vitals),
    }


def _no_data(vitals: Vitals) -> Reading:
    if vitals.signal == "no_data":
        return Reading(True, "the source sends no samples; check the device")
    return Reading(False, "samples are arriving again")


def _lead_off(vitals: Vitals) -> Reading:
    if vitals.signal == "no_data":
        return _unmeasurable("no_data")
    if vitals.signal == "lead_off":
        return Reading(True, "no ECG; check the patient and the electrodes")
    return Reading(False, "the signal is back")


def _ventricular_rhythm(vitals: Vitals, limits: Limits) -> Reading:
    if vitals.ventricular:
        return Reading(True, "fibrillation, flutter or tachycardia", vitals.hr_bpm)
    if vitals.quiet_s >= limits.asystole_s:
        return Reading(False, "gave way to asystole")
    return _over_if_beating(vitals)


def _asystole(vitals: Vitals, limits: Limits) -> Reading:
    if vitals.ventricular:
        return Reading(False, "gave way to a ventricular rhythm")
    if vitals.quiet_s >= limits.asystole_s:
        return Reading(True, f"no beat for {vitals.quiet_s:.0f} s", round(vitals.quiet_s, 1))
    return _over_if_beating(vitals)


def _over_if_beating(vitals: Vitals) -> Reading:
    """Only a measured heart rate shows that an arrest is over."""
    if vitals.hr_bpm is None:
        return _no_rate(vitals)
    return Reading(False, "beats have returned")


def _rate(vitals: Vitals, limit_bpm: float, direction: int, limits: Limits) -> Reading:
    if vitals.hr_bpm is None:
        return _no_rate(vitals)
    excess_bpm = direction * (vitals.hr_bpm - limit_bpm)
    present = excess_bpm > 0 or _unless_recovered(excess_bpm, limits.hr_hysteresis_bpm)
    return Reading(present, f"{vitals.hr_bpm:.0f} a minute", round(vitals.hr_bpm, 1))


def _no_rate(vitals: Vitals) -> Reading:
    return _unmeasurable("too_few_beats" if vitals.signal == "ok" else vitals.signal)


def _unreadable(vitals: Vitals) -> Reading:
    """The net under the other alarms: whatever hides the heart rate, this one sounds."""
    if vitals.hr_bpm is None:
        return Reading(True, "no heart rate; check the patient and the electrodes")
    return Reading(False, "the heart rate is back")


def qtc_high(qt: Qt, limits: Limits) -> Reading:
    if qt.qtc_ms is None:
        return _unmeasurable(qt.reason)
    excess_ms = qt.qtc_ms - limits.qtc_high_ms
    present = excess_ms > 0 or _unless_recovered(excess_ms, limits.qtc_hysteresis_ms)
    return Reading(present, f"{qt.qtc_ms:.0f} ms", round(qt.qtc_ms, 1))


def qtc_rise(qt: Qt, baseline_ms: float | None, limits: Limits) -> Reading:
    if qt.qtc_ms is None or baseline_ms is None:
        return _unmeasurable(qt.reason or "collecting")
    rise_ms = qt.qtc_ms - baseline_ms
    excess_ms = rise_ms - limits.qtc_rise_ms
    present = excess_ms >= 0 or _unless_recovered(excess_ms, limits.qtc_hysteresis_ms)
    detail = f"{rise_ms:+.0f} ms from the baseline of {baseline_ms:.0f} ms"
    return Reading(present, detail, round(rise_ms, 1))


def twa_high(twa: Twa, ongoing: bool, limits: Limits) -> Reading:
    """The epochs must be running, so the hysteresis applies only once the alarm is open."""
    if twa.mma_uv is None or twa.significant is None:
        return _unmeasurable(twa.reason)
    if not twa.significant:
        return Reading(False, "no significant alternans", round(twa.mma_uv, 1))
    excess_uv = twa.mma_uv - limits.twa_high_uv
    hysteresis_uv = limits.twa_hysteresis_uv if ongoing else 0.0
    return Reading(
        excess_uv >= 0 or _unless_recovered(excess_uv, hysteresis_uv),
        f"{twa.mma_uv:.0f} µV",
        round(twa.mma_uv, 1),
        "medium" if twa.mma_uv >= limits.twa_medium_uv else "low",
    )


def qtvi_high(qtv: Qtv, limit: float, limits: Limits) -> Reading:
    if qtv.qtvi is None:
        return _unmeasurable(qtv.reason)
    excess = qtv.qtvi - limit
    present = excess > 0 or _unless_recovered(excess, limits.qtvi_hysteresis)
    return Reading(present, f"{qtv.qtvi:.2f}", round(qtv.qtvi, 2))


def cannot_measure(qt: Qt) -> Reading:
    if qt.qt_ms is None:
        return Reading(True, _in_words(qt.reason))
    return Reading(False, "QT is measured again")


def _unless_recovered(excess: float, hysteresis: float) -> bool | None:
    """The verdict on a value inside its limit: absent once past the hysteresis, else none."""
    return False if excess <= -hysteresis else None


def _unmeasurable(reason: str | None) -> Reading:
    return Reading(None, f"not measurable now ({_in_words(reason)})")


def _in_words(reason: str | None) -> str:
    words = (reason or "no_value").split("_")
    return " ".join(word.upper() if word in ("t", "qrs", "rr") else word for word in words)
