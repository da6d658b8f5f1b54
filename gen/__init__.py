"""Graphs, their codes and certificates, the design value, and the files made from it."""
