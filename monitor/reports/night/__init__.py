"""The report on one night."""
