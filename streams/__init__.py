"""Signals and messages in and out. Knows no cardiology."""
