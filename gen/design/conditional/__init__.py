"""Conditional priors: triggers that make some faults likelier for one window."""
