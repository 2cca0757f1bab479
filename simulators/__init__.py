"""Stand-ins for patients and hardware."""
