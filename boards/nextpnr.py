"""Placing and routing a netlist by a recipe, for a core in its harness and for a board alike."""

import json
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from frcd.boards.devices import Device
from frcd.boards.placer.fabric import FABRICS
from frcd.boards.recipe import PLACEMENTS, Recipe
from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.process import ToolFailed, run, workspace

__all__ = ["HOLD_VIOLATION", "DoesNotFit", "Layout", "Nextpnr", "is_congestion", "lay_out"]

HOLD_VIOLATION = "Hold/min time violation"
"""nextpnr's words for it."""
# Above what any core reaches, so that nextpnr always works on the critical path.
_TARGET_MHZ = 400


class DoesNotFit(FrcdError):
    """The design is too large or too congested for the device, or cannot meet its timing."""


def is_congestion(failure: ToolFailed) -> bool:
    words = r"Unable to (place|find legal)|Failed to (route|expand|find a route)|failed to place"
    return bool(re.search(words + "|Routing design failed", failure.output))


@dataclass(frozen=True)
class Nextpnr:
    command: Sequence[str]
    """The tool and the options that name the part."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The text of each file that the options name."""

    def __call__(
        self, netlist: str, options: Sequence[str], wanted: Sequence[str], timeout: float | None
    ) -> list[str]:
        """Its log, and then the file that each of the options in `wanted` makes it write."""
        outputs = {option: f"out{index}.json" for index, option in enumerate(wanted)}
        command = [*self.command, "--json", "netlist.json", *options]
        command += [word for pair in outputs.items() for word in pair]
        with workspace() as folder:
            for name, text in {**self.files, "netlist.json": netlist}.items():
                (folder / name).write_text(text)
            log = run("nextpnr", command, folder, timeout=timeout)
            return [log, *((folder / name).read_text() for name in outputs.values())]


@dataclass(frozen=True)
class Layout:
    log: str
    report: dict[str, Any]
    """nextpnr's clock rates and critical paths."""
    netlist: str
    """The routed netlist, with each cell's place and each net's wires."""
    configuration: str = ""
    """The chip's configuration as text, if it was asked for."""


def lay_out(
    nextpnr: Nextpnr,
    netlist: str,
    device: Device,
    recipe: Recipe,
    *,
    what: str,
    too_large: str,
    timeout: float | None,
    core: str = "",
    configuration: str = "",
) -> Layout:
    """Aim at the highest clock rate of the cells whose names hold `core`. Other clocks are slow.

    `what` names the netlist in progress lines, and `too_large` is the message if it does not fit.
    `configuration` is nextpnr's option that writes one, and needs a flat netlist.
    """
    placement, started = PLACEMENTS[recipe.placement], time.monotonic()
    common = ["--seed", str(recipe.seed), "--freq", str(_TARGET_MHZ), "--timing-allow-fail"]

    also = [configuration] * bool(configuration)

    def left() -> float | None:
        return None if timeout is None else timeout - (time.monotonic() - started)

    def step(text: str, options: Sequence[str], *wanted: str) -> list[str]:
        try:
            return nextpnr(text, [*common, *placement.options, *options], wanted, left())
        except ToolFailed as failure:
            if not is_congestion(failure):
                raise
            raise DoesNotFit(too_large) from None

    if placement.room and recipe.anneals(device.family):
        from frcd.boards.placer.place import place, ready_to_time  # Numba takes a while to load.

        _, packed = step(netlist, ["--pack-only"], "--write")
        # A packed netlist that is read again has lost the block RAMs' constant inputs. That does
        # not show in the timing, but a configuration must come from the run that packs.
        unpacked, options = (netlist, []) if configuration else ("", ["--no-pack"])
        fabric = FABRICS[device.name]
        placed = place(packed, fabric, placement.room, recipe.seed, left(), core, unpacked)
        if not placed:
            raise DoesNotFit(f"{too_large}, or --placement standard, which packs more tightly")
        with progress.task(f"routing {what}"):
            _, routed, *text = step(placed, options, "--write", *also)
            routed = ready_to_time(routed)
            log, report = step(routed, ["--no-pack", "--no-place"], "--report")
    else:
        with progress.task(f"placing and routing {what}"):
            log, report, routed, *text = step(netlist, [], "--report", "--write", *also)
    # The option that lets nextpnr miss our target also makes this a mere warning.
    if HOLD_VIOLATION in log:
        raise DoesNotFit(
            f"the layout on {device.name} violates a hold time, so it would work at no clock rate; "
            "try another --seed or --placement"
        )
    return Layout(log, json.loads(report), routed, *text)
