"""Cores of the accurate preset: the tuned decoder, min-sum and the line stage around one frame."""
