"""Samples in, beats and epochs out. No I/O, clock or asyncio."""
