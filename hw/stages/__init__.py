"""The paper's stages, one in each file."""
