"""Matrices in JSON: row supports under `checks`, or dense arrays under any key."""

from collections.abc import Callable
from functools import partial
from typing import Any

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.formats.lists import from_supports

__all__ = ["read_json"]


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _supports(name: str, rows: list[list[Any]], columns: Any) -> Any:
    if type(columns) is not int:
        raise FrcdError(f'checks.{name} needs "n", the number of columns, beside "checks"')
    for index, row in enumerate(rows):
        for column in row:
            if type(column) is not int or not 0 <= column < columns:
                raise FrcdError(
                    f"checks.{name}[{index}] holds {excerpt(column)}, which is not a column "
                    f"from 0 to {columns - 1}"
                )
    return from_supports(rows, columns)


def read_json(document: Any) -> list[tuple[str, Callable[[], Any]]]:
    entries = document if isinstance(document, dict) else {"": document}
    if isinstance(entries.get("checks"), dict):
        tables = [(k, v) for k, v in entries["checks"].items() if _is_table(v)]
        found = [(k, partial(_supports, k, v, entries.get("n"))) for k, v in tables]
    else:
        found = [(k, partial(list, v)) for k, v in entries.items() if _is_table(v)]
    if not found:
        raise FrcdError("the JSON holds no matrix: expected checks.X, checks.Z or a list of rows")
    return list(found)
