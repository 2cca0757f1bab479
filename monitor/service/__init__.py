"""The asyncio shell around each bed: sources in, journal and broker out.

Each bed has one thread, on which its source, analysis and storage run (`bed`), and a few tasks on
the event loop, which pace it and talk to the broker (`runner`, `publisher`).
"""

from monitor.service.ward import run_ward

__all__ = ["run_ward"]
