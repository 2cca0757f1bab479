"""The report on one night."""

from pathlib import Path

from monitor.journal.record import NightRecord


def write_report(record: NightRecord, path: Path) -> None:
    """Write one HTML file that works offline."""
    # Matplotlib takes half a second to import, which an analysis without a report should not pay.
    from monitor.reports.night.report import write

    write(record, path)
