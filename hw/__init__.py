"""Amaranth circuits. They take neighbour lists and numbers, and read no files."""
