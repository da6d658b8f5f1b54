"""Matrices in JSON: dense rows under any key, or row supports with the width `n` beside them."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.formats.matrices.lists import from_supports
from frcd.gen.formats.matrices.named import role_of

__all__ = ["read_json"]

log = logging.getLogger(__name__)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _supports(place: str, rows: list[list[Any]], columns: Any) -> Any:
    if type(columns) is not int:
        raise FrcdError(f'{place} lists columns, so it needs "n", their number, beside it')
    for index, row in enumerate(rows):
        for column in row:
            if type(column) is not int or not 0 <= column < columns:
                past = type(column) is int and column >= columns
                raise FrcdError(
                    f"{place}[{index}] holds {excerpt(column)}, which is "
                    f"{f'an index past n = {columns}' if past else 'no index'}: "
                    f"columns count from 0 to {columns - 1}"
                )
        if len(set(row)) < len(row):
            raise FrcdError(f"{place}[{index}] lists the same column twice")
    return from_supports(rows, columns)


def _table(place: str, rows: list[list[Any]], columns: Any) -> Any:
    """A dense row of three or more entries repeats one, and a support never does."""
    widths, nested = set(map(len, rows)), place.startswith(("checks.", "logicals."))
    binary = all(entry in (0, 1) for row in rows for entry in row)
    repeats = any(row.count(0) > 1 or row.count(1) > 1 for row in rows)
    if type(columns) is not int:
        dense = repeats or (not nested and (place != "checks" or (binary and len(widths) == 1)))
    elif binary and widths == {columns} and not repeats:
        dense = not nested
        log.warning(
            "%s could be dense rows or supports, and is read as %s",
            *(place, "dense rows" if dense else "supports"),
        )
    else:
        dense = repeats and (binary or widths == {columns})
    return rows if dense else _supports(place, rows, columns)


def read_json(document: Any) -> list[tuple[str, Callable[[], Any]]]:
    entries = document if isinstance(document, dict) else {"": document}
    places = {key: (key, value) for key, value in entries.items()}
    if isinstance(entries.get("checks"), dict):
        beside = {k: v for k, v in places.items() if (role_of(k) or [""])[0] == "logicals"}
        places = {k: (f"checks.{k}", v) for k, v in entries["checks"].items()} | beside
    if isinstance(entries.get("logicals"), dict):
        places |= {f"logicals.{k}": (f"logicals.{k}", v) for k, v in entries["logicals"].items()}
    found: list[tuple[str, Callable[[], Any]]] = [
        (name, partial(_table, excerpt(place)[1:-1], rows, entries.get("n")))
        for name, (place, rows) in places.items()
        if _is_table(rows)
    ]
    if not found:
        raise FrcdError("the JSON holds no matrix: expected checks.X, checks.Z or a list of rows")
    return found
