"""Matrices from Python: arrays, and the code objects of qLDPC, bposd and QUITS.

Objects are read by their attributes, so none of those packages is imported.
"""

from functools import partial
from typing import Any

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.formats.matrices.named import Matrices, NamedMatrix

__all__ = ["read_object"]


def _logical_half(code: Any, half: int) -> np.ndarray:
    """qLDPC lists the X operators and then the Z ones, each over X and then Z columns."""
    operators = np.asarray(code.get_logical_ops())
    return np.hsplit(np.vsplit(operators, 2)[half], 2)[half]


def _attributes(code: Any, *names: str) -> list[NamedMatrix]:
    present = (name for name in names if getattr(code, name, None) is not None)
    return [NamedMatrix(name, partial(getattr, code, name)) for name in present]


def read_object(given: Any) -> Matrices:
    form = type(given).__name__
    if (order := getattr(getattr(given, "field", None), "order", 2)) != 2:
        raise FrcdError(f"this {form} is over GF({order}), and frcd decodes codes over GF(2)")
    if entries := _attributes(given, "hx", "hz"):
        return Matrices(entries + _attributes(given, "lx", "lz"), form)
    quantum = hasattr(given, "get_logical_ops")
    if entries := _attributes(given, "matrix_x", "matrix_z"):
        names = ["logicals_x", "logicals_z"] * quantum
        entries += [
            NamedMatrix(name, partial(_logical_half, given, i)) for i, name in enumerate(names)
        ]
        return Matrices(entries, form)
    if quantum:
        raise FrcdError(f"this {form} is not a CSS code, so it is no hypergraph product")
    return Matrices([NamedMatrix("", partial(getattr, given, "matrix", given))], "array")
