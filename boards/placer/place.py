"""The netlists between nextpnr's runs: packed, placed by us, routed, and ready to time."""

import json
import time

from frcd.boards.placer.anneal import REFINING_ROUNDS, ROUNDS, anneal, first_floor, floor_near
from frcd.boards.placer.blocks import blocks_of
from frcd.boards.placer.decoy import add_decoy, remove_decoy
from frcd.boards.placer.fabric import Fabric, Room
from frcd.boards.placer.moves import EMPTY
from frcd.boards.placer.netlist import clock_loads, free_global_clocks, open_netlist
from frcd.boards.placer.spread import spread
from frcd.gen.base import progress
from frcd.gen.base.process import ToolTimeout

__all__ = ["place", "ready_to_time"]


def place(
    packed: str,
    fabric: Fabric,
    room: Room,
    seed: int,
    timeout: float | None = None,
    core: str = "",
    unpacked: str = "",
) -> str | None:
    """None if the cells do not fit. There must be no carry chains and no distributed RAM.

    The cells with `core` in their name share one clock. Paths on any other clock give way.
    With `unpacked`, the flat netlist that was packed, that is what comes back with the places.
    """
    started, (netlist, top) = time.monotonic(), open_netlist(packed)
    clock = next(iter(clock_loads(top, core)), None)
    blocks, block_of = blocks_of(top["cells"], clock, shares=room.large)
    if (floor := first_floor(blocks, fabric)) and room.large:
        with progress.task("spreading the core out"):
            floor = floor_near(blocks, fabric, spread(blocks, fabric, seed))
    if floor is None:
        return None
    with progress.task("annealing", REFINING_ROUNDS if room.large else ROUNDS) as advance:

        def after_round() -> None:
            advance(1)
            if timeout is not None and time.monotonic() - started > timeout:
                raise ToolTimeout(f"the placer did not finish in {timeout:g} s")

        longest = anneal(
            blocks, floor, fabric.delays(), room.busy_tracks, seed, after_round, refines=room.large
        )
    kinds = {name: cell["type"] for name, cell in top["cells"].items()}
    if unpacked:
        netlist = json.loads(unpacked)
        (top,) = (module for module in netlist["modules"].values() if "top" in module["attributes"])
        clock = next(iter(clock_loads(top, core)), None)
    for name, block in block_of.items():
        if name in top["cells"]:  # Packing adds the LUTs that make constants.
            site = floor.x[block], floor.y[block], floor.slot[block]
            top["cells"][name]["attributes"]["BEL"] = fabric.bel(kinds[name], *site)
    unused = (floor.holds == EMPTY).all(axis=(2, 3))
    add_decoy(top, fabric, unused, room.decoy * longest, clock, packed=not unpacked)
    return json.dumps(netlist)


def ready_to_time(routed: str) -> str:
    netlist, top = open_netlist(routed)
    remove_decoy(top)
    free_global_clocks(top)
    return json.dumps(netlist)
