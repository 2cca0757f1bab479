"""Keeps LSL on loopback in every test and in every process that a test starts."""
