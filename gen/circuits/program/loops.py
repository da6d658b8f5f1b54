"""A circuit or an error model with its long loops cut short, and a schedule with them put back."""

from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import stim

from frcd.gen.circuits.parse import Stim
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.design.schedule import Item, Run, run_of

__all__ = ["Short", "cut_short", "restored"]

# A loop around others has long passes, so what its ends change dies out within this many.
_OUTER_MARGIN = 2


class _Cut(NamedTuple):
    start: int
    stop: int
    """The detectors of the passes that are kept."""
    size: int
    """The detectors of one period."""
    dropped: int
    """The periods that are left out."""


class Short(NamedTuple):
    source: Stim
    cuts: tuple[_Cut, ...]
    """An inner loop comes before the one that holds it."""
    detectors: int
    """How far the source moves the numbers of the detectors that follow it."""


def _moves(part: Stim) -> int:
    if isinstance(part, stim.Circuit):
        return part.num_detectors
    return sum(item.targets_copy()[0] for item in part if item.type == "shift_detectors")


def cut_short(source: Stim, period: int, margin: int) -> Short:
    """Each long loop loses a multiple of `period` passes, and keeps a `margin` at each end."""
    short, cuts, detectors, done = type(source)(), list[_Cut](), 0, 0
    for at, item in enumerate(source):
        if not isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock):
            continue
        short += source[done:at]
        detectors, done = detectors + _moves(source[done:at]), at + 1
        body = cut_short(item.body_copy(), period, margin)
        least = 2 * (_OUTER_MARGIN if body.cuts else margin) + 3 * period
        dropped = max(0, item.repeat_count - least) // period if body.detectors else 0
        passes = item.repeat_count - dropped * period
        short.append(type(item)(passes, body.source))
        for index in range(passes if body.cuts else 0):
            shift = detectors + index * body.detectors
            cuts += [c._replace(start=c.start + shift, stop=c.stop + shift) for c in body.cuts]
        stop = detectors + passes * body.detectors
        cuts += [_Cut(detectors, stop, period * body.detectors, dropped)] * bool(dropped)
        detectors = stop
    short += source[done:]
    return Short(short, tuple(cuts), detectors + _moves(source[done:]))


def _period(cut: _Cut, layers: Layers, marks: Sequence[Hashable]) -> tuple[range, int] | None:
    """The layers at which a period of the loop may begin, and the layers of one."""
    middle = (cut.start + cut.stop) // 2
    early, late = slice(middle - cut.size, middle), slice(middle, middle + cut.size)
    used = layers.table.used[early]
    if late.stop > len(layers.layer) or (used != layers.table.used[late]).any():
        return None
    steps = np.unique((layers.layer[late] - layers.layer[early])[used])
    if len(steps) != 1 or (step := int(steps[0])) < 1:
        return None
    first = int(layers.layer[early][used].min())
    alike = marks[first : first + step] == marks[first + step : first + 2 * step]
    return (range(first, first + step + 1), step) if alike else None


def restored(short: Short, layers: Layers, marks: Sequence[Hashable]) -> Run | None:
    """For each round of the whole shot, the layer that stands for it.

    `marks` say all that there is to say of each layer. None if those do not repeat with a loop.
    """
    items: list[Item] = list(range(len(marks)))
    sizes = [1] * len(items)  # The layers that each item stands for.
    for cut in short.cuts:
        if (found := _period(cut, layers, marks)) is None:
            return None
        # A period must not begin within an inner loop.
        (starts, step), edges = found, {x: at for at, x in enumerate(accumulate(sizes, initial=0))}
        start = next((x for x in starts if x in edges and x + step in edges), None)
        if start is None:
            return None
        part = slice(edges[start], edges[start + step])
        body = run_of(items[part])
        items[part], sizes[part] = [Run(body.rounds * (cut.dropped + 1), body.kinds)], [step]
    return run_of(items)
