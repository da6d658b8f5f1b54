"""Failure rates and speed, beside other decoders."""
