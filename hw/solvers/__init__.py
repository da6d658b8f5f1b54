"""The solvers of a windowed core, and the boundary that they share."""
