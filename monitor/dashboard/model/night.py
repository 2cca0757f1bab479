"""What a station has heard of one night, with every repeat dropped."""

from dataclasses import dataclass, field

from monitor.dashboard.model.trend import Trend
from monitor.messages.alarm import AlarmMessage
from monitor.messages.epoch import EpochMessage
from monitor.messages.station import HistoryMessage, TrendPoint
from monitor.messages.waves import BeatShapes

_KEPT_ALARMS = 500
_SEQS_KEPT_PER_ALARM = 200


@dataclass
class AlarmStory:
    first: AlarmMessage
    latest: AlarmMessage
    acknowledged_by: str | None = None
    """Outlasts the reminder that asks for attention again."""
    seqs: set[int] = field(default_factory=set)


class NightSoFar:
    def __init__(self) -> None:
        self.trend = Trend()
        self.epoch: EpochMessage | None = None
        self.shapes: BeatShapes | None = None
        self.alarms: dict[str, AlarmStory] = {}

    def add_epoch(self, epoch: EpochMessage) -> bool:
        """Keep an epoch, and say whether it was new."""
        is_new = self.trend.add(TrendPoint.of(epoch))
        is_latest = self.epoch is None or epoch.seq > self.epoch.seq
        if is_latest:
            self.epoch = epoch
        return is_new or is_latest

    def add_alarm(self, message: AlarmMessage) -> bool:
        """Keep an alarm's change, and say whether it was new."""
        story = self.alarms.setdefault(message.id, AlarmStory(message, message))
        if message.seq in story.seqs:
            return False
        story.seqs.add(message.seq)
        if message.seq < story.first.seq:
            story.first = message
        if message.seq > story.latest.seq:
            story.latest = message
        story.acknowledged_by = message.acknowledged_by or story.acknowledged_by
        if len(story.seqs) > _SEQS_KEPT_PER_ALARM:
            story.seqs.remove(min(story.seqs))
        if len(self.alarms) > _KEPT_ALARMS:
            del self.alarms[min(self.alarms, key=lambda id_: self.alarms[id_].latest.seq)]
        return True

    def add_shapes(self, shapes: BeatShapes | None) -> None:
        if shapes is not None and (self.shapes is None or shapes.seq >= self.shapes.seq):
            self.shapes = shapes

    def add_history(self, page: HistoryMessage) -> list[EpochMessage | AlarmMessage]:
        """Keep a page of history, and return what in it was news."""
        news: list[EpochMessage | AlarmMessage] = [
            alarm for alarm in page.alarms if self.add_alarm(alarm)
        ]
        for alarm in page.alarms:
            # A state repeats an alarm's start under the same number, but with the latest value.
            if alarm.phase == "start" and alarm.id in self.alarms:
                self.alarms[alarm.id].first = alarm
        for point in page.points:
            self.trend.add(point)
        if page.latest is not None and self.add_epoch(page.latest):
            news.append(page.latest)
        self.add_shapes(page.shapes)
        return news
