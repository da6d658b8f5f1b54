"""A placer for the ECP5, which anneals for short paths and for room to route."""
