"""Which of the streams in an XDF file is the ECG. Two devices may be two people."""

from collections.abc import Mapping, Sequence

from streams.channels import find_ecg
from streams.errors import InputError
from streams.lsl.description import Description
from streams.montage import Montage, has_leads
from streams.text import listing


def choose_stream(
    name: str, streams: Mapping[int, Description], leads: Sequence[str], unit: str | None
) -> tuple[int, Montage]:
    """A lead may be written `STREAM/CHANNEL`, or `STREAM/` for every ECG lead of that stream."""
    signals = {key: stream for key, stream in streams.items() if not stream.unfit_reason}
    if not signals:
        raise InputError(f"{name} holds no stream with a sampling rate, so it has no ECG.")
    named = {key: _without_stream_name(stream, leads) for key, stream in signals.items()}
    wanted = {key: found for key, found in named.items() if found is not None}
    wanted = wanted or dict.fromkeys(signals, leads)
    if len(wanted) > 1:
        wanted = {key: found for key, found in wanted.items() if _offers(signals[key], found)}
    if len(wanted) != 1:
        raise _no_single_stream(name, [signals[key] for key in wanted or signals], bool(wanted))
    ((key, found),) = wanted.items()
    return key, signals[key].choose(f"The stream {signals[key].name} in {name}", found, unit)


def _without_stream_name(stream: Description, leads: Sequence[str]) -> Sequence[str] | None:
    """The channels asked of this stream, or None unless every lead names it."""
    parts = [lead.rpartition("/") for lead in leads]
    if not parts or not all(slash and stream.answers_to(prefix) for prefix, slash, _ in parts):
        return None
    return [channel for _, _, channel in parts if channel]


def _offers(stream: Description, leads: Sequence[str]) -> bool:
    return has_leads(stream.channels, leads) if leads else bool(find_ecg(stream.channels))


def _no_single_stream(name: str, streams: Sequence[Description], several: bool) -> InputError:
    unique = [stream.unique_name(streams) or stream.name for stream in streams]
    problem = "several streams that could be the ECG" if several else "no such ECG channel. It has"
    return InputError(
        f"{name} has {problem}: {listing(unique)}. "
        "Choose with --lead STREAM/CHANNEL, or --lead STREAM/ for a stream's ECG leads."
    )
