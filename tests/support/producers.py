"""Plain pylsl outlets that describe themselves and send as real devices' programs do."""

import time
from dataclasses import dataclass

import numpy as np

from streams.lsl import library

PATIENCE_S = 30


@dataclass(frozen=True)
class Producer:
    kind: str = "ECG"
    rate_hz: float = 250
    channels: tuple = ({"label": "ECG", "unit": "microvolts"},)
    """Empty dicts give a stream with no description."""
    number_type: str = "float32"
    source_id: str = "fixed-id"
    serial_number: str = ""
    ecg_column: int = 0
    microvolts_per_number: float = 1
    burst: int = 25
    drift: float = 1.0001
    bunched: bool = False

    def open(self, name):
        pylsl = library.load()
        info = pylsl.StreamInfo(
            name, self.kind, len(self.channels), self.rate_hz, self.number_type, self.source_id
        )
        if any(self.channels):
            channels = info.desc().append_child("channels")
            for facts in self.channels:
                channel = channels.append_child("channel")
                for key, value in facts.items():
                    channel.append_child_value(key, value)
        if self.serial_number:
            acquisition = info.desc().append_child("acquisition")
            acquisition.append_child_value("serial_number", self.serial_number)
        return pylsl.StreamOutlet(info)

    def send(self, outlet, ecg_uv, first=0):
        """Send at once, stamped as the bursts would be on arrival. Other channels count up."""
        numbers = np.tile(np.arange(len(ecg_uv), dtype=float)[:, None] % 16, len(self.channels))
        numbers[:, self.ecg_column] = ecg_uv / self.microvolts_per_number
        delays_s = np.random.default_rng(first).uniform(0, 0.03, len(numbers))
        for start in range(0, len(numbers), self.burst):
            burst = numbers[start : start + self.burst]
            sampled_s = (first + start + len(burst)) / (self.rate_hz * self.drift)
            arrival_s = 1000 + sampled_s + delays_s[start]
            bunch_s = arrival_s + np.arange(len(burst)) * 1e-5
            outlet.push_chunk(burst, bunch_s.tolist() if self.bunched else arrival_s)


def read_until(source, is_done, meanwhile=lambda: None):
    """Poll a live source until `is_done(chunks)`. Returns the chunks that held samples."""
    chunks, deadline = [], time.monotonic() + PATIENCE_S
    while not is_done(chunks):
        assert time.monotonic() < deadline, f"timed out; the source says: {source.problem}"
        meanwhile()
        chunk = source.read()
        if len(chunk.samples_uv):
            chunks.append(chunk)
        else:
            time.sleep(0.02)
    return chunks


def read_samples(source, count):
    return read_until(source, lambda chunks: sum(len(c.samples_uv) for c in chunks) >= count)
