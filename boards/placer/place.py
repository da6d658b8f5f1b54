"""The netlists between nextpnr's runs: packed, placed by us, routed, and ready to time."""

import json
import time
from typing import Any

from frcd.boards.placer.anneal import ROUNDS, anneal, first_floor
from frcd.boards.placer.blocks import blocks_of
from frcd.boards.placer.decoy import add_decoy, remove_decoy
from frcd.boards.placer.fabric import Fabric, Room
from frcd.boards.placer.moves import EMPTY
from frcd.gen.base import progress
from frcd.gen.base.process import ToolTimeout

__all__ = ["place", "ready_to_time"]


def _opened(text: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """A netlist that nextpnr wrote, and its one module."""
    netlist = json.loads(text)
    (top,) = netlist["modules"].values()
    # The next run would prefer these settings to those on its command line.
    top["settings"] = {"synth": top["settings"]["synth"]}
    return netlist, top


def place(
    packed: str, fabric: Fabric, room: Room, seed: int, timeout: float | None = None
) -> str | None:
    """None if the cells do not fit. There must be no carry chains and no distributed RAM."""
    started, (netlist, top) = time.monotonic(), _opened(packed)
    blocks, block_of = blocks_of(top["cells"])
    if (floor := first_floor(blocks, fabric)) is None:
        return None
    with progress.task("annealing", ROUNDS) as advance:

        def after_round() -> None:
            advance(1)
            if timeout is not None and time.monotonic() - started > timeout:
                raise ToolTimeout(f"the placer did not finish in {timeout:g} s")

        longest = anneal(blocks, floor, fabric.delays(), room.busy_tracks, seed, after_round)
    for name, block in block_of.items():
        cell, site = top["cells"][name], (floor.x[block], floor.y[block], floor.slot[block])
        cell["attributes"]["BEL"] = fabric.bel(cell["type"], *site)
    add_decoy(top, fabric, (floor.holds == EMPTY).all(axis=2), room.decoy * longest)
    return json.dumps(netlist)


def ready_to_time(routed: str) -> str:
    netlist, top = _opened(routed)
    remove_decoy(top)
    return json.dumps(netlist)
