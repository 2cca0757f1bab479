"""Accuracy, speed and fault benchmarks. Run `python -m benchmarks --help`."""
