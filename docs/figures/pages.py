"""The tables in the docs that hold measured figures, and the inputs that they are measured on."""

import hashlib
import math
import os
import re
from pathlib import Path

from frcd.gen.base.outputs import write_file
from frcd.gen.codes.construct import random_biregular
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import resolve
from frcd.gen.store.source import load

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent


def _source_hash() -> str:
    folders = (ROOT / name for name in ("hw", "gen", "sim", "boards", "docs/figures"))
    paths = sorted(p for f in folders for p in f.rglob("*.*") if "__pycache__" not in p.parts)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


# Finished rows and counted shots are kept only for the source that gave them.
CACHE = ROOT / "build" / "bench" / _source_hash()

TIMEOUT = 3600
"""The seconds that one run of Yosys or nextpnr may take."""

Tables = dict[str, list[list[str]]]

_PUBLIC = {
    "mkmn16": "bp_osd/mkmn_16_4_6.txt",
    "mkmn24": "bp_osd/mkmn_24_6_10.txt",
    "swac240": "hgp_embedding/best_code.code:swac_yhqe8us6",
}
_RANDOM_BITS = {"random225": 12}


class Missing(Exception):
    pass


def public(name: str) -> Path:
    folder = Path(os.getenv("FRCD_SHARED", ROOT.parent / "shared"))
    if not (folder / name).exists():
        raise Missing(f"it needs the public file {name}: see docs/results.md")
    return folder / name


def source_of(graph: str) -> str:
    """An example's name, or the path of a public matrix."""
    if graph not in _PUBLIC:
        return graph
    name, colon, pick = _PUBLIC[graph].partition(":")
    return f"{public(f'matrices/{name}')}{colon}{pick}"


def design_of(graph: str, **options: object) -> Design:
    if graph in _RANDOM_BITS:
        return resolve(random_biregular(_RANDOM_BITS[graph], 3, 4, seed=0), options)
    return load(source_of(graph), options).design


def duration(nanoseconds: float, digits: int = 2) -> str:
    """In the unit that leaves from one to three digits before the point."""
    value = float(f"{nanoseconds:.{digits}g}")
    power = min(3, max(0, math.floor(math.log10(value) / 3)))
    return f"{value / 1000**power:g} {('ns', 'us', 'ms', 's')[power]}"


def _find(name: str) -> tuple[Path, re.Match[str]]:
    pattern = re.compile(rf"<!-- table: {name} -->\n\|.*\n\|.*\n((?:\|.*\n)*)")
    pages = [*DOCS.glob("*.md"), ROOT / "README.md"]
    return next((p, m) for p in pages if (m := pattern.search(p.read_text())))


def read_table(name: str) -> list[list[str]]:
    lines = _find(name)[1][1].splitlines()
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def row_of(table: str, label: str) -> list[str]:
    """A row that another run has written."""
    for row in read_table(table):
        if row[0] == label:
            return row
    raise Missing(f"it needs the row {label} of the table {table}")


def update_table(name: str, rows: list[list[str]]) -> None:
    """Replace the rows that have the same first cell, and add the others at the end."""
    page, match = _find(name)
    merged = {row[0]: row for row in read_table(name) + rows}
    body = "".join(f"| {' | '.join(row)} |\n" for row in merged.values())
    write_file(page, match.string[: match.start(1)] + body + match.string[match.end(1) :])
