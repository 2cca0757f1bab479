"""The files that `analyze` writes beside its output."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from monitor.analysis.results import Beat
from monitor.cli.batch.settings import Settings
from monitor.journal.record import NightRecord
from monitor.messages.alarm import AlarmMessage
from monitor.messages.base import Header
from monitor.messages.epoch import EpochMessage
from monitor.messages.summary import SummaryMessage
from monitor.messages.waves import Evidence
from monitor.night import Output
from monitor.reports.output import check_destination
from streams.errors import InputError
from streams.source import SignalInfo


def path_for(asked: Path, bed: str, *inputs: str | None, several: bool) -> Path:
    """Where one source's file goes."""
    path = asked.with_stem(f"{asked.stem}-{bed}") if several else asked
    check_destination(path, inputs)
    return path


class BeatFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        with _writing(path):
            self._file = path.open("w", encoding="ascii")
            self._file.write("time_s,label\n")

    def take(self, output: Output) -> None:
        with _writing(self._path):
            self._file.writelines(f"{beat.time_s:.4f},{beat.label}\n" for beat in output.beats)

    def close(self) -> None:
        with _writing(self._path):
            self._file.close()


class ReportFile:
    """Keeps the night in memory, and writes its report when the summary comes."""

    def __init__(self, path: Path, header: Header, info: SignalInfo, settings: Settings) -> None:
        self._path, self._header, self._info = path, header, info
        self._settings = settings
        self._epochs: list[EpochMessage] = []
        self._alarms: list[AlarmMessage] = []
        self._beats: list[Beat] = []
        self._evidence: dict[str | None, Evidence] = {}

    def take(self, output: Output) -> None:
        self._beats += output.beats
        self._evidence |= {evidence.alarm_id: evidence for evidence in output.evidence}
        for message in output.messages:
            if isinstance(message, EpochMessage):
                self._epochs.append(message)
            elif isinstance(message, AlarmMessage):
                self._alarms.append(message)
            else:
                self._write(message)

    def _write(self, summary: SummaryMessage) -> None:
        # Matplotlib takes half a second to import, which only a report should pay.
        from monitor.reports.night.report import write_report

        record = NightRecord(
            header=self._header,
            started=self._info.start_time,
            sex=self._settings.sex,
            formula=self._settings.formula,
            limits=asdict(self._settings.limits),
            leads=self._info.leads,
            rate_hz=self._info.rate_hz,
            notes=self._info.notes,
            epochs=self._epochs,
            alarms=self._alarms,
            evidence=list(self._evidence.values()),
            beats=self._beats,
            alternans_index=summary.alternans_index,
            summary=summary,
        )
        write_report(record, self._path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another place."
        ) from error
