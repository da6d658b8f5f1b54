"""A circuit's readout as an entry of design.json."""

from typing import Any

from frcd.gen.base import limits
from frcd.gen.base.errors import check_range
from frcd.gen.design.readout import Readout, RoundKind
from frcd.gen.store.entries import indices, items, keys, lines
from frcd.gen.store.program_entry import parse_run, run_entry

__all__ = ["parse_readout", "readout_json"]


def readout_json(readout: Readout) -> str:
    kinds, runs = (
        lines(each._asdict() for each in readout.kinds),
        lines(map(run_entry, readout.runs)),
    )
    levels = f'\n    "levels": {readout.levels},' * bool(readout.levels)
    return f'{{{levels}\n    "kinds": {kinds},\n    "runs": {runs}\n  }}'


def _kind(name: str, entry: Any) -> RoundKind:
    measurements, sums, inverted = keys(name, entry, *RoundKind._fields)
    listed = items(f"{name}.sums", sums, limits.DETECTORS + limits.LOGICALS)
    terms = tuple(indices(*item) for item in listed)
    return RoundKind(measurements, terms, indices(f"{name}.inverted", inverted))


def parse_readout(name: str, entry: Any) -> Readout:
    """Only the form is checked here. `Readout.check` needs the circuit."""
    entry = dict(entry) if isinstance(entry, dict) else entry
    levels = entry.pop("levels", 0) if isinstance(entry, dict) else 0
    check_range(f"{name}.levels", levels, 0, 4)
    kinds, runs = keys(name, entry, "kinds", "runs")
    return Readout(
        tuple(_kind(*item) for item in items(f"{name}.kinds", kinds, limits.MEASURED_KINDS)),
        tuple(parse_run(*item) for item in items(f"{name}.runs", runs, limits.ROUND_KINDS)),
        levels,
    )
