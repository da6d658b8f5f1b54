"""The picture of a failed shot: each round's stage, its faults or flips, and its lit checks."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel
from frcd.sim.compare.failure import TRUTH, Failure
from frcd.sim.models.replay import STAGES

__all__ = ["draw_failure", "headline"]

_COLOURS = dict(
    zip(STAGES, ("#332288", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"), strict=True)
)
_SHAPES = dict(zip(STAGES, "ooooxP", strict=True))
_WRONG = "#d55e00"
_MOST_ROUNDS, _MOST_ROWS, _CONTEXT = 40, 40, 2
_ROW_INCHES = 0.2
# A label names no more checks or observables than this.
_NAMED = 6


def headline(failure: Failure) -> str:
    wrong, found = failure.observables, failure.replay
    named = ", ".join(f"L{each}" for each in wrong[:_NAMED]) + " and more" * (len(wrong) > _NAMED)
    problems = ["is flagged"] * (not found.ok) + [f"gets {named} wrong"] * bool(wrong)
    return f"Shot {failure.shot} {' and '.join(problems)}, with confidence {found.confidence}"


def _rounds(failure: Failure, count: int) -> list[int]:
    """All of a short shot's. Of a long one's, those around the first differences."""
    if count <= _MOST_ROUNDS:
        return list(range(count))
    harmful = {mark.round for mark in failure.harmful + failure.replay.flips}
    busy = harmful & {mark.round for mark in failure.marks} or harmful or {count - 1}
    near = {index + step for index in busy for step in range(-_CONTEXT, _CONTEXT + 1)}
    return sorted(index for index in near if 0 <= index < count)[:_MOST_ROUNDS]


def _places(used: Sequence[int], count: int | None) -> list[int]:
    """The rows of a panel: all of a short line's `count`, or else the first that are used."""
    if count and count <= _MOST_ROWS:
        return list(range(count))
    return list(dict.fromkeys(used))[:_MOST_ROWS]


def _label_rows(panel: Any, labels: Sequence[object], name: str, used: Sequence[int]) -> None:
    panel.set_yticks(range(len(labels)), map(str, labels), fontsize="x-small")
    cut = f"\n({len(labels)} of {len(set(used))})" * (len(set(used)) > len(labels))
    panel.set(ylim=(max(1, len(labels)) - 0.4, -0.6), ylabel=name + cut)


def _draw_stages(panel: Any, failure: Failure, columns: dict[int, int]) -> None:
    for window in failure.replay.windows:
        if own := [columns[i] for i in range(window.first, window.last + 1) if i in columns]:
            style = {"color": _COLOURS[window.stage], "hatch": "" if window.settled else "//"}
            # The height is logarithmic, so that a quick window's colour still shows.
            size = math.log2(2 + window.iterations), len(own) - 0.1
            bars = panel.bar(sum(own) / len(own), *size, edgecolor="white", **style)
            panel.bar_label(bars, [window.iterations], fontsize="x-small")
    panel.set(ylabel="iterations\nof the window", yticks=[], ymargin=0.3)


def _draw_marks(
    panel: Any, design: Design, failure: Failure, columns: dict[int, int], places: list[int]
) -> None:
    rows, line = {place: row for row, place in enumerate(places)}, failure.line
    for mark in failure.marks:
        if mark.round in columns and mark.place in rows:
            panel.plot(columns[mark.round], rows[mark.place], **_style(mark.source))
    used = [mark.place for mark in failure.marks if mark.round in columns]
    if line:
        wrong = [rows[vertex] for vertex in line.wrong if vertex in rows]
        panel.plot([len(columns)] * len(wrong), wrong, "s", color=_WRONG)
        _label_rows(panel, places, f"vertices of\n{line.name}", used)
    else:
        labels = [_describe(design.faults.model, place) for place in places]
        _label_rows(panel, labels, "faults that differ\n(' is a round later)", used)


def _describe(model: ErrorModel, number: int) -> str:
    """Such as "7: checks 2 1' L0"."""
    fault = model.faults[number]
    checks = [f"{at % model.checks}" + "'" * (at // model.checks) for at in fault.lights]
    lists = checks, [f"L{each}" for each in fault.observables]
    words = (word for own in lists for word in own[:_NAMED] + ["..."] * (len(own) > _NAMED))
    return f"{number}: {'checks ' * bool(checks)}{' '.join(words)}"


def _style(source: str) -> dict[str, Any]:
    if source == TRUTH:
        return {"marker": "o", "ms": 10, "color": "black", "fillstyle": "none", "ls": ""}
    return {"marker": _SHAPES[source], "ms": 5.5, "mew": 1.5, "color": _COLOURS[source], "ls": ""}


def _legend(figure: Any, failure: Failure) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    windows = failure.replay.windows
    acted = {mark.source for mark in failure.marks} | {window.stage for window in windows}
    keys: list[Any] = [Line2D([], [], label="true", **_style(TRUTH))]
    keys += [Line2D([], [], label=f"ours: {s}", **_style(s)) for s in STAGES if s in acted]
    if not all(window.settled for window in windows):
        keys.append(Patch(facecolor="grey", edgecolor="white", hatch="//", label="did not settle"))
    if failure.line:
        keys.append(Line2D([], [], marker="s", color=_WRONG, ls="", label="wrong at the end"))
    figure.legend(
        handles=keys, loc="outside lower center", ncols=4, fontsize="small", frameon=False
    )


def draw_failure(design: Design, failure: Failure) -> Any:
    from matplotlib.figure import Figure

    rounds, line = _rounds(failure, design.rounds), failure.line
    columns = {index: column for column, index in enumerate(rounds)}
    lit = [(index, check) for index, check in failure.lit if index in columns]
    used = [mark.place for mark in failure.marks if mark.round in columns]
    places = _places(used, len(line.qubits) if line else None)
    checks = sorted(_places([check for _, check in lit], len(line.checks) if line else None))
    heights = [0.9, *(max(1.5, _ROW_INCHES * len(rows)) for rows in (places, checks))]
    size = max(7, 2 + 0.25 * len(rounds)), sum(heights) + 1.6
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    stages, marks, events = figure.subplots(3, sharex=True, height_ratios=heights)
    _draw_stages(stages, failure, columns)
    _draw_marks(marks, design, failure, columns, places)
    shown = [(columns[index], checks.index(check)) for index, check in lit if check in checks]
    events.plot([x for x, _ in shown], [y for _, y in shown], "s", color="dimgrey")
    name = "the line's lit checks" if line else "checks that\nthey light"
    _label_rows(events, checks, name, [check for _, check in lit])
    for panel in (marks, events):
        panel.grid(alpha=0.2)
    labels = [*map(str, rounds), *["end"] * bool(line)]
    events.set_xticks(
        range(len(labels)), labels, fontsize="x-small", rotation=90 * (rounds[-1] > 99)
    )
    cut = f" ({len(rounds)} of {design.rounds} are shown)" * (len(rounds) < design.rounds)
    events.set(xlim=(-0.6, len(labels) - 0.4), xlabel=f"round{cut}")
    gaps = [columns[later] for index, later in pairwise(rounds) if later > index + 1]
    for column in gaps + [len(rounds)] * bool(line):
        for panel in (stages, marks, events):
            panel.axvline(column - 0.5, color="grey", linestyle="--", linewidth=1)
    figure.suptitle(headline(failure), fontsize="medium")
    _legend(figure, failure)
    return figure
