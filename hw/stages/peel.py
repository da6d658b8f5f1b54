"""Peel: layers that remove every vertex with a unique neighbour, and the choice of rung."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

from frcd.hw.logic.rows import Row, Stage
from frcd.hw.plan import SidePlan

__all__ = [
    "Layer",
    "passed_over",
    "peel",
    "pick_widest",
    "remove",
    "select_edges",
    "unique_neighbours",
]


class Layer(NamedTuple):
    remaining: Sequence[Row]
    """One bit for each vertex that enters the layer."""
    unique: Sequence[Row]
    """One bit for each check with exactly one such vertex."""


def unique_neighbours(stage: Stage, side: SidePlan, remaining: Sequence[Row]) -> list[Row]:
    return [
        stage.exactly_one(f"unique{check}", [remaining[vertex] for vertex in vertices])
        for check, vertices in enumerate(side.vertices_of)
    ]


def remove(stage: Stage, side: SidePlan, layer: Layer) -> list[Row]:
    """The vertices that the layer leaves."""
    return [
        stage.all(f"left{vertex}", [layer.remaining[vertex]], [layer.unique[c] for c in checks])
        for vertex, checks in enumerate(side.checks_of)
    ]


def select_edges(stage: Stage, side: SidePlan, layer: Layer) -> dict[tuple[int, int], Row]:
    """For each (vertex, check): whether that is the vertex's lowest-numbered unique neighbour."""
    return {
        (vertex, check): stage.all(
            f"match{vertex}_{check}",
            [layer.remaining[vertex], layer.unique[check]],
            [layer.unique[lower] for lower in checks[:slot]],
        )
        for vertex, checks in enumerate(side.checks_of)
        for slot, check in enumerate(checks)
    }


def peel(name: str, side: SidePlan, found: Sequence[Row], count: int) -> tuple[list[Layer], Row]:
    """The layers, and one bit that says that vertices are left over."""
    layers, remaining = [], found
    for index in range(count):
        stage = Stage(f"{name}_layer{index}")
        layers.append(Layer(remaining, unique_neighbours(stage, side, remaining)))
        remaining = remove(stage, side, layers[-1])
    return layers, stage.any("stuck", remaining)


def passed_over(stage: Stage, stuck: Sequence[Row]) -> list[list[Row]]:
    """For each rung, the bits of which none is set if `pick_widest` takes it."""
    free = [stage.gate(f"free{rung}", operator.invert, [bit]) for rung, bit in enumerate(stuck)]
    return [[*[bit] * (rung > 0), *free[rung + 1 :]] for rung, bit in enumerate(stuck)]


def pick_widest(stage: Stage, stuck: Sequence[Row], options: Sequence[Sequence[Row]]) -> list[Row]:
    """The rows of the widest rung that is not stuck, or else those of the narrowest."""
    chosen = list(options[0])
    for rung in range(1, len(options)):
        chosen = [
            stage.any(
                f"rung{rung}_choice{index}",
                [
                    stage.all(f"rung{rung}_kept{index}", [narrow, stuck[rung]]),
                    stage.all(f"rung{rung}_taken{index}", [wide], [stuck[rung]]),
                ],
            )
            for index, (narrow, wide) in enumerate(zip(chosen, options[rung], strict=True))
        ]
    return chosen
