"""Runs the rows of `make bench`: the measured ones once, and then the summaries that copy them."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pages import Missing, Tables, update_table

from frcd.gen.base.outputs import write_file

Row = Callable[[], Tables]

COPIED: dict[Row, frozenset[str]] = {}
"""For each summary, the tables that it copies from."""


def copies(*tables: str) -> Callable[[Row], Row]:
    """Mark a row as a summary of these tables, which measured rows write.

    `table/label` stands for just that line of a table.
    """

    def mark(row: Row) -> Row:
        COPIED[row] = frozenset(tables)
        return row

    return mark


def _write(name: str, row: Row, kept: Path | None) -> set[str]:
    """Write one row into the pages, and return the names of its tables and of its lines."""
    try:
        tables = json.loads(kept.read_text()) if kept and kept.exists() else row()
    except Missing as reason:
        print(f"{name}: skipped, {reason}", flush=True)
        return set()
    if kept:
        write_file(kept, json.dumps(tables, indent=1))
    for table, lines in tables.items():
        update_table(table, lines)
        print(*(f"{name}: {' | '.join(line)}" for line in lines), sep="\n", flush=True)
    return {*tables, *(f"{table}/{line[0]}" for table in tables for line in tables[table])}


def run_rows(rows: Mapping[str, Row], names: Sequence[str], cache: Path) -> None:
    """A summary is never kept. It runs last, if it is named or one of its tables was written.

    One that copies another summary must come after it in `rows`.
    """
    written: set[str] = set()
    for name in names:
        if rows[name] not in COPIED:
            written |= _write(name, rows[name], cache / f"{name}.json")
    for name, row in rows.items():
        if row in COPIED and (name in names or COPIED[row] & written):
            written |= _write(name, row, None)
