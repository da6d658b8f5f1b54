"""Forms that NumPy and SciPy read: .npy, .npz, .mat and MatrixMarket. Nothing is unpickled."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.graph import check_shape
from frcd.gen.formats.matrices.named import role_of
from frcd.gen.formats.text import TOO_LARGE, TextLine, content_lines

__all__ = ["npy_header", "read_mat", "read_matrix_market", "read_npy", "read_npz"]

Named = list[tuple[str, Any]]


@contextmanager
def _library(form: str) -> Iterator[None]:
    """The libraries raise all sorts of errors on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FrcdError:
        raise
    except Exception as error:
        raise FrcdError(f"not a valid {form} file: {str(error)[:200]}") from None


def npy_header(stream: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether columns come first, and the type. The stream is left at the entries."""
    with _library(".npy"):
        npy = np.lib.format
        old = npy.read_magic(stream) == (1, 0)
        header = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if header[2].hasobject:
            raise FrcdError(
                "it holds pickled Python objects, which frcd never loads: save a plain array with "
                "numpy.save, or a sparse matrix with scipy.sparse.save_npz"
            )
        return header


def read_npy(data: bytes) -> np.ndarray:
    shape, _, dtype = npy_header(io.BytesIO(data))
    with _library(".npy"):
        if math.prod(shape) * max(1, dtype.itemsize) > len(data):
            raise FrcdError(f"the array of shape {shape} is cut short")
        return np.load(io.BytesIO(data), allow_pickle=False)


def _checked(matrix: Any) -> Any:
    """SciPy trusts a stored matrix's indices unless it is asked not to."""
    if sparse.issparse(matrix):
        check_shape(*matrix.shape)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return matrix


def _matrices(variables: dict[str, Any]) -> Named:
    """Leave out the scalars and vectors that were saved beside a matrix, unless named as rows."""
    numeric = [(k, v) for k, v in variables.items() if getattr(v, "ndim", 0) in (1, 2)]
    numeric = [(k, v) for k, v in numeric if v.dtype.kind in "biufc"]
    tables = [(k, v) for k, v in numeric if v.ndim == 2]
    found = [
        (k, _checked(v))
        for k, v in numeric
        if (v.ndim == 2 and min(v.shape) > 1) or (len(k) > 1 and role_of(k))
    ]
    found = found or [(k, _checked(v)) for k, v in tables or numeric]
    if not found:
        raise FrcdError("it holds no two-dimensional array of numbers")
    return found


def read_npz(data: bytes) -> Named:
    with _library(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.FILE_BYTES:
            raise FrcdError(f"its contents are {TOO_LARGE}")
        if not all(member.filename.endswith(".npy") for member in members):
            raise FrcdError(
                "it is a spreadsheet or an archive: save the matrix as CSV, or unpack it"
            )
        arrays = {}
        for member in members:
            with archive.open(member) as stream:
                arrays[member.filename[:-4]] = read_npy(stream.read(member.file_size))
        if {"format", "shape", "data"} <= arrays.keys():
            check_shape(*arrays["shape"].tolist())
            return [("", _checked(sparse.load_npz(io.BytesIO(data))))]
        return _matrices(arrays)


def _check_unpacked_size(data: bytes) -> None:
    """Walk a MAT file's variables, each of which may be compressed."""
    order, position, room = "<" if data[126:128] == b"IM" else ">", 128, limits.FILE_BYTES
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind == 15:
            packed = data[position + 8 : position + 8 + size]
            room -= len(zlib.decompressobj().decompress(packed, room + 1))
            if room < 0:
                raise FrcdError(f"its contents are {TOO_LARGE}")
        position += 8 + size


def read_mat(data: bytes) -> Named:
    import scipy.io

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise FrcdError("it is an HDF5 file: in MATLAB, save it again with the -v7 option")
    with _library(".mat"):
        _check_unpacked_size(data)
        listed = scipy.io.whosmat(io.BytesIO(data))
        others = ("cell", "struct", "object", "char", "function", "opaque")
        names = [name for name, _, kind in listed if kind not in others]
        return _matrices(scipy.io.loadmat(io.BytesIO(data), variable_names=names))


def read_matrix_market(text: str) -> Any:
    """SciPy reads a tidied copy, so that blank lines, comments and separators do no harm."""
    import scipy.io

    start = text.lower().find("%%matrixmarket")
    banner = TextLine(0, text[start : start + 200].splitlines()[0] if start >= 0 else "").tokens
    if len(banner) != 5:
        raise FrcdError(
            "not a valid MatrixMarket file: its %%MatrixMarket line is missing or short"
        )
    layout, field, symmetry = (word.lower() for word in banner[2:])
    skipped = text.count("\n", 0, start)
    lines = [line for line in content_lines(text) if line.number > skipped and line.tokens]
    size = lines[0].integers() if lines else []
    if len(size) != 2 + (layout == "coordinate"):
        raise FrcdError("not a valid MatrixMarket file: the line with its size is missing or wrong")
    check_shape(*size[:2])
    triangle = size[0] * (size[0] + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    whole = size[0] * size[1] if symmetry == "general" or size[0] != size[1] else triangle
    entries = size[2] if layout == "coordinate" else whole
    if entries != len(lines) - 1:
        raise lines[0].error(f"it promises {entries} entries, and {len(lines) - 1} follow")
    fields = 2 * (layout == "coordinate") + {"pattern": 0, "complex": 2}.get(field, 1)
    for line in lines[1:]:
        tokens = line.tokens
        if len(tokens) != fields or not line.text.isascii():
            raise line.error(f"expected {fields} numbers")
        if layout == "coordinate":
            place = TextLine(line.number, " ".join(tokens[:2])).integers()
            if not all(1 <= index <= most for index, most in zip(place, size, strict=False)):
                raise line.error(
                    f"the entry lies outside rows 1 to {size[0]} or columns 1 to {size[1]}"
                )
        for token in tokens[2 * (layout == "coordinate") :]:
            with _library("MatrixMarket"):
                float(token)
    # Read as real: SciPy would cut 1.5 down to 1 in a file that claims to hold integers.
    header = f"%%MatrixMarket matrix {layout} {field.replace('integer', 'real')} {symmetry}"
    tidy = "\n".join([header, *(" ".join(line.tokens) for line in lines), ""])
    with _library("MatrixMarket"):
        return scipy.io.mmread(io.BytesIO(tidy.encode()))
