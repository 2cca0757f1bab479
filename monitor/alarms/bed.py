"""The alarms of one patient's night."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from monitor.alarms import conditions
from monitor.alarms.baseline import Baseline
from monitor.alarms.limits import Limits
from monitor.alarms.machine import AlarmChange, Machine, Priority, Reading
from monitor.alarms.rules import all_rules
from monitor.analysis.results import Epoch, Vitals

SNAPSHOT_VERSION = 1

FAULT_TEXT_LENGTH = 500
"""An error's text can be of any length, and a message's cannot."""


class BedAlarms:
    """Each method that takes an event returns the changes it caused, in order."""

    def __init__(self, limits: Limits, sex: str) -> None:
        self._limits = limits
        self._qtvi_high = limits.qtvi_high_male if sex == "male" else limits.qtvi_high_female
        self._baseline = Baseline()
        reminder_s: dict[Priority, float] = {
            "high": limits.high_reminder_s,
            "medium": limits.medium_reminder_s,
            "low": limits.low_reminder_s,
        }
        self._machine = Machine(all_rules(limits, self._qtvi_high), reminder_s)

    @property
    def active(self) -> tuple[AlarmChange, ...]:
        """The open alarms with their latest values, the most urgent first."""
        return self._machine.active

    @property
    def qtc_baseline_ms(self) -> float | None:
        return self._baseline.qtc_ms

    @property
    def shown_limits(self) -> dict[str, float]:
        """The limits that a station draws beside the values."""
        names = ("hr_low_bpm", "hr_high_bpm", "qtc_high_ms", "qtc_rise_ms", "twa_high_uv")
        shown = {name: getattr(self._limits, name) for name in names}
        return shown | {"qtvi_high": self._qtvi_high}

    def on_vitals(self, vitals: Vitals) -> list[AlarmChange]:
        idle = self._machine.is_idle(conditions.EACH_SECOND)
        if idle and conditions.is_unremarkable(vitals, self._limits):
            return self._machine.remind(vitals.at_s)
        return self._observe(conditions.read_second(vitals, self._limits), 1.0, vitals.at_s)

    def on_epoch(self, epoch: Epoch) -> list[AlarmChange]:
        limits, span_s = self._limits, epoch.end_s - epoch.start_s
        readings = {
            "qtc_high": conditions.qtc_high(epoch.qt, limits),
            "qtc_rise": conditions.qtc_rise(epoch.qt, self._baseline.qtc_ms, limits),
            "twa_high": conditions.twa_high(
                epoch.twa, self._machine.is_ongoing("twa_high"), limits
            ),
            "qtvi_high": conditions.qtvi_high(epoch.qtv, self._qtvi_high, limits),
            "cannot_measure": conditions.cannot_measure(epoch.qt),
        }
        self._baseline.add(epoch.qt.qtc_ms, span_s, limits.qtc_baseline_s)
        return self._observe(readings, span_s, epoch.at_s)

    def acknowledge(self, alarm_id: str | None, by: str, at_s: float) -> list[AlarmChange]:
        """Silence one alarm, or all of them. An id that is no longer open changes nothing."""
        return self._machine.acknowledge(alarm_id, by, at_s)

    def reset_baseline(self, at_s: float) -> list[AlarmChange]:
        self._baseline = Baseline()
        return self._machine.withdraw("qtc_rise", "the baseline was reset", at_s)

    def report_fault(self, code: str, text: str | None, at_s: float) -> list[AlarmChange]:
        """Raise a technical alarm at once, or end it if `text` is None. Repeats are harmless."""
        if text is None:
            return self._machine.withdraw(code, "resolved", at_s)
        fault = Reading(True, text[:FAULT_TEXT_LENGTH])
        return self._observe({code: fault}, self._limits.no_data_delay_s, at_s)

    def close(self, at_s: float) -> list[AlarmChange]:
        """End every alarm, saying that the monitoring ended and not its cause."""
        return [
            change
            for alarm in self.active
            for change in self._machine.withdraw(alarm.code, "open when monitoring ended", at_s)
        ]

    def snapshot(self) -> dict[str, Any]:
        return {
            "version": SNAPSHOT_VERSION,
            "baseline": asdict(self._baseline),
            "machine": self._machine.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        if snapshot["version"] != SNAPSHOT_VERSION:
            raise ValueError(
                f"The alarm state has version {snapshot['version']}, and this release reads "
                f"version {SNAPSHOT_VERSION}. Upgrade repolwatch, or start a new night."
            )
        baseline = snapshot["baseline"]
        self._baseline = Baseline(**{**baseline, "collected_ms": list(baseline["collected_ms"])})
        self._machine.restore(snapshot["machine"])

    def _observe(
        self, readings: Mapping[str, Reading], span_s: float, at_s: float
    ) -> list[AlarmChange]:
        changes = []
        for code, reading in readings.items():
            changes += self._machine.observe(code, reading, span_s, at_s)
        return changes + self._machine.remind(at_s)
