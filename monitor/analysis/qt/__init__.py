"""QT, QTc and Tp-e from each epoch's average beat, and QT variability over five minutes."""

from monitor.analysis.qt.correction import FORMULAS
from monitor.analysis.qt.meter import QtMeter
from monitor.analysis.qt.variability import VariabilityMeter

__all__ = ["FORMULAS", "QtMeter", "VariabilityMeter"]
