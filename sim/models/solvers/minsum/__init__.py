"""The model of min-sum."""
