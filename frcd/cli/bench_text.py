"""The tables that `frcd bench` prints."""

from collections.abc import Iterator
from typing import Any

from frcd.cli.console import table
from frcd.gen.emit.datasheet import SPENT_ON
from frcd.gen.emit.timing_text import (
    PERIOD_COLUMNS,
    SPREAD,
    period_cells,
    spread_cells,
    sustained_text,
)
from frcd.sim.compare.rates import rate_text, time_text

__all__ = ["bench_text"]

Rows = list[dict[str, Any]]

_FAILURES = "failures (95 % interval)"
_TIMED = {"shot": "shot", "round": "round of these shots"}
_TIMED |= {"last_round_to_result": "last round to result, with no backlog"}
_DISCARDED = (0, 0.001, 0.01, 0.1)


def _thresholds(curve: Rows) -> Rows:
    """For each of a few shares, the highest threshold that discards no more than that."""
    within = (sum(point["discarded"] <= share for point in curve) for share in _DISCARDED)
    return [curve[count - 1] for count in dict.fromkeys(within) if count]


def _tables(rows: Rows, axis: str, rounds: int) -> Iterator[tuple[tuple, list[tuple]]]:
    kinds = ("failures", "flagged", "unflagged")
    yield (
        (axis, "decoder", "shots", _FAILURES, *kinds[1:], "to fallback", "us a shot"),
        [
            (
                *(row[axis], row["decoder"], f"{row['shots']:,}"),
                *(rate_text(row[kind], row["shots"]) for kind in kinds),
                *(row["fallback"] or "", time_text(1e6 * row["seconds_per_shot"], row["shots"])),
            )
            for row in rows
        ],
    )
    yield (
        (axis, "decoder", "failures a noisy round", "us a round"),
        [
            (
                *(row[axis], row["decoder"], rate_text(row["failures"], rounds * row["shots"])),
                time_text(1e6 * row["seconds_per_round"], row["shots"]),
            )
            for row in rows
            if rounds > 1
        ],
    )
    yield (
        (axis, "decoder", "step", "share", _FAILURES),
        [
            (
                *(row[axis], row["decoder"], step["step"], f"{100 * step['share']:.3g} %"),
                rate_text(step["failures"], step["shots"]),
            )
            for row in rows
            for step in row.get("steps", ())
        ],
    )
    yield (
        (axis, "decoder", "discard below", "discarded", "kept", _FAILURES),
        [
            (
                *(row[axis], row["decoder"], point["discard_below"]),
                *(f"{100 * point['discarded']:.3g} %", f"{point['kept']:,}"),
                rate_text(point["failures"], point["kept"]),
            )
            for row in rows
            for point in _thresholds(row.get("discards", []))
        ],
    )
    timed = [(row[axis], row["cycles"]) for row in rows if row.get("cycles")]
    yield (
        (axis, "sustained cycles a round"),
        [(at, sustained_text(found)) for at, found in timed],
    )
    yield (
        (axis, "clock cycles", "samples", *SPREAD.values(), "worst case"),
        [
            (
                *(at, name, f"{found[kind]['samples']:,}"),
                *spread_cells(found[kind], (*SPREAD, "worst_case")),
            )
            for at, found in timed
            for kind, name in _TIMED.items()
            if kind in found
        ],
    )
    yield (
        (axis, "clock cycles spent on", "a round"),
        [
            (at, text, clocks)
            for at, found in timed
            for key, text in SPENT_ON.items()
            if (clocks := found.get("spent_a_round", {}).get(key))
        ],
    )
    yield (
        (axis, *PERIOD_COLUMNS, "in shots"),
        [
            (at, *period_cells(found, each), f"{found['shots']:,}")
            for at, found in timed
            for each in found["backlog"]
        ],
    )


def bench_text(rows: Rows, axis: str, rounds: int) -> str:
    return "\n\n".join(
        table(header, lines) for header, lines in _tables(rows, axis, rounds) if lines
    )
