"""Faults split into the edges of a graph, as Stim splits a circuit's errors for matching.

Stim knows which Pauli errors make up a fault. An error model does not, so here the rates decide.
"""

import math
from collections.abc import Iterator
from itertools import chain

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import bits_of, mask_of
from frcd.gen.emit.shot_faults import ShotFaults

__all__ = ["Edge", "graphlike"]

# The ways to split a fault grow quickly with its detectors. A surface code's have at most four.
_MOST_DETECTORS = 8

_Lights = tuple[int, ...]
Edge = tuple[_Lights, tuple[int, ...]]
"""One detector or two, and the observables that flip with them."""
_Edges = dict[_Lights, dict[int, float]]
"""For one detector or two, the rate of each set of observables, as a mask, that goes with them."""
_Part = tuple[_Lights, int]
_Split = tuple[_Part, ...]


def _add(edges: _Edges, lights: _Lights, flips: int, rate: float) -> None:
    rates = edges.setdefault(lights, {})
    rates[flips] = rate + rates.get(flips, 0) * (1 - 2 * rate)


def _splits(lights: _Lights, flips: int, edges: _Edges, spare: bool) -> Iterator[_Split]:
    """Each way to make a fault of known edges. With `spare`, the last part is a new edge."""
    if len(lights) <= 2 * spare and (lights or not flips):
        yield ((lights, flips),) if lights else ()
    elif lights:
        # A new edge may be what takes the first detector, so then any detector may go first.
        for index, first in enumerate(lights if spare else lights[:1]):
            for part in ((first,), *((first, other) for other in lights[index + 1 :])):
                rest = tuple(light for light in lights if light not in part)
                for own in edges.get(part, ()):
                    for others in _splits(rest, flips ^ own, edges, spare):
                        yield ((part, own), *others)


def _split(lights: _Lights, flips: int, edges: _Edges) -> _Split:
    """The likeliest way, with a new edge only where the known ones do not suffice, as in Stim."""

    def likelihood(split: _Split) -> float:
        return math.prod(edges.get(part, {}).get(own, 1) for part, own in split)

    for spare in (False, True) if len(lights) <= _MOST_DETECTORS else ():
        if found := max(_splits(lights, flips, edges, spare), key=likelihood, default=None):
            return found
    raise FrcdError(
        f"pymatching cannot decode this: a fault lights {len(lights)} detectors, and does not "
        "split into faults that light one or two. Choose another decoder, such as relay"
    )


def _halves(lights: _Lights, flips: int, edges: _Edges) -> _Split | None:
    """An edge as the sum of two edges to the boundary, if it is one."""
    return next((split for split in _splits(lights, flips, edges, False) if len(split) == 2), None)


def _across_bases(known: _Edges, large: list[_Lights]) -> dict[_Part, _Split]:
    """The edges that are one boundary edge in each basis, such as a Y error in a corner.

    Each basis is a graph, so a fault of more than two detectors is in both. Edges are joined into
    graphs, the surest first, and one that would put such a fault into a single graph lies across.
    """
    from scipy.cluster.hierarchy import DisjointSet  # Every command would wait for this import.

    halves = {(e, f): _halves(e, f, known) for e in known if len(e) == 2 for f in known[e]}
    graphs = DisjointSet(chain(*known, *large))
    touching: dict[int, set[_Lights]] = {detector: set() for detector in graphs}
    for lights in large:
        for detector in lights:
            touching[detector].add(lights)
    across: dict[_Part, _Split] = {}
    for edge in sorted(halves, key=lambda e: (bool(halves[e]), -known[e[0]][e[1]])):
        ends = {graphs[detector] for detector in edge[0]}
        if len(ends) == 2:
            fewer, more = sorted((touching[end] for end in ends), key=len)
            inside = (all(graphs[d] in ends for d in lights) for lights in fewer if lights in more)
            if (split := halves[edge]) and any(inside):
                across[edge] = split
            else:
                graphs.merge(*ends)
                more |= fewer
                touching[graphs[edge[0][0]]] = more
    return across


def graphlike(faults: ShotFaults) -> list[tuple[list[Edge], float]]:
    """The edges and the rate of each fault that lights a detector."""
    listed = [(lights, mask_of(flips), rate) for lights, flips, rate in faults if lights]
    known: _Edges = {}
    for fault in listed:
        if len(fault[0]) <= 2:
            _add(known, *fault)
    large = [(lights, flips) for lights, flips, _ in listed if len(lights) > 2]
    splits = _across_bases(known, [lights for lights, _ in large]) if large else {}
    for lights, flips in splits:
        del known[lights][flips]
    splits |= {fault: _split(*fault, known) for fault in large}
    parted = [(splits.get((lights, f), ((lights, f),)), rate) for lights, f, rate in listed]
    edges: _Edges = {}
    for parts, rate in parted:
        for part in parts:
            _add(edges, *part, rate)
    # Matching cannot tell parallel edges apart, so the likeliest stands for them all.
    likeliest = {e: bits_of(max(rates, key=rates.__getitem__)) for e, rates in edges.items()}
    return [([(lights, likeliest[lights]) for lights, _ in parts], rate) for parts, rate in parted]
