"""The table of alarms: what each is called, how urgent it is, and how it is timed."""

from functools import partial

from monitor.alarms.limits import Limits
from monitor.alarms.machine import Rule

FAULT_TITLES = {
    "broker_down": "Broker down",
    "storage_failed": "Storage failed",
    "analysis_failed": "Analysis failed",
    "falling_behind": "Falling behind",
    "bed_conflict": "Bed conflict",
}

SIGNAL_RECOVERY_S = 3.0
"""Long enough that a loose contact gives one alarm, short enough to confirm a repair."""

_NO_SIGNAL = ("no_data", "lead_off")
_ARREST = ("asystole", "ventricular_rhythm")


def all_rules(limits: Limits, qtvi_high: float) -> list[Rule]:
    faults = [Rule(code, title, "technical", "medium") for code, title in FAULT_TITLES.items()]
    return _heart(limits) + _repolarization(limits, qtvi_high) + _signal(limits) + faults


def _heart(limits: Limits) -> list[Rule]:
    rule = partial(
        Rule,
        kind="physiological",
        recovery_s=limits.fast_recovery_s,
        dropout_s=limits.fast_dropout_s,
    )
    rate = partial(rule, priority="medium", replaced_by=_ARREST)
    return [
        rule("asystole", "Asystole", priority="high", limit=limits.asystole_s),
        rule(
            "ventricular_rhythm",
            "Ventricular rhythm",
            priority="high",
            delay_s=limits.ventricular_delay_s,
        ),
        rate("hr_low", "Heart rate low", limit=limits.hr_low_bpm, delay_s=limits.hr_low_delay_s),
        rate(
            "hr_high", "Heart rate high", limit=limits.hr_high_bpm, delay_s=limits.hr_high_delay_s
        ),
    ]


def _repolarization(limits: Limits, qtvi_high: float) -> list[Rule]:
    rule = partial(
        Rule,
        kind="physiological",
        recovery_s=limits.slow_recovery_s,
        dropout_s=limits.slow_dropout_s,
    )
    qtc = partial(rule, priority="medium", delay_s=limits.qtc_delay_s)
    low = partial(rule, priority="low")
    return [
        qtc("qtc_high", "QTc high", limit=limits.qtc_high_ms),
        qtc(
            "qtc_rise",
            "QTc rise",
            limit=limits.qtc_rise_ms,
            replaced_by=("qtc_high",),
            counts_while_replaced=True,
        ),
        low("twa_high", "TWA high", limit=limits.twa_high_uv, delay_s=limits.twa_delay_s),
        low("qtvi_high", "QTVI high", limit=qtvi_high, delay_s=limits.qtvi_delay_s),
    ]


def _signal(limits: Limits) -> list[Rule]:
    rule = partial(
        Rule,
        kind="technical",
        priority="medium",
        recovery_s=SIGNAL_RECOVERY_S,
        dropout_s=limits.fast_dropout_s,
    )
    return [
        rule("no_data", "No data", delay_s=limits.no_data_delay_s),
        rule("lead_off", "Lead off", delay_s=limits.lead_off_delay_s, replaced_by=("no_data",)),
        rule(
            "unreadable",
            "ECG unreadable",
            delay_s=limits.unreadable_delay_s,
            recovery_s=limits.fast_recovery_s,
            # Rhythmic artefact passes for a pulse now and then.
            drains=True,
            replaced_by=_NO_SIGNAL + _ARREST,
        ),
        rule(
            "cannot_measure",
            "Cannot measure QT",
            priority="low",
            delay_s=limits.cannot_measure_delay_s,
            recovery_s=limits.slow_recovery_s,
            replaced_by=("unreadable", *_NO_SIGNAL, *_ARREST),
        ),
    ]
