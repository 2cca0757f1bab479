"""The engine's first stage: samples at any rate in, whole seconds with their QRS complexes out."""

from monitor.analysis.front.stage import Front

__all__ = ["Front"]
