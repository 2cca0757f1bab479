"""The repolarization monitor."""
