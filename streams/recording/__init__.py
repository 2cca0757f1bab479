"""The monitor's own EDF+ recordings of the raw ECG."""
