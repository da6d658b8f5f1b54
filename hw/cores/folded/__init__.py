"""The folded architecture: one row of the syndrome a clock, out of block RAM."""
