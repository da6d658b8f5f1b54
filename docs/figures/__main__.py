"""Measures the figures in the docs and writes them into their tables: `make bench [ROWS=...]`."""

import argparse
import fnmatch
import json

import accuracy
import accurate
import circuits
import evidence
import hardware
from pages import CACHE, Missing, update_table

from frcd.cli.console import set_up_console
from frcd.gen.base.outputs import write_file

ROWS = hardware.ROWS | accuracy.ROWS | accurate.ROWS | circuits.ROWS | evidence.ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Rows: {' '.join(ROWS)}")
    parser.add_argument("rows", nargs="*", default=["*"], help="names or patterns")
    patterns = parser.parse_args().rows
    for pattern in patterns:
        if not fnmatch.filter(ROWS, pattern):
            parser.error(f"no row matches {pattern}; there are {' '.join(ROWS)}")
    set_up_console()
    for name in dict.fromkeys(name for p in patterns for name in fnmatch.filter(ROWS, p)):
        kept = CACHE / f"{name}.json"
        if not kept.exists():
            try:
                write_file(kept, json.dumps(ROWS[name](), indent=1))
            except Missing as reason:
                print(f"{name}: skipped, {reason}", flush=True)
                continue
        for table, rows in json.loads(kept.read_text()).items():
            update_table(table, rows)
            print(*(f"{name}: {' | '.join(row)}" for row in rows), sep="\n", flush=True)
    hardware.draw_growth()


if __name__ == "__main__":
    main()
