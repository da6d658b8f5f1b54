"""Recognising a whole quantum check matrix, and recovering the seed of a product code."""

import math

import numpy as np
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.distance import light_codewords
from frcd.gen.codes.gf2 import eliminate, from_ints
from frcd.gen.codes.graph import Graph, check_shape
from frcd.gen.codes.product import ProductCode

__all__ = ["check_usable_shape", "looks_quantum", "recover_seed", "too_large"]


def _seed_shapes(rows: int, columns: int) -> list[tuple[int, int]]:
    """The (checks, bits) whose product has m n rows and m^2 + n^2 columns."""
    if columns < 2 * rows:
        return []
    total, gap = math.isqrt(columns + 2 * rows), math.isqrt(columns - 2 * rows)
    small, large = (total - gap) // 2, (total + gap) // 2
    fits = (small * large, small**2 + large**2) == (rows, columns)
    return (
        [(small, large), (large, small)] if fits and small > 1 and large <= limits.VERTICES else []
    )


def check_usable_shape(rows: int, columns: int, slack: int = 0) -> None:
    """Refuse early a shape that suits neither a seed nor a product, give or take `slack` lines."""
    check_shape(rows, columns)
    for less_rows, less_columns in np.ndindex(slack + 1, slack + 1):
        small, large = sorted((rows - less_rows, columns - less_columns))
        if large <= limits.VERTICES or _seed_shapes(small, large) or (slack and columns == 1):
            return
    raise FrcdError(too_large(rows, columns))


def too_large(rows: int, columns: int) -> str:
    return (
        f"the {rows} x {columns} matrix is past the limit of {limits.VERTICES} rows and columns "
        "for a seed, and it is not the quantum check matrix of a graph's product with itself"
    )


def recover_seed(matrix: sparse.csr_array) -> ProductCode | None:
    """The code and the kind of error whose check matrix this is, bit for bit."""
    for checks, bits in _seed_shapes(*matrix.shape):
        # H (x) I has H at every |A|-th row and column, and I (x) H has it in the corner.
        x, z = matrix[::bits, : bits * bits : bits], matrix[:checks, :bits]
        for errors, seed in (("x", x), ("z", z)):
            if seed.nnz * (checks + bits) == matrix.nnz > 0:
                code = ProductCode(Graph.from_matrix(seed), "x" if errors == "x" else "z")
                if (code.check_matrix() != matrix).nnz == 0:
                    return code
    return None


def looks_quantum(graph: Graph) -> bool:
    """A sparse matrix whose kernel is largely spanned by words as light as its rows.

    In a CSS code those words are the other kind's stabilizers. A good classical code has few.
    """
    weight, dimension = max(graph.b.degrees), graph.bits - graph.rank
    if dimension < 0.45 * graph.bits or graph.bits < max(36, 6 * weight):
        return False
    words = sorted(light_codewords(graph.matrix, weight + 1, tries=30))[: 4 * dimension]
    return bool(words) and 3 * eliminate(from_ints(words, graph.bits)).rank >= dimension
