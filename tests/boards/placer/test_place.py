"""On netlists in the form that nextpnr packs. tests/boards/test_flow.py runs the real tool."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from frcd import FrcdError
from frcd.boards.placer.anneal import anneal, first_floor, floor_near
from frcd.boards.placer.blocks import blocks_of
from frcd.boards.placer.fabric import Fabric, Room
from frcd.boards.placer.moves import measure
from frcd.boards.placer.place import place, ready_to_time
from frcd.boards.placer.spread import spread
from frcd.gen.base.process import ToolTimeout

FABRIC = Fabric(20, 20, (), (9,), (4,))
ROOM = Room(busy_tracks=30, decoy=2)
SIDE = 14


def cell(kind, output, **inputs):
    nets = {"out": output, **inputs}
    return {
        "type": kind,
        "attributes": {},
        "parameters": {},
        "port_directions": {port: "input" if port in inputs else "output" for port in nets},
        "connections": {port: [net] for port, net in nets.items()},
    }


def mesh(resets=2):
    """A square of registers in no order. Each takes the two before it, and some share controls."""
    random = np.random.default_rng(0)
    cells = {"ram": cell("DP16KD", 1, ADA0=100), "one": cell("TRELLIS_COMB", 2)}
    cells |= {"ones": cell("TRELLIS_FF", 3, DI=2, CLK=0), "lone": cell("TRELLIS_FF", 4, M=1, CLK=0)}
    for x, y in random.permutation(list(product(range(SIDE), repeat=2))).tolist():
        net = 100 + 100 * x + y
        controls = {"LSR": -1 - x % resets - y // 7 * resets, "CE": -99 - y % 2, "CLK": 0}
        cells[f"lut{net}"] = cell("TRELLIS_COMB", 10_000 + net, A=net - 1, B=net - 100)
        cells[f"ff{net}"] = cell("TRELLIS_FF", net, DI=10_000 + net, **controls)
    return cells


def packed(cells):
    nets = {name: {"bits": each["connections"]["out"]} for name, each in cells.items()}
    top = {"cells": cells, "netnames": nets, "settings": {"synth": "1"}}
    return json.dumps({"modules": {"top": top}})


def cells_of(text):
    return json.loads(text)["modules"]["top"]["cells"]


def with_lone_cells():
    """Each register of the mesh also feeds a LUT and a flip-flop that have no partner."""
    cells = mesh()
    for name, register in list(cells.items()):
        if name.startswith("ff"):
            (net,) = register["connections"]["out"]
            cells[f"gate{net}"] = cell("TRELLIS_COMB", 20_000 + net, A=net)
            cells[f"delay{net}"] = cell("TRELLIS_FF", 30_000 + net, M=net, CLK=0)
    return cells


def test_lone_cells_fit_a_smaller_chip_if_they_share_slots():
    small = Fabric(9, 10, (), (9,), (2,))
    assert place(packed(with_lone_cells()), small, ROOM, seed=1) is None
    assert place(packed(with_lone_cells()), small, replace(ROOM, large=True), seed=1)


@pytest.mark.parametrize("large", [False, True])
def test_the_placement_is_legal_and_changes_nothing_else(large):
    room, given = replace(ROOM, large=large), packed(with_lone_cells())
    text = place(given, FABRIC, room, seed=1)
    assert text == place(given, FABRIC, room, seed=1) != place(given, FABRIC, room, seed=2)
    with_decoy, cells = cells_of(text), cells_of(ready_to_time(text))
    assert len({each["attributes"]["BEL"] for each in with_decoy.values()}) == len(with_decoy)
    assert len(with_decoy) - len(cells) > 2 * 4.1 / 0.35  # Twice the block RAM's delay, at least.
    bels = {name: each["attributes"].pop("BEL") for name, each in cells.items()}
    assert cells == with_lone_cells()
    assert re.fullmatch(r"X(4/Y9/EBR0|6/Y9/EBR1|8/Y9/EBR2|10/Y9/EBR3)", bels["ram"])
    beside = [("one", "ones"), *((n, n.replace("lut", "ff")) for n in cells if "lut" in n)]
    assert all(bels[lut].replace(".K", ".FF") == bels[ff] for lut, ff in beside)
    for port, end in (("LSR", "/SLICE"), ("CE", ".FF")):
        shared = defaultdict(set)
        for name in (name for name in cells if cells[name]["type"] == "TRELLIS_FF"):
            shared[bels[name].partition(end)[0]].add(str(cells[name]["connections"].get(port)))
        assert len(shared) < 2 * SIDE**2
        assert {len(nets) for nets in shared.values()} == {1}


def test_annealing_finds_the_mesh_and_keeps_its_boxes_true():
    blocks, _ = blocks_of(mesh(resets=1))
    floor, arcs = first_floor(blocks, FABRIC), blocks.arcs

    def wire():
        return sum(np.abs(at[arcs.driver] - at[arcs.sink]).sum() for at in (floor.x, floor.y))

    before = wire()
    anneal(blocks, floor, FABRIC.delays(), 30, 1, lambda: None)
    assert wire() < 2 * SIDE**2 < before / 2
    kept = floor.boxes.copy()
    measure(blocks, floor)
    assert (floor.boxes == kept).all()


def test_spreading_finds_the_mesh_before_any_annealing():
    blocks, _ = blocks_of(mesh(resets=1), shares=True)
    floors = first_floor(blocks, FABRIC), floor_near(blocks, FABRIC, spread(blocks, FABRIC, 1))
    arcs = blocks.arcs
    scattered, spread_out = (
        sum(np.abs(at[arcs.driver] - at[arcs.sink]).sum() for at in (floor.x, floor.y))
        for floor in floors
    )
    assert spread_out < scattered / 2


def test_what_does_not_fit_or_finish_is_given_up():
    assert place(packed(mesh()), Fabric(5, 6, (), (6,), ()), ROOM, seed=1) is None
    with pytest.raises(ToolTimeout):
        place(packed(mesh()), FABRIC, ROOM, seed=1, timeout=0)


def test_a_loop_is_named():
    with pytest.raises(FrcdError, match="combinational loop at ring"):
        place(packed(mesh() | {"ring": cell("TRELLIS_COMB", 5, A=5)}), FABRIC, ROOM, seed=1)
