"""Stand-ins for patients and hardware."""

from simulators.patient import Fault, Patient
from simulators.scripts import ramp, steps
from simulators.shapes import LEADS
from simulators.source import SimulatedSource

__all__ = ["LEADS", "Fault", "Patient", "SimulatedSource", "ramp", "steps"]
