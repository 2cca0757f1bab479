"""The work behind `repolwatch analyze`."""
