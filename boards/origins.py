"""Which stage of a core each net of its mapped netlist comes from.

ABC keeps no names, but most of its LUTs still compute a signal of the source, or its complement.
So the gates before mapping and the LUTs after it are simulated on the same random inputs, and a
LUT takes the Verilog module of the gate that behaves like it.
"""

import operator
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

__all__ = ["SOURCE", "Netlist", "stages_of"]

SOURCE = "core.v"
"""The name under which Yosys reads the core."""

Netlist = dict[str, Any]
"""One module, in Yosys's JSON."""
Bit = int | str

_PATTERNS = 8192
_ONES = (1 << _PATTERNS) - 1
# Inputs, output, and the truth table or the parameter that holds it.
_LOGIC: dict[str, tuple[str, str, int | str]] = {
    "$_NOT_": ("A", "Y", 0x1),
    "$_AND_": ("A B", "Y", 0x8),
    "$_OR_": ("A B", "Y", 0xE),
    "$_XOR_": ("A B", "Y", 0x6),
    "$_XNOR_": ("A B", "Y", 0x9),
    "$_MUX_": ("A B S", "Y", 0xCA),
    "LUT4": ("A B C D", "Z", "INIT"),
    "SB_LUT4": ("I0 I1 I2 I3", "O", "LUT_INIT"),
}


class _Gate(NamedTuple):
    inputs: list[Bit]
    table: int
    cell: dict[str, Any]


def _gates(netlist: Netlist) -> dict[Bit, _Gate]:
    """The combinational cells, by the bit that each drives."""
    gates = {}
    for cell in netlist["cells"].values():
        if cell["type"] in _LOGIC:
            inputs, output, table = _LOGIC[cell["type"]]
            table = table if isinstance(table, int) else int(cell["parameters"][table], 2)
            pins = cell["connections"]
            gates[pins[output][0]] = _Gate([pins[pin][0] for pin in inputs.split()], table, cell)
    return gates


def _bits(netlist: Netlist) -> dict[str, Bit]:
    """Every name of every bit, as nextpnr writes it."""
    return {
        f"{name}[{index}]" if len(net["bits"]) > 1 else name: bit
        for name, net in netlist["netnames"].items()
        for index, bit in enumerate(net["bits"], net.get("offset", 0))
    }


def _look_up(table: int, inputs: list[int]) -> int:
    if not inputs or not table:
        return _ONES * table
    half = 1 << len(inputs) - 1
    low, high = (_look_up(part, inputs[:-1]) for part in (table % (1 << half), table >> half))
    return low ^ (low ^ high) & inputs[-1]


def _simulate(gates: dict[Bit, _Gate], sources: dict[Bit, int]) -> dict[Bit, int]:
    """All the patterns of each bit that the sources settle, earlier gates first."""
    values = sources | {"0": 0, "x": 0, "1": _ONES}
    for bit in TopologicalSorter({b: gate.inputs for b, gate in gates.items()}).static_order():
        if bit in gates and all(each in values for each in gates[bit].inputs):
            values[bit] = _look_up(gates[bit].table, [values[each] for each in gates[bit].inputs])
    return values


def _sources(gates: dict[Bit, _Gate], bits: Iterable[Bit]) -> list[int]:
    """The ports, registers, memories and carry cells that these bits depend on."""
    seen, edge = set[Bit](), set(bits)
    while edge:
        seen |= edge
        edge = {each for bit in edge if bit in gates for each in gates[bit].inputs} - seen
    return sorted(bit for bit in seen if isinstance(bit, int) and bit not in gates)


def _patterns() -> Iterator[int]:
    """Most are sparse, since a dense syndrome holds the later stages still."""
    rng = np.random.default_rng(0)
    density = np.geomspace(0.002, 0.9, _PATTERNS)
    while True:
        yield int.from_bytes(np.packbits(rng.random(_PATTERNS) < density).tobytes())


def _shape(value: int) -> int:
    """The same for a signal and its complement, and zero for one that never moved."""
    return min(value, value ^ _ONES)


def _locator(verilog: str, top: str) -> Callable[[dict[str, Any], str], str | None]:
    """Gives a cell's stage from the line that made it, or else from the path in its name."""
    lines = enumerate(verilog.split("\n"), 1)
    heads = [(n, m[1]) for n, line in lines if (m := re.match(r"\s*module\s+\\?([^\s(#;]+)", line))]
    starts = [number for number, _ in heads]
    stages = [name.removeprefix(f"{top}__").replace("__", ".") for _, name in heads]
    # Amaranth numbers a module that has the name of a signal.
    stages = ["top" if stage == top else re.sub(r"_\d+$", "", stage) for stage in stages]

    def locate(cell: dict[str, Any], name: str) -> str | None:
        places = re.findall(rf"{SOURCE}:(\d+)", cell["attributes"].get("src", ""))
        found = [stages[bisect(starts, int(line)) - 1] for line in places]
        found = found or [stage for stage in stages if name.startswith(f"{stage}.")]
        return max(found, key=len, default=None)

    return locate


def _twins(
    shapes: list[int], gates: dict[Bit, _Gate], values: dict[Bit, int]
) -> Iterator[list[Bit]]:
    """For each shape along a path, the gates that have it, likeliest first.

    A late signal that seldom moves can look like an early one from off the path. So gates come
    first that are fed by a twin of the last shape to have any.
    """
    places: dict[int, int] = defaultdict(int)
    for index, shape in enumerate(shapes):
        places[shape] |= 1 << index if shape else 0
    twins: dict[int, list[Bit]] = defaultdict(list)
    fed: dict[Bit, int] = defaultdict(int)
    for bit, value in values.items():
        if bit in gates:
            own = places.get(shape := _shape(value), 0)
            fed[bit] = reduce(operator.or_, (fed[each] for each in gates[bit].inputs), own)
            if own:
                twins[shape].append(bit)
    last = 0
    for index, shape in enumerate(shapes):
        yield sorted(twins[shape], key=lambda bit: not fed[bit] & last)
        last = 1 << index if twins[shape] else last


def stages_of(
    nets: list[str], mapped: Netlist, unmapped: Netlist, verilog: str, top: str
) -> list[str | None]:
    """The stage that drives each net of a path, or None if no signal of the source is like it."""
    luts, gates, locate = _gates(mapped), _gates(unmapped), _locator(verilog, top)
    after, before = _bits(mapped), _bits(unmapped)
    bits = [after.get(net, "x") for net in nets]
    given: dict[Bit, int] = dict(zip(_sources(luts, bits), _patterns(), strict=False))
    shared = {before[n]: given[bit] for n, bit in after.items() if bit in given and n in before}
    values = _simulate(luts, given)
    shapes = [_shape(values[bit]) if bit in luts else 0 for bit in bits]
    alike = (
        next(filter(None, (locate(gates[twin].cell, "") for twin in twins)), None)
        for twins in _twins(shapes, gates, _simulate(gates, shared))
    )
    fixed = {
        bit: locate(cell, name)
        for name, cell in mapped["cells"].items()
        if cell["type"] not in _LOGIC
        for pin, way in cell.get("port_directions", {}).items()
        if way == "output"
        for bit in cell["connections"].get(pin, ())
        if bit in bits
    }
    return [stage or fixed.get(bit) for bit, stage in zip(bits, alike, strict=True)]
