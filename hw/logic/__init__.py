"""Rows of combinational logic, and how they are cut into clock cycles."""
