"""The min-sum engine: one check at a time, from banks of block RAM with no crossbar."""
