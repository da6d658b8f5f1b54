"""Golden models, noise, checks of the RTL, benchmarks and searches."""
