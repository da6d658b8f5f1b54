"""Any Stim circuit or detector error model as a program, which is what `--stream` decodes."""

from collections.abc import Iterator

import numpy as np
import stim

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.bases import Bases
from frcd.gen.circuits.parse import (
    NotDeterministic,
    Stim,
    check_filled,
    error_model_of,
    folded_model_of,
)
from frcd.gen.circuits.program.kinds import Kinds
from frcd.gen.circuits.program.loops import Short, cut_short, restored
from frcd.gen.circuits.readout import measured_rounds
from frcd.gen.circuits.rounds.coordinates import from_coordinates
from frcd.gen.circuits.rounds.guess.search import RoundFinder
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.rounds.measurements import from_measurements
from frcd.gen.circuits.rounds.slices import runs_along_the_logicals
from frcd.gen.circuits.rounds.stated import Stated
from frcd.gen.circuits.unrolled import ErrorTable, Symptom, table_of
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.program import RoundsFrom
from frcd.gen.design.readout import Readout

__all__ = ["read_program", "stated_rounds"]

# A loop's gates may bring its observables back only after several passes. These are the periods
# that are tried, each with the passes that are kept at both ends of a loop.
_CUTS = ((1, 4), (2, 8), (12, 12), (60, 12), (840, 12))
# Coordinates are passed over if they give this many times the faults that the measurements give.
_WASTEFUL = 1.5


def _stated(source: Stim) -> dict[RoundsFrom, Stated]:
    """A coordinate that moves far more often than anything is measured is one of space."""
    found: dict[RoundsFrom, Stated | None] = {"coordinates": from_coordinates(source)}
    if isinstance(source, stim.Circuit):
        found["measurements"] = measured = from_measurements(source)
        if (own := found["coordinates"]) and measured and own.rounds > 2 * measured.rounds:
            del found["coordinates"]
    return {name: stated for name, stated in found.items() if stated}


def stated_rounds(source: Stim) -> int:
    """The rounds that a circuit states, with its long loops cut short, or else 1."""
    return next((each.rounds for each in _stated(cut_short(source, *_CUTS[0]).source).values()), 1)


def _used(whole: ErrorTable, stated: Stated | None, everything: bool) -> ErrorTable:
    """Without the other basis's detectors, and those of its checks that nothing lights."""
    if everything or not whole.visible or not (other := Bases(whole).other).any():
        return whole
    if stated:
        other = other | ~np.isin(stated.check, stated.check[~other & ~whole.quiet])
    return whole.on(~other)


def _graph_size(layers: Layers) -> int:
    return len({lights for lights, _ in layers.shapes})


def _layouts(
    short: Short, whole: ErrorTable, everything: bool
) -> Iterator[tuple[RoundsFrom, Layers]]:
    """The best first. The last has the whole shot as one round."""
    stated = _stated(short.source)
    table = _used(whole, next(iter(stated.values()), None), everything)
    found = [(name, each.layers(table)) for name, each in stated.items()]
    if len(found) == 2 and _graph_size(found[0][1]) > _WASTEFUL * _graph_size(found[1][1]):
        found.reverse()
    # An error model has no measurements to tell its time from its space.
    timeless = not (short.cuts or isinstance(short.source, stim.Circuit))
    yield from (each for each in found if not (timeless and runs_along_the_logicals(each[1])))
    yield from (
        ("errors", layers) for layers in (RoundFinder(table).likely if table.visible else ())
    )
    yield "errors", Layers.in_order(table, int(table.used.sum()))


def _unseen(source: Stim, short: Short, table: ErrorTable) -> dict[Symptom, float]:
    """The errors that light nothing. Those of a loop add up over all its passes."""
    found, before = table.unseen, {}
    if found and short.cuts:
        before = table_of(folded_model_of(source)).unseen
    return {flips: max(rate, before.get(flips, 0)) for flips, rate in found.items()}


def _read(
    source: Stim, short: Short, everything: bool, measures: bool
) -> tuple[ErrorModel, Readout | None] | None:
    """None if the rounds do not repeat with the loops' periods."""
    whole, too_far = table_of(error_model_of(short.source), cut=False), 0
    if not len(whole.used):
        raise FrcdError("it has no detectors, and so no rounds: leave out --stream")
    for number, (name, layers) in enumerate(_layouts(short, whole, everything)):
        if layers.span > limits.STREAM_SPAN:
            too_far = too_far if number else layers.span
            continue
        if too_far and layers.count == 1:
            raise FrcdError(
                f"a fault reaches over {too_far} rounds or more, and with --stream the limit is "
                f"{limits.STREAM_SPAN}: let each detector compare a check with the same check "
                "shortly before"
            )
        measured = (
            measured_rounds(short.source, layers.columns(), streams=True) if measures else None
        )
        last = measured.last_rounds if measured else {}
        kinds = Kinds(layers, _unseen(source, short, layers.table), last)
        marks = list(zip(kinds.marks, measured.schedule, strict=True)) if measured else kinds.marks
        if order := restored(short, layers, marks):
            readout = measured and Readout(measured.kinds, (order.renumbered(measured.schedule),))
            return kinds.model(order, name), readout
    return None


def read_program(
    source: Stim, *, everything: bool, measures: bool
) -> tuple[ErrorModel, Readout | None]:
    """The readout comes too if the design `measures`. With `everything`, no detector is skipped."""
    check_filled(source)
    problem = None
    for attempt, (period, margin) in enumerate(_CUTS):
        short = cut_short(source, period, margin)
        if attempt and short.detectors > limits.DETECTORS:
            break
        try:
            found = _read(source, short, everything, measures)
        except NotDeterministic as error:  # The passes that were cut may be what makes it so.
            found, problem = None, error
        if found:
            return found
        if not short.cuts:
            break
    raise problem or FrcdError(
        "the rounds of its loop do not repeat within the passes that can be written out, which "
        f"have at most {limits.DETECTORS:,} detectors: let each pass have whole rounds, with gates "
        "that soon bring the observables back"
    )
