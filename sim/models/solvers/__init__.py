"""The models of a windowed design's solvers, and the boundary that they share."""
