"""The work behind `repolwatch analyze` and `repolwatch compare`."""
