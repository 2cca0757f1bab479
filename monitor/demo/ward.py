"""Runs the stories through the real monitor, in a folder that goes when the demo does."""

import secrets
import tempfile
from collections.abc import Awaitable, Callable
from datetime import datetime, timedelta
from pathlib import Path

from monitor.config import BedConfig, WardConfig
from monitor.demo.past import Past
from monitor.demo.stories import NOW_S, STORIES, Story
from monitor.service import run_ward
from simulators import SimulatedSource
from simulators.device import Device
from streams.mqtt.settings import BrokerSettings
from streams.source import Source

WARD = "demo"

_HEAD_START_S = NOW_S + 5
"""An epoch is measured a few seconds after its end, and the station should open on a fresh one."""
_SCORED_S = 12 * 3600
_SCORING_EPOCH_S = 30


async def run_demo(
    station: Callable[[BrokerSettings], Awaitable[None]], *, through_lsl: bool = False
) -> None:
    """Return when `station` does."""
    began = datetime.now().astimezone() - timedelta(seconds=_HEAD_START_S)
    numbers = {story.bed: number for number, story in enumerate(STORIES)}
    past = Past()

    async def open_station(broker: BrokerSettings) -> None:
        await past.wait()
        await station(broker)

    def open_source(bed: BedConfig) -> Source:
        return _device(numbers[bed.name], began, through_lsl)

    with tempfile.TemporaryDirectory(prefix="repolwatch-demo-") as name:
        folder = Path(name)
        beds = tuple(_bed(story, folder) for story in STORIES)
        ward = WardConfig(WARD, data_dir=folder, record=False, beds=beds)
        await run_ward(ward, open_source, station=open_station, on_message=past.hear)


def _bed(story: Story, folder: Path) -> BedConfig:
    hypnogram = folder / f"{story.bed}.csv"
    stages = map(story.sleep.stage, range(0, _SCORED_S, _SCORING_EPOCH_S))
    hypnogram.write_text("\n".join(["stage", *stages]))
    return BedConfig(story.bed, "sim:demo", sex=story.sex, hypnogram=str(hypnogram))


def _device(number: int, began: datetime, through_lsl: bool) -> Source:
    patient = SimulatedSource(STORIES[number].patient, seed=number, start_time=began)
    device = Device(patient, head_start_s=_HEAD_START_S)
    if not through_lsl:
        return device
    from monitor.demo.through_lsl import ThroughLsl

    stream_name = f"repolwatch-demo-{number + 1}-{secrets.token_hex(3)}"
    return ThroughLsl(device, stream_name, _HEAD_START_S)
