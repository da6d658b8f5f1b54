"""Telling a matrix file's form by its content, and reading the matrices in it."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from scipy import sparse

from frcd.gen.base.errors import FrcdError
from frcd.gen.formats.matrices.arrays import read_mat, read_matrix_market, read_npy, read_npz
from frcd.gen.formats.matrices.dense import plain_rows, read_dense, without_titles
from frcd.gen.formats.matrices.documents import read_json
from frcd.gen.formats.matrices.lists import (
    QCODE_SECTIONS,
    read_adjacency,
    read_alist,
    read_codes,
    read_qcode,
)
from frcd.gen.formats.matrices.named import Matrices, NamedMatrix
from frcd.gen.formats.text import TextLine, content_lines, decode_text, parse_json

__all__ = ["MatrixFormat", "detect", "read_matrices", "read_matrix"]

MatrixFormat = Literal[
    "dense", "alist", "adjacency", "code", "qcode", "mtx", "npy", "npz", "mat", "json"
]

_MAGIC: dict[bytes, MatrixFormat] = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"\x89HDF": "mat",
    b"MATLAB 5.0": "mat",
    b"MATLAB 7.3": "mat",
}
_STIM_LINES = 20
_INSTRUCTION = re.compile(r"([A-Za-z]\w*+)(\[[^]]*+\])?(\([^)]*+\))?(\s[^=,;]*+)?")
_MODEL_WORDS = {"ERROR", "LOGICAL_OBSERVABLE", "SHIFT_DETECTORS"}


def _size_line(line: TextLine) -> tuple[int, int] | None:
    """Two whole numbers that cannot be a row of a binary matrix."""
    tokens = line.tokens
    if len(tokens) == 2 and all(re.fullmatch(r"[1-9][0-9]{0,11}", token) for token in tokens):
        return int(tokens[0]), int(tokens[1])
    return None


def _numeric_form(lines: list[TextLine]) -> MatrixFormat:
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


def _has_dense_body(lines: list[TextLine], size: tuple[int, int]) -> bool:
    return all(
        len(re.findall(r"(?<![.+-])[01]", re.sub(r"\.\S*", "", line.text))) in size
        and not re.search("[2-9]", line.text)
        for line in lines[1:3]
    )


def _is_stim(lines: list[TextLine]) -> bool:
    """Each line is an instruction, and they are not just rows with labels such as X and Z."""
    found = [_INSTRUCTION.fullmatch(line.text) for line in lines if line.text != "}"]
    if not found or not all(found):
        return False
    import stim

    known = {alias for gate in stim.gate_data().values() for alias in gate.aliases} | _MODEL_WORDS
    rows = [line.tokens[1:] for line in lines]
    table = len(set(map(len, rows))) == 1 and all(set("".join(row)) <= {"0", "1"} for row in rows)
    return not table and all(match and match[1].upper() in known for match in found)


def _is_qcode(lines: list[TextLine]) -> bool:
    starts = [line.tokens for line in lines if line.text.lstrip("\"',;")[:1].isalpha()]
    has_size = any(len(tokens) == 2 and tokens[0].lower() == "n" for tokens in starts)
    has_section = any(len(t) == 1 and t[0].lower() in QCODE_SECTIONS for t in starts)
    return has_size and has_section


def detect(data: bytes) -> MatrixFormat:
    for magic, form in _MAGIC.items():
        if data.startswith(magic):
            return form
    if re.match(rb"\x80[\x02-\x05]", data):
        raise FrcdError("it is a pickle, which frcd never loads: save it with numpy.save")
    if plain_rows(data) is not None:
        return "dense"
    text = decode_text(data)
    if "%%matrixmarket" in text[:4096].lower():
        return "mtx"
    if re.search(r'(?m)^[ \t]*\{\s*["}]', text[:4096]):
        return "json"
    if "_nbhd" in text.lower():
        return "code"
    lines = content_lines(text)
    if _is_stim(lines[:_STIM_LINES]):
        raise FrcdError(
            "it is a Stim circuit or error model, not a matrix: name the code's seed as DESIGN, "
            "and give this file with --circuit"
        )
    return "qcode" if _is_qcode(lines) else _numeric_form(without_titles(lines))


def _dense(lines: list[TextLine]) -> Any:
    """A line with the size may come first."""
    size = _size_line(lines[0]) if len(lines) > 1 else None
    if size is None or not (re.search("[2-9]", lines[0].text) or len(lines[1].tokens) != 2):
        return read_dense(lines)
    matrix = read_dense(lines[1:])
    if sorted(matrix.shape) != sorted(size):
        height, width = matrix.shape
        raise lines[0].error(f"it is no row, and not the size of the {height} x {width} rest")
    return matrix


def _entries(data: bytes, form: MatrixFormat) -> list[tuple[str, Callable[[], Any]]]:
    if form == "npy":
        return [("", partial(read_npy, data))]
    if form in ("npz", "mat"):
        named = read_npz(data) if form == "npz" else read_mat(data)
        return [(name, matrix.copy) for name, matrix in named]
    if form == "dense" and (rows := plain_rows(data)) is not None:
        return [("", rows.copy)]
    text = decode_text(data)
    if form == "mtx":
        return [("", partial(read_matrix_market, text))]
    if form == "json":
        return read_json(parse_json(text))
    if form == "code":
        return read_codes(content_lines(text))
    if form == "qcode":
        return read_qcode(content_lines(text))
    lines = without_titles(content_lines(text))
    if not any(line.tokens for line in lines):
        raise FrcdError("the file holds no matrix: no line has numbers in it")
    reader = {"dense": _dense, "alist": read_alist, "adjacency": read_adjacency}[form]
    return [("", partial(reader, lines))]


def read_matrices(data: bytes, form: MatrixFormat) -> Matrices:
    return Matrices([NamedMatrix(*entry) for entry in _entries(data, form)], form)


def read_matrix(
    data: bytes, form: MatrixFormat | None = None, pick: str | None = None
) -> tuple[sparse.csr_array, MatrixFormat]:
    """The matrix, and the form that it was read as."""
    form = form or detect(data)
    return read_matrices(data, form).pick(pick).matrix(), form
