"""Measured times in words and table cells, which the data sheet and the commands share."""

from collections.abc import Mapping
from typing import Any

__all__ = ["PERIOD_COLUMNS", "SPREAD", "period_cells", "spread_cells", "sustained_text"]

SPREAD = {"median": "median", "mean": "mean", "p99": "99 %", "p999": "99.9 %", "longest": "longest"}
_REACTION = ("median", "mean", "p99", "longest")
PERIOD_COLUMNS = (
    *("cycles between rounds", "deepest backlog (rounds)", "chance of a full queue"),
    *("reaction: median", "mean", "99 %", "longest"),
)


def spread_cells(spread: Mapping[str, Any], keys: tuple[str, ...] = tuple(SPREAD)) -> list[str]:
    return ["too few" if spread[key] is None else f"{spread[key]:,}" for key in keys]


def period_cells(timing: Mapping[str, Any], found: Mapping[str, Any]) -> list[str]:
    """One entry of the timing's `backlog`, under `PERIOD_COLUMNS`."""
    period, deepest = f"{found['period']:,}", f"{found['deepest']:,}"
    if not found["keeps_up"]:
        return [period, "cannot keep up", *[""] * (len(PERIOD_COLUMNS) - 2)]
    if found["keeps_up_in_a_long_run"] is False:
        deepest += ", but cannot keep up in a long run"
    rounds = timing["shots"] * timing["rounds"]
    chance = found["overflow_chance"]
    overflow = f"{chance:.2g} a round" if chance else f"none in {rounds:,} rounds"
    return [period, deepest, overflow, *spread_cells(found["reaction_cycles"], _REACTION)]


def sustained_text(timing: Mapping[str, Any]) -> str:
    cycles, source = timing["sustained_cycles_a_round"], timing["sustained_from"]
    if cycles is None:
        return "not known, as the shots are short and could not be lengthened"
    error = source["standard_error"]
    mean = f"{cycles:,}" + (f" (standard error {error:,})" if error else "")
    shots = f"{source['shots']:,} shot{'s' * (source['shots'] != 1)}"
    if source["lengthened"]:
        return f"{mean}, from the model on {shots} lengthened to {source['rounds']:,} rounds"
    if source["rounds"] == 1:
        return f"{mean}, from {shots}, each of which is one round to this core"
    return f"{mean}, from {shots} of {source['rounds']:,} rounds"
