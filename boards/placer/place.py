"""From nextpnr's packed netlist to the same with a place for each cell."""

import json
import time

from frcd.boards.placer.anneal import ROUNDS, anneal, first_floor
from frcd.boards.placer.blocks import blocks_of
from frcd.boards.placer.fabric import Fabric
from frcd.gen.base import progress
from frcd.gen.base.process import ToolTimeout

__all__ = ["place"]


def place(packed: str, fabric: Fabric, seed: int, timeout: float | None = None) -> str | None:
    """None if the cells do not fit. There must be no carry chains and no distributed RAM."""
    started, netlist = time.monotonic(), json.loads(packed)
    (top,) = netlist["modules"].values()
    blocks, block_of = blocks_of(top["cells"])
    if (floor := first_floor(blocks, fabric)) is None:
        return None
    with progress.task("annealing", ROUNDS) as advance:

        def after_round() -> None:
            advance(1)
            if timeout is not None and time.monotonic() - started > timeout:
                raise ToolTimeout(f"the placer did not finish in {timeout:g} s")

        anneal(blocks, floor, fabric.delays(), seed, after_round)
    for name, block in block_of.items():
        cell, site = top["cells"][name], (floor.x[block], floor.y[block], floor.slot[block])
        cell["attributes"]["BEL"] = fabric.bel(cell["type"], *site)
    # nextpnr would prefer the settings of the run that packed to those on its command line.
    top["settings"] = {"synth": top["settings"]["synth"]}
    return json.dumps(netlist)
