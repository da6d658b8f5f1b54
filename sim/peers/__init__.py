"""Other people's decoders, as peers in a benchmark and as a fallback."""
