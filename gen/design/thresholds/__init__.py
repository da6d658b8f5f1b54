"""The threshold layers: their settings, their slice, their rule and their defaults."""
