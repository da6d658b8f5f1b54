"""Measures the figures in the docs and writes them into their tables: `make bench [ROWS=...]`."""

import argparse
import fnmatch
import hashlib
import json

import accuracy
import accurate
import circuits
import evidence
import hardware
from pages import CACHE, ROOT, Missing, update_table

from frcd.cli.console import set_up_console
from frcd.gen.base.outputs import write_file

ROWS = hardware.ROWS | accuracy.ROWS | accurate.ROWS | circuits.ROWS | evidence.ROWS


def source_hash() -> str:
    """A finished row is kept for as long as the product's source stays the same."""
    folders = (ROOT / name for name in ("hw", "gen", "sim", "boards"))
    paths = sorted(p for f in folders for p in f.rglob("*.*") if p.suffix != ".pyc")
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Rows: {' '.join(ROWS)}")
    parser.add_argument("rows", nargs="*", default=["*"], help="names or patterns")
    patterns, source = parser.parse_args().rows, source_hash()
    for pattern in patterns:
        if not fnmatch.filter(ROWS, pattern):
            parser.error(f"no row matches {pattern}; there are {' '.join(ROWS)}")
    set_up_console()
    for name in dict.fromkeys(name for p in patterns for name in fnmatch.filter(ROWS, p)):
        kept = CACHE / f"{name}.json"
        result = json.loads(kept.read_text()) if kept.exists() else {}
        if result.get("source") != source:
            try:
                result = {"source": source, "tables": ROWS[name]()}
            except Missing as reason:
                print(f"{name}: skipped, {reason}", flush=True)
                continue
            write_file(kept, json.dumps(result, indent=1))
        for table, rows in result["tables"].items():
            update_table(table, rows)
            print(*(f"{name}: {' | '.join(row)}" for row in rows), sep="\n", flush=True)
    hardware.draw_growth()


if __name__ == "__main__":
    main()
