"""A netlist that nextpnr has packed, as the blocks to place and the nets and paths between them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.boards.placer.fabric import (
    BLOCK_RAM,
    BOTH,
    FLIP_FLOP,
    LOGIC,
    LUT,
    LUT_HALF,
    RAM,
    REGISTER_HALF,
)
from frcd.gen.base.errors import FrcdError

__all__ = ["Arcs", "Blocks", "Groups", "blocks_of"]

Cell = Mapping[str, Any]

# Speed grade 8, from Project Trellis's tables.
_OUTPUT_NS = {LUT: 0.18, FLIP_FLOP: 0.4, BLOCK_RAM: 4.1}
_RAM_SETUP_NS = 0.2
# A path that ends on a slow clock may be so much longer before it matters as much as the others.
_SLOW_CLOCK_NS = 10


class Groups(NamedTuple):
    """Group i is `items[starts[i]:starts[i + 1]]`."""

    starts: NDArray
    items: NDArray


class Arcs(NamedTuple):
    """One for each input of a cell, after all arcs that feed its driver.

    Every path starts at node 0 and ends at node 1. The other nodes are LUTs.
    """

    driver: NDArray
    sink: NDArray
    """These two are blocks."""
    tail: NDArray
    head: NDArray
    """These two are nodes."""
    cell_ns: NDArray
    """The driver's own delay, and the sink's setup time."""


class Blocks(NamedTuple):
    """A block is a LUT, a flip-flop, a LUT with the flip-flop that it feeds, or a block RAM."""

    kind: NDArray
    half: NDArray
    """What it takes of a slot."""
    reset: NDArray
    """The flip-flops of a tile must agree in this number. It is 0 if the block has none."""
    enable: NDArray
    """The flip-flops of a slice must agree in this number."""
    pins: Groups
    """The blocks on each net."""
    nets: Groups
    """The nets on each block."""
    arcs: Arcs
    links: Groups
    """The arcs between each block and any other."""
    neighbours: NDArray
    """For each item of `links`, that other block."""


def _groups(lists: Sequence[Sequence[int]]) -> Groups:
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return Groups(starts, np.array([item for part in lists for item in part], np.uint32))


def _inverse(lists: Sequence[Sequence[int]], count: int) -> Groups:
    owners: list[list[int]] = [[] for _ in range(count)]
    for index, items in enumerate(lists):
        for item in items:
            owners[item].append(index)
    return _groups(owners)


def _ports(cell: Cell, direction: str) -> Iterator[tuple[str, int]]:
    for port, nets in cell["connections"].items():
        if nets and cell["port_directions"][port] == direction:
            yield port, nets[0]


def _controls(cells: Sequence[Cell | None], ports: list[str], settings: list[str]) -> NDArray:
    numbers: dict[Hashable, int] = {}

    def number(cell: Cell) -> int:
        nets = (tuple(cell["connections"].get(port, ())) for port in ports)
        key = (*nets, *(cell["parameters"].get(name) for name in settings))
        return numbers.setdefault(key, len(numbers) + 1)

    return np.array([number(cell) if cell else 0 for cell in cells], np.int64)


def _setup_ns(cell: Cell, clock: int | None) -> float:
    clocks = {net for port, net in _ports(cell, "input") if port.startswith("CLK")}
    is_slow = clock is not None and bool(clocks) and clock not in clocks
    return _RAM_SETUP_NS * (cell["type"] == BLOCK_RAM) - _SLOW_CLOCK_NS * is_slow


def _arcs(
    cells: Mapping[str, Cell],
    block: Mapping[str, int],
    feeds: Mapping[str, list],
    clock: int | None,
) -> Arcs:
    luts = {name: None for name in feeds if cells[name]["type"] == LUT}
    order = TopologicalSorter({name: [d for d in feeds[name] if d in luts] for name in luts})
    try:
        node = {name: 2 + index for index, name in enumerate(order.static_order())}
    except CycleError as loop:
        raise FrcdError(f"the Verilog has a combinational loop at {loop.args[1][0]}") from None
    setup_ns = {name: _setup_ns(cell, clock) for name, cell in cells.items()}
    rows = [
        (
            *(block[driver], block[sink], node.get(driver, 0), node.get(sink, 1)),
            _OUTPUT_NS[cells[driver]["type"]] + setup_ns[sink],
        )
        for sink in [*node, *(name for name in feeds if name not in node)]
        for driver in feeds[sink]
    ]
    table = np.array(rows).reshape(-1, 5).T
    return Arcs._make([*table[:4].astype(np.int64, order="C"), table[4].copy()])


def _half(root: Cell, flip_flop: Cell | None) -> int:
    if root is flip_flop:
        return REGISTER_HALF
    return LUT_HALF if root["type"] == LUT and not flip_flop else BOTH


def blocks_of(
    cells: Mapping[str, Cell], clock: int | None = None, *, shares: bool = False
) -> tuple[Blocks, dict[str, int]]:
    """The netlist's blocks, and the block of each cell. Pins and clock buffers are left to nextpnr.

    If `clock` is given, every clock but that net is slow. Without `shares`, each block takes a
    whole slot.
    """
    ours = {name: cell for name, cell in cells.items() if cell["type"] in _OUTPUT_NS}
    driver = {net: name for name, cell in ours.items() for _, net in _ports(cell, "output")}
    # nextpnr leaves a flip-flop's DI connected only if it is to sit beside the LUT that drives it.
    beside = {n: driver.get(dict(_ports(c, "input")).get("DI", -1), n) for n, c in ours.items()}
    roots = {name: index for index, name in enumerate(dict.fromkeys(beside.values()))}
    block = {name: roots[root] for name, root in beside.items()}

    feeds: dict[str, list[str]] = {name: [] for name in ours}
    on_net: defaultdict[int, dict[int, None]] = defaultdict(dict)
    flip_flops: list[Cell | None] = [None] * len(roots)
    for name, cell in ours.items():
        if cell["type"] == FLIP_FLOP:
            flip_flops[block[name]] = cell
        for _, net in _ports(cell, "input"):
            if net in driver:
                feeds[name].append(driver[net])
                on_net[net] |= dict.fromkeys((block[driver[net]], block[name]))
    pins = [list(blocks) for blocks in on_net.values() if len(blocks) > 1]
    arcs = _arcs(ours, block, feeds, clock)
    ends = [[a, b] * (a != b) for a, b in np.stack([arcs.driver, arcs.sink], axis=1).tolist()]
    links = _inverse(ends, len(roots))
    owners = np.repeat(np.arange(len(roots)), np.diff(links.starts))
    halves = (_half(ours[name], own) for name, own in zip(roots, flip_flops, strict=True))
    blocks = Blocks(
        np.array([RAM if ours[name]["type"] == BLOCK_RAM else LOGIC for name in roots], np.int8),
        np.array([half if shares else BOTH for half in halves], np.int8),
        _controls(flip_flops, ["CLK", "LSR"], ["CLKMUX", "LSRMUX", "SRMODE"]),
        _controls(flip_flops, ["CE"], ["CEMUX", "GSR"]),
        _groups(pins),
        _inverse(pins, len(roots)),
        arcs,
        links,
        ((arcs.driver + arcs.sink)[links.items] - owners).astype(np.uint32),
    )
    return blocks, block
