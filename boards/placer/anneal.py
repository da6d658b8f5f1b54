"""The schedule: cool slowly, and between rounds of moves weigh the paths and price the wire."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from frcd.boards.placer.blocks import Blocks
from frcd.boards.placer.fabric import LOGIC, LUT_HALF, RAM, SLOTS, Fabric
from frcd.boards.placer.moves import EMPTY, Costs, Floor, measure, scatter, seat, shuffle
from frcd.boards.placer.paths import path_shares
from frcd.boards.placer.wiring import demand, repriced, running_sums, windings

__all__ = ["REFINING_ROUNDS", "ROUNDS", "anneal", "first_floor", "floor_near"]

ROUNDS, REFINING_ROUNDS = 400, 100
_MOVES_A_BLOCK = 15
# Heat is in tiles of wire. The first two are factors of the square root of the block count.
# Prices start late, because any placement is congested until the coarse layout has formed.
_HOT, _PRICED, _COLD = 0.3, 0.1, 0.5
# A layout that has been spread out is only refined, from and to these heats.
_REFINING = 1.5, 0.2
# This many of the nearest tiles are searched for one that has a flip-flop's reset.
_NEAR = 21
# The reach of a move is steered so that this share of moves is kept.
_KEPT = 0.25
_REACH = 2, 60
_SOFTNESS = 0.02
"""The softness of `path_shares`, as a share of the longest path."""
_FORGETTING = 0.1
# Below 1, so that the wide parts of a core count for something beside the narrow ones.
_URGENCY_POWER = 0.8


def _empty_floor(blocks: Blocks, fabric: Fabric) -> Floor:
    kinds = fabric.kinds()
    x, y, slot = np.zeros((3, len(blocks.kind)), np.int32)
    boxes = np.zeros((len(blocks.pins.starts) - 1, 4), np.int32)
    undo = np.zeros((4 * np.diff(blocks.nets.starts).max(), 5), np.int32)
    holds = np.full((*kinds.shape, SLOTS, 2), EMPTY, np.int32)
    return Floor(kinds, np.argwhere(kinds == RAM), holds, x, y, slot, boxes, undo)


def floor_near(blocks: Blocks, fabric: Fabric, wanted: NDArray) -> Floor | None:
    """Every block on a legal site near the `wanted` one, or None if they do not fit."""
    floor = _empty_floor(blocks, fabric)
    floor.x[:], floor.y[:] = wanted.round()
    reach = max(floor.kinds.shape)
    steps = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
    steps = steps[np.argsort(np.square(steps).sum(1), kind="stable")]
    # The rarest resets go first, while there are whole tiles to be had. Lone cells fill the gaps.
    users = np.bincount(blocks.reset)[blocks.reset] * (blocks.reset > 0)
    order = np.lexsort((blocks.enable, -blocks.half, blocks.reset, users, blocks.reset == 0))
    rare = np.count_nonzero((users > 0) & (users < users.max()))
    parts = (order[:rare], _NEAR), (order[rare:], 0)
    if not all(seat(blocks, floor, part, steps, near) for part, near in parts):
        return None
    measure(blocks, floor)
    return floor


def first_floor(blocks: Blocks, fabric: Fabric) -> Floor | None:
    """Every block on a legal site near the middle of the chip, or None if they do not fit."""
    floor, kinds = _empty_floor(blocks, fabric), fabric.kinds()
    order = np.lexsort((blocks.enable, -blocks.reset, blocks.half == LUT_HALF))
    for kind, slots in ((LOGIC, SLOTS), (RAM, 1)):
        tiles = np.argwhere(kinds == kind)
        outwards = np.argsort(np.square(2 * tiles - kinds.shape).sum(1), kind="stable")
        sites = np.array([(*tile, slot) for tile in tiles[outwards] for slot in range(slots)])
        if not scatter(blocks, floor, order[blocks.kind[order] == kind], sites):
            return None
    measure(blocks, floor)
    return floor


def anneal(
    blocks: Blocks,
    floor: Floor,
    delays: NDArray,
    busy: float,
    seed: int,
    after_round: Callable[[], None],
    *,
    refines: bool = False,
) -> float:
    """Move the blocks, and return the longest path. Wire and delay each make half of the cost."""
    random, arcs, winding = np.random.default_rng(seed), blocks.arcs, windings(blocks.pins)
    prices, shares = np.ones((*floor.kinds.shape, 2)), np.zeros(len(arcs.driver))
    scale, moves = len(blocks.kind) ** 0.5, _MOVES_A_BLOCK * len(blocks.kind)
    reach = _REACH[0] if refines else scale / 3
    heats = (*_REFINING, REFINING_ROUNDS) if refines else (_HOT * scale, _COLD, ROUNDS)
    for heat in np.geomspace(*heats):
        across, down = (np.abs(at[arcs.driver] - at[arcs.sink]) for at in (floor.x, floor.y))
        wire_ns = np.where(arcs.driver == arcs.sink, 0.1, delays[across, down])
        longest, _ = path_shares(arcs, wire_ns, 1e-3)
        shares += _FORGETTING * (path_shares(arcs, wire_ns, _SOFTNESS * longest)[1] - shares)
        wanted, urgency = demand(floor.boxes, winding, floor.kinds.shape), shares**_URGENCY_POWER
        urgency *= wanted.sum() / (urgency * wire_ns).sum()
        if heat < _PRICED * scale:
            prices = repriced(prices, wanted, busy)
        sums = running_sums(prices * wanted.sum() / (prices * wanted).sum())
        costs = Costs(sums, winding, delays, urgency[blocks.links.items])
        draws, allowed = random.integers(0, 2**63, moves), random.exponential(heat, moves)
        kept = shuffle(blocks, floor, costs, round(reach), draws, allowed)
        reach = np.clip(reach * (1 + kept - _KEPT), *_REACH)
        after_round()
    return longest
