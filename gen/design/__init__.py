"""The design value: its settings, their defaults, its faults and its file."""
