"""Theorem 1 of the paper in exact arithmetic: the radius, beta, l and j that expansion buys."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from frcd.gen.codes.expansion import Expansion
from frcd.gen.codes.graph import Graph

__all__ = ["Guarantee", "best_guarantee", "find_layers", "peel_layers", "radius_fraction"]

# The theorem's inequalities are strict, so delta is set this far above the worst loss.
_MARGIN = Fraction(1, 10**9)


@dataclass(frozen=True)
class Guarantee:
    """Parameters that satisfy the theorem. Every error of weight up to `radius` is corrected."""

    radius: int
    beta: Fraction
    layers: int
    peel_layers: int
    loss_a: Fraction
    loss_b: Fraction
    edges_a: int
    """Sets of bits with at most this many edges lose at most `loss_a`. Likewise for checks."""
    edges_b: int


def radius_fraction(delta: Fraction, beta: Fraction) -> Fraction:
    """The share of the expansion radius that is corrected."""
    return (beta - delta) / beta


def _steps(base: Fraction, edges: int, most: int) -> int:
    """min(most, ceil(log edges / log base)). At base 1 the quotient is infinite."""
    power = Fraction(1)
    for steps in range(1, most):
        power *= base
        if power >= edges:
            return steps
    return most


def find_layers(vertices: int, edges: int, delta: Fraction, beta: Fraction) -> int:
    """The paper's l for one side."""
    return _steps((1 - beta) / (2 * delta), edges, vertices)


def peel_layers(vertices: int, edges: int, delta: Fraction) -> int:
    """The paper's j for one side: a lossless expander has unique neighbours at 2 delta."""
    return _steps(1 / (2 * delta), edges, vertices)


def best_guarantee(
    graph: Graph, expansion: tuple[Expansion, Expansion], beta: Fraction | None = None
) -> Guarantee | None:
    """The largest radius, at `beta` if one is given. None if not even one error is covered."""
    if 0 in graph.a.degrees or 0 in graph.b.degrees:
        return None  # The theorem's proof assumes that no vertex is isolated.
    return max(
        _guarantees(graph, expansion, beta),
        key=lambda g: (g.radius, -max(g.loss_a, g.loss_b), -g.layers, -g.beta),
        default=None,
    )


def _guarantees(
    graph: Graph, expansion: tuple[Expansion, Expansion], given: Fraction | None
) -> Iterator[Guarantee]:
    sides = graph.a, graph.b
    degrees = [max(side.degrees) for side in sides]
    # `reach` is min(gamma |E| / d). The proof needs gamma |E| to be a whole number: with a
    # fraction just below 2 d, the formula would promise one error on a code of distance 2.
    for reach in sorted({Fraction(e, d) for d in degrees for e in range(d + 1, graph.edges + 1)}):
        edges = [math.ceil(reach * d) for d in degrees]
        losses = [side.loss_up_to(e) for side, e in zip(expansion, edges, strict=True)]
        delta = max(losses) + _MARGIN
        if delta >= Fraction(1, 3) or max(edges) > graph.edges:
            return
        span = reach - 1 + Fraction(1, max(degrees))
        beta = 1 - 2 * delta if given is None else given
        if not delta < beta <= 1 - 2 * delta:
            continue
        radius = math.floor(radius_fraction(delta, beta) * span)
        if radius < 1:
            continue
        if given is None:
            beta = _lowest_equivalent(graph, beta, delta * span / (span - radius))
        each = [(s.size, graph.edges, x + _MARGIN) for s, x in zip(sides, losses, strict=True)]
        layers = max(find_layers(*side, beta) for side in each)
        peels = max(peel_layers(*side) for side in each)
        loss_a, loss_b = losses
        yield Guarantee(radius, beta, layers, peels, loss_a, loss_b, edges[0], edges[1])


def _lowest_equivalent(graph: Graph, beta: Fraction, least: Fraction) -> Fraction:
    """A beta from `least` up with the same whole thresholds, for which the theorem's l is less."""
    degrees = {*graph.a.degrees, *graph.b.degrees}
    lowest = max(Fraction(math.floor(beta * d), d) for d in degrees)
    return lowest if lowest >= least else min(beta, Fraction(math.ceil(least * 1000), 1000))
