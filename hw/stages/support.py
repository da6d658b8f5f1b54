"""Support: which rows of the syndrome are not zero."""

from frcd.hw.logic.rows import Matrix, Row, Stage

__all__ = ["support"]


def support(stage: Stage, matrix: Matrix) -> list[Row]:
    """One bit for each row."""
    return stage.split("lit", stage.any("support", matrix.T.rows), len(matrix.rows))
