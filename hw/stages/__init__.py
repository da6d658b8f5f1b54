"""The paper's steps, one in each file."""
