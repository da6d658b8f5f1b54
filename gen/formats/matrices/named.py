"""The named matrices of one file or one Python object, and picking among them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.graph import binary_matrix

__all__ = ["Matrices", "NamedMatrix", "role_of"]

Role = Literal["checks", "logicals"]


def role_of(name: str) -> tuple[Role, str] | None:
    """What a name such as Hx, matrix_z or logicals.X says: the role, and the letter."""
    found = re.fullmatch(r"(?:h|matrix|checks?|(l|logicals?))?[._ ]?([xz])", name.lower())
    return ("logicals" if found[1] else "checks", found[2]) if found else None


class NamedMatrix(NamedTuple):
    name: str
    read: Callable[[], Any]
    """Called only if the matrix is needed."""

    def matrix(self) -> sparse.csr_array:
        return binary_matrix(self.read())

    def rows(self) -> sparse.csr_array:
        """As `matrix`, but a vector counts as one row."""
        value = self.read()
        flat = isinstance(value, list | tuple) and all(map(np.isscalar, value))
        if flat or getattr(value, "ndim", 0) == 1:
            value = (value if sparse.issparse(value) else np.asarray(value)).reshape(1, -1)
        return binary_matrix(value)


@dataclass(frozen=True)
class Matrices:
    entries: list[NamedMatrix]
    form: str

    def with_role(self, role: Role) -> list[NamedMatrix]:
        """The entries whose names give them this role, those of X before those of Z."""
        return [e for letter in "xz" for e in self.entries if role_of(e.name) == (role, letter)]

    def pick(
        self, pick: str | None, advice: str = "give --pick with a name or a number"
    ) -> NamedMatrix:
        entries = self.entries
        if pick is None:
            logicals = self.with_role("logicals")
            named = [entry for entry in entries if entry not in logicals] or entries
        else:
            named = [entry for entry in entries if entry.name == pick]
        if len(named) == 1:
            return named[0]
        if pick in [str(number) for number in range(1, len(entries) + 1)]:
            return entries[int(pick) - 1]
        listed = ", ".join(f"{i} {excerpt(entry.name)}" for i, entry in enumerate(entries[:20], 1))
        problem = (
            f"it holds {len(entries)} matrices"
            if pick is None
            else f"{excerpt(pick)} picks no one matrix"
        )
        raise FrcdError(f"{problem}; {advice}: {listed}")
