"""Stays with one device through lost connections, and never moves to another."""

import logging
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streams.errors import InputError
from streams.lsl.connection import Connection, StreamLostError
from streams.lsl.description import Description
from streams.lsl.discovery import FORGET_S, Sighting, sightings

logger = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 0.8  # taken twice, within the 2 s that a read may block
LOOK_AROUND_S = 1.0
REDIAL_S = 15.0  # a connection that the other end dropped unheard looks merely silent
SURELY_FORGOTTEN_S = FORGET_S + 1.0

_ANOTHER_DEVICE = (
    "is gone, and the stream that now has its name comes from another device. "
    "Bring the first back, or restart this bed to accept the new one"
)
_TWO_DEVICES = (
    "cannot be told from a second device of the same name, so neither is chosen. "
    "Give each device its own stream name, and restart this bed"
)


class DeviceLink:
    def __init__(self, connection: Connection, gone_uids: set[str]) -> None:
        """`gone_uids` are streams of the same name that are still listed but do not answer."""
        self.description = connection.description
        self._connection: Connection | None = connection
        self._gone_uids = gone_uids
        self._refused: dict[str, str] = {}
        self._has_twin = False
        self._own_did_not_answer = False
        self._obstacle: str | None = None
        self._dialled_at = self._looked_at = time.monotonic()

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    @property
    def why_silent(self) -> str:
        state = "is open but sends nothing" if self.is_connected else "is gone; waiting for it"
        return f"The LSL stream {self.description.name} {self._obstacle or state}."

    def pull(self, wait_s: float) -> tuple[NDArray[Any], NDArray[np.float64]] | None:
        """The samples that have arrived and their timestamps, if there are any."""
        if self._connection is None:
            return None
        try:
            numbers, stamps_s = self._connection.pull(wait_s)
        except StreamLostError:
            self.close()
            return None
        if not len(stamps_s):
            return None
        self._obstacle, self._dialled_at = None, time.monotonic()
        if not self._has_twin and self._is_time_to_look():
            self._look_for_twin()
        return numbers, stamps_s

    def search(self) -> None:
        """Reconnect if the device is back, and otherwise find out what stands in the way."""
        if not self._is_time_to_look():
            return
        namesakes = self._namesakes()
        own = next((s for s in namesakes if s.description.uid == self.description.uid), None)
        others = [sighting for sighting in namesakes if sighting is not own]
        if own and others and self._own_did_not_answer:
            own = None  # a restarted device's old stream stays listed for some seconds
        self._own_did_not_answer = False
        if own and (not self.is_connected or time.monotonic() - self._dialled_at > REDIAL_S):
            self._own_did_not_answer = not self._dial(own)
        else:
            self._consider(others, own_is_there=own is not None)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None

    def _consider(self, others: list[Sighting], *, own_is_there: bool) -> None:
        matching = [s for s in others if s.description.address == self.description.address]
        if not matching:
            self._obstacle = _ANOTHER_DEVICE if others and not own_is_there else None
        elif self._has_twin:
            self._obstacle = _TWO_DEVICES
        elif own_is_there or len(matching) > 1:
            # One of them may be a dead stream that is still listed, which only waiting shows.
            if time.monotonic() - max(s.first_seen_at for s in matching) > SURELY_FORGOTTEN_S:
                self._obstacle, self._has_twin = _TWO_DEVICES, len(matching) > 1
        elif (uid := matching[0].description.uid) in self._refused:
            self._obstacle = self._refused[uid]
        else:
            self._dial(matching[0])

    def _is_time_to_look(self) -> bool:
        if time.monotonic() - self._looked_at < LOOK_AROUND_S:
            return False
        self._looked_at = time.monotonic()
        return True

    def _namesakes(self) -> list[Sighting]:
        named = [s for s in sightings() if s.description.name == self.description.name]
        uids = {sighting.description.uid for sighting in named}
        self._gone_uids &= uids
        self._refused = {uid: why for uid, why in self._refused.items() if uid in uids}
        return [sighting for sighting in named if sighting.description.uid not in self._gone_uids]

    def _look_for_twin(self) -> None:
        """A lookalike that exists while our device is sending is certainly another device."""
        own = self.description
        others = (sighting.description for sighting in self._namesakes())
        if any(other.address == own.address and other.uid != own.uid for other in others):
            self._has_twin = True
            logger.warning(
                "A second LSL stream looks exactly like %s. This bed stays with the first, and "
                "will not reconnect if that restarts. Give each device its own stream name.",
                own.name,
            )

    def _dial(self, sighting: Sighting) -> bool:
        uid, self._dialled_at = sighting.description.uid, time.monotonic()
        try:
            connection = Connection(sighting, CONNECT_TIMEOUT_S)
            if change := _what_changed(self.description, connection.description):
                self._obstacle = self._refused[uid] = change
                return False
            connection.start()
        except StreamLostError:
            return False  # still silent, which is being reported; the next look tries again
        except InputError as error:
            self._obstacle = f"cannot be used. {str(error).removesuffix('.')}"
            return False
        self.close()
        if uid != self.description.uid:
            self._gone_uids.add(self.description.uid)
        self._connection, self.description = connection, connection.description
        self._obstacle = None
        return True


def _what_changed(old: Description, new: Description) -> str | None:
    remedy = "Set it back, or restart this bed"
    if (new.serial_number, new.origin, new.is_ours) != (old.serial_number, old.origin, old.is_ours):
        return _ANOTHER_DEVICE
    if new.rate_hz != old.rate_hz:
        return f"is back at {new.rate_hz:g} Hz instead of {old.rate_hz:g} Hz. {remedy}"
    if (new.channels, new.scales) != (old.channels, old.scales) or new.unfit_reason:
        return f"is back with other channels or units. {remedy}"
    return None
