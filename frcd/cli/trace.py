"""The trace command."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer

from frcd.cli.console import report, table
from frcd.cli.options import Json, Seed, check_outputs, with_design
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.logicals import rows_of
from frcd.gen.design.design import Design
from frcd.gen.store.source import Source
from frcd.sim.compare import plots
from frcd.sim.compare.failure import TRUTH, Failure, first_failure, flipped_by
from frcd.sim.compare.failure_plot import draw_failure, headline
from frcd.sim.models.replay import Mark

__all__ = ["trace"]

# The table has no more rounds than this, and a cell no more numbers.
_LISTED_ROUNDS, _LISTED_NUMBERS = 20, 12


def _records(marks: list[Mark], place: str) -> list[dict[str, Any]]:
    return [{"round": mark.round, place: mark.place, "source": mark.source} for mark in marks]


def _data(design: Design, failure: Failure) -> dict[str, Any]:
    assert design.committed
    found, line = failure.replay, failure.line
    differing, columns = _records(failure.harmful, "fault"), design.committed.columns().ravel()
    for each, flips in zip(differing, rows_of(flipped_by(design, failure.harmful)), strict=True):
        fault, later = (
            design.committed.faults[each["fault"]],
            columns[each["round"] * design.checks :],
        )
        each["detectors"] = [int(later[light]) for light in fault.lights if light < len(later)]
        each["observables"] = list(flips)
    data = {"shot": failure.shot, "ok": found.ok, "confidence": found.confidence}
    return data | {
        "wrong_observables": failure.observables,
        "windows": [window._asdict() for window in found.windows],
        "faults": _records(sorted(failure.truth + found.faults), "fault"),
        "flips": _records(found.flips, "qubit"),
        "differing": differing,
        "line": line and line._asdict() | {"flips": _records(failure.marks, "vertex")},
    }


def _cell(numbers: list[Any]) -> str:
    return " ".join(map(str, numbers[:_LISTED_NUMBERS])) + " ..." * (len(numbers) > _LISTED_NUMBERS)


def _text(failure: Failure) -> str:
    line, rows = failure.line, []
    places: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for mark in failure.marks:
        places[mark.round][mark.source].append(mark.place)
    for window in failure.replay.windows:
        stage = f"{window.stage}{'' if window.settled else ', not settled'}"
        for index in filter(places.__contains__, range(window.first, window.last + 1)):
            own = places[index]
            true, ours = own.pop(TRUTH, []), own.pop(window.stage, [])
            if true != ours or own:
                parts = [_cell(ours), *(f"({name}: {_cell(more)})" for name, more in own.items())]
                lit = [check for at, check in failure.lit if at == index]
                cells = _cell(true), " ".join(parts).strip(), _cell(lit)
                rows.append([index, stage, window.iterations, *cells])
    subject = "The answer and the truth differ in these faults:"
    if line:
        subject = (
            f"The answer and the truth differ most in {line.name}, at {len(line.wrong)} vertices:"
        )
    header = [
        "round",
        "stage",
        "iterations",
        "true",
        "ours",
        "lit checks" if line else "their checks",
    ]
    more = [f"--json has the other {len(rows) - _LISTED_ROUNDS} rounds."] * (
        len(rows) > _LISTED_ROUNDS
    )
    return "\n".join(
        [f"{headline(failure)}.", subject, table(header, rows[:_LISTED_ROUNDS]), *more]
    )


@with_design
def trace(
    source: Source,
    plot: Annotated[
        Path | None, typer.Option("-o", "--plot", help="A .png, .svg or .pdf to draw.")
    ] = None,
    shots: Annotated[int, typer.Option(min=1, help="The most shots to try.")] = 100_000,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Sample a circuit until a shot fails, and show its faults, our answer and the stages."""
    design = source.design.on_detectors()
    if not design.circuit:
        raise FrcdError(
            "this traces the faults of a circuit: give one as DESIGN or with --circuit. "
            "frcd export writes one for a code"
        )
    check_outputs([plot], source.inputs)
    if plot:
        plots.check_plot(plot)
    failure = first_failure(design, seed, shots)
    if failure is None:
        text = f"None of {shots:,} shots failed{', so nothing is drawn' * bool(plot)}."
        report(as_json, {"shots": shots, "failure": None}, f"{text} Try more --shots.")
        return
    if plot:
        plots.save_figure(draw_failure(design, failure), plot)
    report(as_json, {"shots": failure.shot + 1, "failure": _data(design, failure)}, _text(failure))
