"""Breaks what a monitor depends on, with real processes, and checks that the night survives.

Each case takes a `Bench` and a running broker, fails by an exception, and returns what it saw.
The tests run the quick ones.
"""
