"""Measures the figures in the docs and writes them into their tables: `make bench [ROWS=...]`."""

import argparse
import fnmatch

import bitstreams
import circuit_cores
import circuits
import evidence
import headline
import pictures
import products
import reference
from pages import CACHE
from rows import run_rows

from frcd.cli.console import set_up_console

ROWS = products.ROWS | circuits.ROWS | circuit_cores.ROWS | bitstreams.ROWS | evidence.ROWS
ROWS |= pictures.ROWS | reference.ROWS | headline.ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Rows: {' '.join(ROWS)}")
    parser.add_argument("rows", nargs="*", default=["*"], help="names or patterns")
    patterns = parser.parse_args().rows
    for pattern in patterns:
        if not fnmatch.filter(ROWS, pattern):
            parser.error(f"no row matches {pattern}; there are {' '.join(ROWS)}")
    set_up_console()
    names = dict.fromkeys(name for p in patterns for name in fnmatch.filter(ROWS, p))
    run_rows(ROWS, list(names), CACHE)


if __name__ == "__main__":
    main()
