"""What the user asks of a monitor. Only the monitor's next state shows that it was done."""

import secrets
from dataclasses import dataclass
from typing import Literal

from monitor.dashboard.model.alarm import BedKey
from monitor.dashboard.model.bed import Bed
from monitor.messages.station import CommandMessage, StateMessage

Action = Literal["acknowledge", "reset_baseline", "new_night", "history"]


@dataclass(frozen=True)
class Request:
    bed: BedKey
    night: str
    """The night that the user was looking at, so that the next patient is never touched."""
    action: Action
    alarm_id: str | None = None
    from_seq: int = 0

    def command(self, state: StateMessage, by: str) -> CommandMessage:
        """Dated by the monitor's own clock, so that the station's may be wrong."""
        return CommandMessage(
            id=secrets.token_hex(8),
            night=self.night,
            sent=state.sent,
            by=by,
            action=self.action,
            alarm_id=self.alarm_id,
            from_seq=self.from_seq,
        )

    def is_done(self, bed: Bed, now: float) -> bool:
        if self.action == "acknowledge":
            return not any(each.calling and each.id == self.alarm_id for each in bed.alarms(now))
        if self.action == "reset_baseline":
            return bed.state is not None and bed.state.qtc_baseline_ms is None
        return bed.header.night != self.night
