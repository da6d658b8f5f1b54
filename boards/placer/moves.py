"""The annealer's inner loop, compiled by Numba: swap two places, and keep the swap or undo it."""

from typing import NamedTuple

from numba import njit, uint64
from numpy.typing import NDArray

from frcd.boards.placer.blocks import Blocks
from frcd.boards.placer.fabric import BOTH, LUT_HALF, RAM, REGISTER_HALF, SLOTS
from frcd.boards.placer.wiring import Box, box_cost
from frcd.gen.base.compiled import compiled

__all__ = ["EMPTY", "Costs", "Floor", "measure", "scatter", "seat", "shuffle"]

EMPTY = -1
# Nothing here allocates, so the arrays need no reference counts.
_compiled = compiled(fastmath=True, error_model="numpy", _nrt=False)
_inlined = njit(inline="always")


class Floor(NamedTuple):
    kinds: NDArray
    rams: NDArray
    """The column and row of each of the chip's block RAMs."""
    holds: NDArray
    """The block in each column, row, slot and half. One that takes both halves is in both."""
    x: NDArray
    y: NDArray
    slot: NDArray
    """With `x` and `y`, this is where each block lies."""
    boxes: NDArray
    """Each net's first and last column, and first and last row."""
    undo: NDArray
    """A box and its net, for each that the current move has changed."""


class Costs(NamedTuple):
    sums: NDArray
    """Running sums of the prices of wire, from which the price of any box follows."""
    winding: NDArray
    delays: NDArray
    urgency: NDArray
    """For each item of `Blocks.links`, the cost of a nanosecond on its arc."""


@_inlined
def _members(starts: NDArray, group: int) -> range:
    """Unsigned, so that Numba does not look for negative indices."""
    return range(uint64(starts[uint64(group)]), uint64(starts[uint64(group + 1)]))


@_inlined
def _box(blocks: Blocks, floor: Floor, net: int) -> Box:
    left = top = 1 << 14
    right = bottom = 0
    for pin in _members(blocks.pins.starts, net):
        x, y = floor.x[blocks.pins.items[pin]], floor.y[blocks.pins.items[pin]]
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
    return left, right, top, bottom


@_compiled
def measure(blocks: Blocks, floor: Floor) -> None:
    """Fill in the boxes. Moves keep them up to date from then on."""
    boxes = floor.boxes
    for net in range(len(boxes)):
        boxes[net, 0], boxes[net, 1], boxes[net, 2], boxes[net, 3] = _box(blocks, floor, net)


@_inlined
def _admits(blocks: Blocks, floor: Floor, block: int, x: int, y: int, slot: int) -> bool:
    """Whether the block's flip-flop can share its controls with those around that slot."""
    if block == EMPTY or not blocks.reset[block]:
        return True
    for beside in range(SLOTS):
        other = floor.holds[x, y, beside, REGISTER_HALF]
        if beside != slot and other != EMPTY and blocks.reset[other]:
            if blocks.reset[other] != blocks.reset[block]:
                return False
            if beside ^ 1 == slot and blocks.enable[other] != blocks.enable[block]:
                return False
    return True


@_inlined
def _halves(taken: int) -> tuple[int, int]:
    """The first and the last half of those that are taken."""
    return LUT_HALF if taken == BOTH else taken, REGISTER_HALF if taken == BOTH else taken


@_inlined
def _take(blocks: Blocks, floor: Floor, block: int, x: int, y: int, slot: int) -> bool:
    """Put a block that has no site yet on this one, if it can have it."""
    first, last = _halves(blocks.half[block])
    free = floor.holds[x, y, slot, first] == floor.holds[x, y, slot, last] == EMPTY
    if not (free and _admits(blocks, floor, block, x, y, slot)):
        return False
    floor.holds[x, y, slot, first] = floor.holds[x, y, slot, last] = block
    floor.x[block], floor.y[block], floor.slot[block] = x, y, slot
    return True


@_compiled
def seat(blocks: Blocks, floor: Floor, order: NDArray, steps: NDArray, near: int) -> bool:
    """Put each block on the first site that can take it, trying `steps` from its wanted place.

    A flip-flop first tries those of the `near` steps that lead to tiles with its reset.
    False if some block finds no site.
    """
    for block in order:
        x0, y0, seated = floor.x[block], floor.y[block], False
        for index in range(-near, len(steps)):
            step = index + near if index < 0 else index
            x, y = x0 + steps[step, 0], y0 + steps[step, 1]
            inside = 0 <= x < floor.kinds.shape[0] and 0 <= y < floor.kinds.shape[1]
            if not inside or floor.kinds[x, y] != blocks.kind[block]:
                continue
            other = floor.holds[x, y, 0, REGISTER_HALF]
            if index < 0 and (other == EMPTY or blocks.reset[other] != blocks.reset[block]):
                continue
            for slot in range(1 if blocks.kind[block] == RAM else SLOTS):
                seated = seated or _take(blocks, floor, block, x, y, slot)
            if seated:
                break
        if not seated:
            return False
    return True


@_compiled
def scatter(blocks: Blocks, floor: Floor, order: NDArray, sites: NDArray) -> bool:
    """Put each block on the next site that can take it. False if there is none."""
    site = 0
    for block in order:
        for _ in range(len(sites)):
            x, y, slot = sites[site, 0], sites[site, 1], sites[site, 2]
            site = (site + 1) % len(sites)
            if _take(blocks, floor, block, x, y, slot):
                break
        else:
            return False
    return True


@_inlined
def _shift(
    blocks: Blocks, floor: Floor, costs: Costs, block: int, x: int, y: int, changed: int
) -> tuple[float, int]:
    """Move a block. Returns the rise in cost, and how many boxes have been changed by now."""
    boxes, delays, x0, y0, rise = floor.boxes, costs.delays, floor.x[block], floor.y[block], 0.0
    floor.x[block], floor.y[block] = x, y
    for link in _members(blocks.links.starts, block):
        u, v = floor.x[blocks.neighbours[link]], floor.y[blocks.neighbours[link]]
        before = delays[uint64(abs(u - x0)), uint64(abs(v - y0))]
        rise += costs.urgency[link] * (delays[uint64(abs(u - x)), uint64(abs(v - y))] - before)
    for pin in _members(blocks.nets.starts, block):
        net = blocks.nets.items[pin]
        left, right, top, bottom = old = boxes[net, 0], boxes[net, 1], boxes[net, 2], boxes[net, 3]
        if (x0 == left < x) | (x0 == right > x) | (y0 == top < y) | (y0 == bottom > y):
            new = _box(blocks, floor, net)
        else:
            new = min(left, x), max(right, x), min(top, y), max(bottom, y)
        if new != old:
            rise += costs.winding[net] * (box_cost(costs.sums, new) - box_cost(costs.sums, old))
            entry = floor.undo[uint64(changed)]
            entry[0], entry[1], entry[2], entry[3], entry[4] = left, right, top, bottom, net
            boxes[net, 0], boxes[net, 1], boxes[net, 2], boxes[net, 3] = new
            changed += 1
    return rise, changed


@_inlined
def _movers(floor: Floor, x: int, y: int, slot: int, taken: int) -> tuple[int, int]:
    """The blocks in those halves of a slot. One that fills both counts as the register's."""
    lut, register = floor.holds[x, y, slot, LUT_HALF], floor.holds[x, y, slot, REGISTER_HALF]
    return (
        EMPTY if taken == REGISTER_HALF or lut == register else lut,
        EMPTY if taken == LUT_HALF else register,
    )


@_inlined
def _below(draw: int, count: int) -> int:
    """A number below `count`, from the low 16 bits of a random one."""
    return (draw & 0xFFFF) * count >> 16


@_compiled
def shuffle(
    blocks: Blocks, floor: Floor, costs: Costs, reach: int, draws: NDArray, allowed: NDArray
) -> float:
    """For each random draw, try to move the next block by up to `reach` tiles.

    A move is kept if the cost rises by less than is `allowed`. Returns the share that was.
    """
    kinds, holds, tried, kept = floor.kinds, floor.holds, 0, 0
    for move in range(len(draws)):
        draw, block = draws[move], move % len(blocks.kind)
        x0, y0, slot0 = floor.x[block], floor.y[block], floor.slot[block]
        x = x0 - reach + _below(draw, 2 * reach + 1)
        y = y0 - reach + _below(draw >> 16, 2 * reach + 1)
        slot = _below(draw >> 32, SLOTS)
        if blocks.kind[block] == RAM:
            ram = _below(draw, len(floor.rams))
            x, y, slot = floor.rams[ram, 0], floor.rams[ram, 1], 0
        inside = 0 <= x < kinds.shape[0] and 0 <= y < kinds.shape[1]
        if not inside or kinds[x, y] != blocks.kind[block] or (x == x0 and y == y0):
            continue
        # The slots swap one half, or both if a block in either of them takes both.
        other = holds[x, y, slot, LUT_HALF]
        taken = BOTH if other != EMPTY and blocks.half[other] == BOTH else blocks.half[block]
        leaving, coming = _movers(floor, x0, y0, slot0, taken), _movers(floor, x, y, slot, taken)
        if not _admits(blocks, floor, leaving[REGISTER_HALF], x, y, slot):
            continue
        if not _admits(blocks, floor, coming[REGISTER_HALF], x0, y0, slot0):
            continue

        # One block moves after the other, so a net or an arc that has both is counted rightly.
        movers, rise, changed = leaving + coming, 0.0, 0
        for index, mover in enumerate(movers):
            if mover != EMPTY:
                u, v = (x, y) if index < len(leaving) else (x0, y0)
                more, changed = _shift(blocks, floor, costs, mover, u, v, changed)
                rise += more
        tried += 1
        keeps = rise < allowed[move]
        for index, mover in enumerate(movers):
            if mover != EMPTY:
                there = keeps == (index < len(leaving))
                site = (x, y, slot) if there else (x0, y0, slot0)
                floor.x[mover], floor.y[mover], floor.slot[mover] = site
        if keeps:
            kept += 1
            first, last = _halves(taken)
            for half in range(first, last + 1):
                held = holds[x, y, slot, half]
                holds[x, y, slot, half] = holds[x0, y0, slot0, half]
                holds[x0, y0, slot0, half] = held
            continue
        for index in range(changed - 1, -1, -1):
            for side in range(4):
                floor.boxes[uint64(floor.undo[index, 4]), side] = floor.undo[index, side]
    return kept / max(1, tried)
