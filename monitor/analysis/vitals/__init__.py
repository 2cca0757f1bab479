"""The fast path: what each second says about the heart and the lead."""

from monitor.analysis.vitals.tracker import VitalsTracker

__all__ = ["VitalsTracker"]
