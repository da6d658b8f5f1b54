"""Writing a matrix as alist, MatrixMarket, SciPy .npz or dense text."""

import io
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError

__all__ = ["SUFFIXES", "WriteFormat", "format_for", "matrix_bytes"]

WriteFormat = Literal["alist", "mtx", "npz", "dense"]

SUFFIXES: dict[WriteFormat, str] = {
    "alist": ".alist",
    "mtx": ".mtx",
    "npz": ".npz",
    "dense": ".txt",
}


def format_for(path: Path) -> WriteFormat:
    """The format that the file's extension names, or dense text if it names none."""
    return next((f for f, suffix in SUFFIXES.items() if path.suffix.lower() == suffix), "dense")


def _alist(matrix: sparse.csr_array) -> str:
    """Columns first, and lists padded with zeros."""
    halves = [half.tolil().rows for half in (matrix.T, matrix)]
    degrees = [[len(listed) for listed in half] for half in halves]
    largest = [max(half, default=0) for half in degrees]
    lines = [list(matrix.shape[::-1]), largest, *degrees]
    for half, most in zip(halves, largest, strict=True):
        lines += [[i + 1 for i in listed] + [0] * (most - len(listed)) for listed in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def matrix_bytes(matrix: np.ndarray | sparse.sparray, form: WriteFormat) -> bytes:
    import scipy.io

    matrix, stream = sparse.csr_array(matrix, dtype=np.uint8), io.BytesIO()
    if form == "alist":
        return _alist(matrix).encode()
    if form == "mtx":
        scipy.io.mmwrite(stream, matrix.astype(int), field="integer", symmetry="general")
    elif form == "npz":
        sparse.save_npz(stream, sparse.csr_matrix(matrix))  # ldpc takes no csr_array.
    elif 2 * matrix.shape[0] * matrix.shape[1] > limits.FILE_BYTES:
        raise FrcdError("the matrix is too large for dense text: use npz, mtx or alist")
    else:
        np.savetxt(stream, matrix.toarray(), fmt="%d")
    return stream.getvalue()
