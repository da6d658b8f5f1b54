"""Matrices as files and objects: their forms, what they stand for, and writing them."""
