"""A first layout for a large core: its nets pull it together, and crowding pushes it apart.

Annealing from a random start tangles a core of many thousand blocks. Here all blocks move at once,
down the slope of a smooth cost. Crowding is the energy of like charges, as in ePlace (Lu and
others, 2015), with one field for each of the LUTs, the flip-flops and the block RAMs.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from scipy.optimize import linear_sum_assignment

from frcd.boards.placer.blocks import Blocks, Groups
from frcd.boards.placer.fabric import LOGIC, LUT_HALF, RAM, REGISTER_HALF, SLOTS, Fabric
from frcd.boards.placer.paths import path_shares
from frcd.boards.placer.wiring import windings
from frcd.gen.base.compiled import compiled

__all__ = ["spread"]

_MOST_STEPS = 1500
# The share of the LUTs, and of the flip-flops, that may be in use where the core lies.
_DENSITIES = 0.62, 0.8
# The layout is done when no more than this share of the blocks has no room where it is.
_OVERFLOW = 0.12
# At this overflow the coarse layout has formed. Block RAMs then take sites, and timing counts.
_FORMED = 0.55
_GROWTH = 1.02
"""Each step multiplies the weight of crowding by this."""
_PACE = 0.4
"""A cell moves by about this many tiles in a step."""
_MOMENTUM, _MEMORY = 0.9, 0.99
_REVIEW_STEPS = 10
_SOFTNESS, _FORGETTING, _URGENCY_POWER = 0.04, 0.15, 0.7
_TIMING = 0.35
"""Delay's part of the cost, beside 1 for wire."""


@compiled(fastmath=True)
def _wire_slope(pins: Groups, weights: NDArray, at: NDArray, blur: float, slope: NDArray) -> None:
    """Add that of each net's extent along one axis, whose ends are blurred by `blur` tiles."""
    for net in range(len(weights)):
        own = pins.items[pins.starts[net] : pins.starts[net + 1]]
        low, high, below, above = 1e9, -1e9, 0.0, 0.0
        for block in own:
            low, high = min(low, at[block]), max(high, at[block])
        if len(own) == 2:
            pull = weights[net] * np.tanh((at[own[0]] - at[own[1]]) / (2 * blur))
            slope[own[0]] += pull
            slope[own[1]] -= pull
            continue
        for block in own:
            below += np.exp((low - at[block]) / blur)
            above += np.exp((at[block] - high) / blur)
        for block in own:
            up, down = np.exp((at[block] - high) / blur), np.exp((low - at[block]) / blur)
            slope[block] += weights[net] * (up / above - down / below)


class _Field:
    """The crowding of some blocks on a chip that has so much `room` in each tile."""

    def __init__(self, members: NDArray, real: int, room: NDArray) -> None:
        """The first `real` members are blocks, and the others only fill what those leave."""
        self.members, self._real, self._room = members, real, room * len(members) / room.sum()
        across, down = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in room.shape)
        self._stiffness = np.add.outer(across, down)
        self._stiffness[0, 0] = np.inf
        self.overflow = 1.0

    def slope(self, at: NDArray) -> NDArray:
        """[axis, member]: that of the energy. Each member is shared among its four tiles."""
        shape, own = self._room.shape, at[:, self.members]
        (x, y), (u, v) = own.astype(np.intp), own % 1
        corners = [
            ((x + i) * shape[1] + y + j, (u if i else 1 - u) * (v if j else 1 - v))
            for i in (0, 1)
            for j in (0, 1)
        ]

        def charge(count: int) -> NDArray:
            parts = (np.bincount(t[:count], w[:count], self._room.size) for t, w in corners)
            return np.sum(list(parts), axis=0).reshape(shape)

        self.overflow = np.maximum(0, charge(self._real) - self._room).sum() / self._real
        waves = fft.dctn(charge(len(self.members)) - self._room)
        slopes = np.gradient(fft.idctn(waves / self._stiffness))
        return np.array([sum(w * each.ravel()[t] for t, w in corners) for each in slopes])


def _fields(blocks: Blocks, kinds: NDArray) -> tuple[list[_Field], int]:
    """Those of the LUTs, the flip-flops and any block RAMs, and the number of all their members."""
    fields, count = [], len(blocks.kind)
    # Rows that have no logic are thin, so blocks may lie on them until they get their sites.
    room = ndimage.gaussian_filter((kinds == LOGIC).astype(float), 1.5, mode="nearest")
    for other, density in zip((REGISTER_HALF, LUT_HALF), _DENSITIES, strict=True):
        real = np.flatnonzero((blocks.kind == LOGIC) & (blocks.half != other))
        fillers = max(0, round(density * SLOTS * (kinds == LOGIC).sum()) - len(real))
        fields.append(_Field(np.append(real, count + np.arange(fillers)), len(real), room))
        count += fillers
    if len(real := np.flatnonzero(blocks.kind == RAM)):
        fillers = max(0, int((kinds == RAM).sum()) - len(real))
        room = ndimage.gaussian_filter((kinds == RAM).astype(float), 4)
        fields.append(_Field(np.append(real, count + np.arange(fillers)), len(real), room))
        count += fillers
    return fields, count


def _seat_rams(blocks: Blocks, rams: NDArray, sites: NDArray, at: NDArray) -> None:
    """Give the block RAMs the sites that are nearest, in all, to the blocks that they talk to."""
    costs = np.zeros((len(rams), len(sites)))
    for row, ram in zip(costs, rams, strict=True):
        others = blocks.neighbours[blocks.links.starts[ram] : blocks.links.starts[ram + 1]]
        row += (np.abs(at[:, others, None] - sites.T[:, None]).sum(0) ** 1.5).sum(0)
    at[:, rams] = sites[linear_sum_assignment(costs)[1]].T


def spread(blocks: Blocks, fabric: Fabric, seed: int) -> NDArray:
    """[axis, block]: a column and a row for each, which are whole numbers only for block RAMs."""
    kinds, delays, arcs = fabric.kinds(), fabric.delays(), blocks.arcs
    (fields, count), real = _fields(blocks, kinds), len(blocks.kind)
    random, limit = np.random.default_rng(seed), np.array(kinds.shape)[:, None] - 1.001
    at = limit * random.random((2, count))
    at[:, :real] = limit / 2 + random.normal(size=(2, real))
    rams, sites = np.flatnonzero(blocks.kind == RAM), np.argwhere(kinds == RAM)
    winding, shares, urgency = windings(blocks.pins), *np.zeros((2, len(arcs.driver)))
    ends = np.stack([arcs.driver, arcs.sink], axis=1).astype(np.uint32).ravel()
    pairs = Groups(2 * np.arange(len(arcs.driver) + 1), ends)
    # A block RAM has many pins, so it takes as much more force to push it.
    charges = [1.0, 1.0, np.diff(blocks.nets.starts)[rams].mean() if len(rams) else 0]
    (speed, size), crowding, overflow, formed = np.zeros((2, 2, count)), 1e-4, 1.0, False
    for step in range(1, _MOST_STEPS + 1):
        slope, blur = np.zeros((2, count)), 0.25 * 20**overflow
        for axis in range(2):
            _wire_slope(blocks.pins, winding, at[axis], blur, slope[axis])
            if formed:
                _wire_slope(pairs, urgency, at[axis], blur, slope[axis])
        for field, charge in zip(fields[: 2 if formed else 3], charges, strict=False):
            slope[:, field.members] += crowding * charge * field.slope(at)
        # These are Adam's steps, with one size for both axes.
        speed += (1 - _MOMENTUM) * (slope - speed)
        size += max(1 / step, 1 - _MEMORY) * (np.square(slope).mean(0) - size)
        move = _PACE * speed / (np.sqrt(size) + 1e-12)
        move[:, rams] *= not formed
        at = np.clip(at - move, 0, limit)
        crowding, overflow = crowding * _GROWTH, max(field.overflow for field in fields[:2])
        formed |= overflow < _FORMED
        if formed and step % _REVIEW_STEPS == 0:
            _seat_rams(blocks, rams, sites, at)
            apart = np.abs(at[:, arcs.driver] - at[:, arcs.sink])
            wire_ns = np.where(arcs.driver == arcs.sink, 0.1, delays[*apart.round().astype(int)])
            longest, _ = path_shares(arcs, wire_ns, 1e-3)
            shares += _FORGETTING * (path_shares(arcs, wire_ns, _SOFTNESS * longest)[1] - shares)
            urgency = shares**_URGENCY_POWER
            urgency *= _TIMING * winding.sum() / urgency.sum()
        if overflow < _OVERFLOW:
            break
    _seat_rams(blocks, rams, sites, at)
    return at[:, :real]
