"""What follows from a night's stored messages."""

from dataclasses import replace
from pathlib import Path

from monitor.journal.record import NightRecord
from monitor.messages.summary import SummaryMessage
from monitor.summary import Tally
from monitor.summary.alarms import AlarmLog, Episode
from streams.sleep.opening import open_hypnogram
from streams.source import SignalInfo


def summarize(record: NightRecord) -> SummaryMessage:
    """Made afresh, since the night may still be open or have been scored afterwards."""
    tally = Tally()
    for epoch in record.epochs:
        tally.add(epoch)
    for alarm in record.alarms:
        tally.add(alarm)
    return tally.summary(record.header, record.alternans_index)


def alarm_episodes(record: NightRecord) -> list[Episode]:
    log = AlarmLog()
    for alarm in record.alarms:
        log.add(alarm)
    return log.episodes


def rescored(record: NightRecord, hypnogram: Path | None) -> NightRecord:
    """The night with the stages and events of a hypnogram file in place of its own."""
    if hypnogram is None or not record.epochs:
        return record
    end_s = record.epochs[-1].end_s
    info = SignalInfo(record.rate_hz, record.leads, record.header.origin, record.started, end_s)
    sleep = open_hypnogram(hypnogram, info)
    epochs = [
        epoch.model_copy(
            update={
                "stage": sleep.stage(epoch.start_s, epoch.end_s),
                "events": sleep.events(epoch.start_s, epoch.end_s),
            }
        )
        for epoch in record.epochs
    ]
    return replace(record, epochs=epochs, notes=(*record.notes, "The night was scored afterwards."))
