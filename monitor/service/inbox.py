"""Hands what the broker brings to the bed it is for."""

import logging
from collections.abc import Mapping

from monitor.config import WardConfig
from monitor.messages import topics
from monitor.messages.parse import BadMessageError, parse
from monitor.messages.station import CommandMessage, StateMessage
from monitor.service.runner import BedRunner
from streams.mqtt.link import Delivery, Link

log = logging.getLogger(__name__)


def subscriptions(ward: WardConfig) -> list[tuple[str, int]]:
    """A monitor listens to its own beds' states, to notice another that publishes them too."""
    kinds: tuple[topics.Kind, ...] = ("command", "state")
    return [topics.subscription(kind, ward.ward, bed.name) for bed in ward.beds for kind in kinds]


async def dispatch(link: Link, ward: str, runners: Mapping[str, BedRunner]) -> None:
    was_down = False
    async for event in link:
        if isinstance(event, Delivery):
            _deliver(event, ward, runners)
        elif event.problem:
            was_down = True
            log.warning("%s Monitoring goes on, and messages wait in the journal.", event.problem)
        elif was_down:
            log.info("Connected to the broker.")
            for runner in runners.values():
                runner.publisher.wake(urgent=True)


def _deliver(delivery: Delivery, ward: str, runners: Mapping[str, BedRunner]) -> None:
    address = topics.address(delivery.topic)
    if address is None or address.ward != ward or address.bed not in runners:
        return
    if not delivery.payload:
        return  # This is how a retained message is deleted.
    try:
        message = parse(delivery.topic, delivery.payload)
    except BadMessageError as error:
        log.warning("%s", error)
        return
    if isinstance(message, CommandMessage):
        runners[address.bed].receive_command(message, retained=delivery.retained)
    elif isinstance(message, StateMessage):
        runners[address.bed].receive_state(message)
