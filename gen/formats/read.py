"""Telling a matrix file's form by its content, and picking one matrix out of it."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from scipy import sparse

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.graph import binary_matrix
from frcd.gen.formats.arrays import read_mat, read_matrix_market, read_npy, read_npz
from frcd.gen.formats.dense import read_dense, without_titles
from frcd.gen.formats.documents import read_json
from frcd.gen.formats.lists import read_adjacency, read_alist, read_codes
from frcd.gen.formats.text import Line, content_lines, decode_text, parse_json

__all__ = ["MatrixFormat", "detect", "read_matrix"]

MatrixFormat = Literal["dense", "alist", "adjacency", "code", "mtx", "npy", "npz", "mat", "json"]
Entries = list[tuple[str, Callable[[], Any]]]

_MAGIC: dict[bytes, MatrixFormat] = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"\x89HDF": "mat",
    b"MATLAB 5.0": "mat",
    b"MATLAB 7.3": "mat",
}


def _size_line(line: Line) -> tuple[int, int] | None:
    """Two whole numbers that cannot be a row of a binary matrix."""
    tokens = line.tokens
    if len(tokens) == 2 and all(re.fullmatch(r"[1-9][0-9]{0,11}", token) for token in tokens):
        return int(tokens[0]), int(tokens[1])
    return None


def _numeric_form(lines: list[Line]) -> MatrixFormat:
    lines = [line for line in lines if line.tokens]
    size = _size_line(lines[0]) if lines else None
    if size is None or len(lines) < 2:
        return "dense"
    if all(re.fullmatch(r"[01]+(\.0*([eE].*)?)?", token) for token in lines[0].tokens):
        # 10 11 may be a size or a row of four digits, and 1 1 a size or a row of two.
        shapes = {tuple(map(len, line.tokens)) for line in lines}
        if len(shapes) == 1 and not any(re.search("[2-9]", line.text) for line in lines):
            return "dense"
    if len(lines) - 1 in size:
        return "dense" if _has_dense_body(lines, size) else "adjacency"
    if len(lines[1].tokens) == 2 and (len(lines) > max(size) + 1 or len(lines[-1].tokens) != 2):
        return "alist"
    return "dense" if _has_dense_body(lines, size) else "adjacency"


def _has_dense_body(lines: list[Line], size: tuple[int, int]) -> bool:
    return all(
        len(re.findall(r"(?<![.+-])[01]", re.sub(r"\.\S*", "", line.text))) in size
        and not re.search("[2-9]", line.text)
        for line in lines[1:3]
    )


def detect(data: bytes) -> MatrixFormat:
    for magic, form in _MAGIC.items():
        if data.startswith(magic):
            return form
    if re.match(rb"\x80[\x02-\x05]", data):
        raise FrcdError("it is a pickle, which frcd never loads: save it with numpy.save")
    text = decode_text(data)
    if "%%matrixmarket" in text[:4096].lower():
        return "mtx"
    if re.search(r'(?m)^[ \t]*\{\s*["}]', text[:4096]):
        return "json"
    if "_nbhd" in text.lower():
        return "code"
    return _numeric_form(without_titles(content_lines(text)))


def _dense(lines: list[Line]) -> Any:
    """A line with the size may come first."""
    size = _size_line(lines[0]) if len(lines) > 1 else None
    if size is None or not (re.search("[2-9]", lines[0].text) or len(lines[1].tokens) != 2):
        return read_dense(lines)
    matrix = read_dense(lines[1:])
    if sorted(matrix.shape) != sorted(size):
        height, width = matrix.shape
        raise lines[0].error(f"it is no row, and not the size of the {height} x {width} rest")
    return matrix


def _entries(data: bytes, form: MatrixFormat) -> Entries:
    if form == "npy":
        return [("", partial(read_npy, data))]
    if form in ("npz", "mat"):
        named = read_npz(data) if form == "npz" else read_mat(data)
        return [(name, partial(binary_matrix, matrix)) for name, matrix in named]
    text = decode_text(data)
    if form == "mtx":
        return [("", partial(read_matrix_market, text))]
    if form == "json":
        return read_json(parse_json(text))
    if form == "code":
        return read_codes(content_lines(text))
    lines = without_titles(content_lines(text))
    if not any(line.tokens for line in lines):
        raise FrcdError("the file holds no matrix: no line has numbers in it")
    reader = {"dense": _dense, "alist": read_alist, "adjacency": read_adjacency}[form]
    return [("", partial(reader, lines))]


def _pick(entries: Entries, pick: str | None) -> Callable[[], Any]:
    named = [read for name, read in entries if name == pick]
    if len(named) == 1 or (pick is None and len(entries) == 1):
        return (named or [entries[0][1]])[0]
    if pick in [str(number) for number in range(1, len(entries) + 1)]:
        return entries[int(pick) - 1][1]
    listed = ", ".join(f"{i} {excerpt(name)}" for i, (name, _) in enumerate(entries[:20], 1))
    problem = (
        f"it holds {len(entries)} matrices"
        if pick is None
        else f"{excerpt(pick)} picks no one matrix"
    )
    raise FrcdError(f"{problem}; give --pick with a name or a number: {listed}")


def read_matrix(
    data: bytes, form: MatrixFormat | None = None, pick: str | None = None
) -> tuple[sparse.csr_array, MatrixFormat]:
    """The matrix, and the form that it was read as."""
    form = form or detect(data)
    return binary_matrix(_pick(_entries(data, form), pick)()), form
