"""Stim's circuits and error models, read as the faults of a known code."""
