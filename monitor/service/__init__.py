"""The asyncio shell around each bed: sources in, journal and broker out."""
