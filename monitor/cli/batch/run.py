"""Runs sources through their nights at full speed."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.cli.batch.files import BeatFile, ReportFile, path_for
from monitor.cli.batch.printers import PRINTERS, Printer
from monitor.cli.batch.progress import progress_bar
from monitor.cli.batch.settings import Settings, locate, settings_of
from monitor.cli.batch.two_cores import quickest_engine
from monitor.cli.sources import open_source
from monitor.config import bed_names
from monitor.messages.base import Header, Sex
from monitor.night import Night, Output
from streams.errors import InputError
from streams.sleep import open_sleep
from streams.source import SignalInfo, Source

log = logging.getLogger(__name__)

_WARD = "ward"
_LIVE_POLL_S = 0.2


@dataclass(frozen=True)
class Job:
    leads: Sequence[str]
    unit: str | None
    sex: Sex | None
    formula: str | None
    hypnogram: str | None
    beats: Path | None
    report: Path | None


def analyse_all(specs: Sequence[str], job: Job, style: str) -> bool:
    """Whether every source could be analysed. A bad one among several does not stop the rest."""
    printer, failed = PRINTERS[style](), 0
    for spec, bed in zip(specs, bed_names(specs), strict=True):
        try:
            _analyse(locate(spec), bed, job, printer, several=len(specs) > 1)
        except InputError as error:
            if len(specs) == 1:
                raise
            log.error("Error: %s", error)
            failed += 1
    if failed:
        log.error("%d of %d sources could not be analysed.", failed, len(specs))
    return not failed


def _analyse(spec: str, bed: str, job: Job, printer: Printer, *, several: bool) -> None:
    with ExitStack() as stack:
        source = stack.enter_context(closing(open_source(spec, job.leads, job.unit)))
        settings = _settings(spec, job, source.info)
        info = replace(source.info, notes=(*settings.notes, *source.info.notes))
        header = header_of(bed, info)
        night = Night(
            header,
            info,
            sex=settings.sex,
            formula=settings.formula,
            limits=settings.limits,
            sleep=settings.sleep,
            make_engine=stack.enter_context(quickest_engine(info.duration_s)),
        )
        takers: list[Callable[[Output], None]] = [printer.take]
        if job.beats:
            beats = BeatFile(path_for(job.beats, bed, spec, job.hypnogram, several=several))
            takers.append(stack.enter_context(closing(beats)).take)
        if job.report:
            path = path_for(job.report, bed, spec, job.hypnogram, several=several)
            takers.append(ReportFile(path, header, info, settings).take)
        for note in info.notes:
            log.warning("Note: %s", note)
        printer.begin(header, info)
        advance = stack.enter_context(progress_bar(bed, info.duration_s))
        for output in outputs(source, night):
            for take in takers:
                take(output)
            advance(night.at_s)


def _settings(spec: str, job: Job, info: SignalInfo) -> Settings:
    own = settings_of(spec)
    sleep = open_sleep(job.hypnogram, spec, info) or own.sleep
    return replace(own, sex=job.sex or own.sex, formula=job.formula or own.formula, sleep=sleep)


def header_of(bed: str, info: SignalInfo) -> Header:
    """The night's id comes from the recording alone, so that two runs give the same output."""
    night = f"{bed}-{info.start_time:%Y%m%d-%H%M%S}" if info.start_time else bed
    return Header(ward=_WARD, bed=bed, night=night, origin=info.origin)


def outputs(source: Source, night: Night) -> Iterator[Output]:
    """A source without an end is ended by Ctrl-C, and its night is still closed."""
    try:
        while (chunk := source.read()) is not None:
            if not source.info.calibrated:
                night.mark_nominal()
            yield night.feed(chunk)
            if source.info.duration_s is None:
                time.sleep(_LIVE_POLL_S)
    except KeyboardInterrupt:
        if source.info.duration_s is not None:
            raise
    yield night.finish()
