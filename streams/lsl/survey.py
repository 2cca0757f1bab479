"""Every LSL stream in reach, and what monitoring it would do."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from streams.errors import InputError
from streams.lsl.connection import Connection, StreamLostError
from streams.lsl.description import Description
from streams.lsl.discovery import Sighting, sightings

ANSWER_TIMEOUT_S = 3.0
ASKED_AT_ONCE = 8


@dataclass(frozen=True)
class Finding:
    source: str
    """What to give as SOURCE."""
    description: Description
    remarks: tuple[str, ...]


def survey(wait_s: float) -> list[Finding]:
    """Fetch descriptions only, so that a replay waiting for its monitor does not start."""
    deadline = time.monotonic() + wait_s
    sightings()
    time.sleep(max(0.0, deadline - time.monotonic()))
    found = sightings()
    everyone = [sighting.description for sighting in found]
    with ThreadPoolExecutor(ASKED_AT_ONCE) as pool:
        findings = pool.map(lambda sighting: _examine(sighting, everyone), found)
    return sorted(findings, key=lambda finding: finding.source)


def _examine(sighting: Sighting, everyone: Sequence[Description]) -> Finding:
    stream = sighting.description
    name = stream.unique_name(everyone)
    source = f"lsl:{name or stream.name}"
    remarks = [] if name else ["It cannot be told from another stream. Give each its own name."]
    try:
        stream = Connection(sighting, ANSWER_TIMEOUT_S).description
        if stream.unfit_reason:
            remarks.append(f"Not ECG: {stream.unfit_reason}.")
        else:
            info = stream.signal_info(stream.choose("It", (), None))
            remarks += [f"ECG leads: {', '.join(info.leads)}", *info.notes]
    except StreamLostError:
        remarks.append("It is announced but does not answer. Check its program and the firewall.")
    except InputError as error:
        remarks.append(str(error))
    return Finding(source, stream, tuple(remarks))
