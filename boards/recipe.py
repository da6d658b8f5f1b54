"""The choices that Yosys and nextpnr are given, and flow.json, which keeps them for a folder."""

import hashlib
import json
import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from frcd.boards.devices import Device, Family
from frcd.boards.placer.fabric import Room
from frcd.gen.base.errors import FrcdError, blaming, check_choice, check_range
from frcd.gen.design.design import Design, names_of
from frcd.gen.emit import hardware
from frcd.gen.emit.core_size import logic_luts
from frcd.gen.formats.text import decode_text, parse_json, read_bytes
from frcd.gen.store.design_file import design_json
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout

__all__ = [
    "CONGESTED_LUTS",
    "FLOW_FILE",
    "MAPPINGS",
    "PLACEMENTS",
    "MappingName",
    "PlacementName",
    "Recipe",
    "default_recipe",
    "design_key",
    "flow_json",
    "stored_recipe",
]

log = logging.getLogger(__name__)

FLOW_FILE = "flow.json"
# An unrolled expander congests the router from about this estimated size on. It then gets fewer
# LUTs at some cost in depth, unless it is shallow, and a loose placement.
CONGESTED_LUTS = 10_000
# So does an accurate core, whose frame wires every check to its qubits.
_CONGESTED_QUBITS = 1500
# And a folded core that takes in this many syndrome bits a clock.
_CONGESTED_BITS = 200

MappingName = Literal["standard", "small", "direct"]
PlacementName = Literal["standard", "critical", "annealed", "loose", "spread"]


class Placement(NamedTuple):
    options: tuple[str, ...] = ()
    """The options that nextpnr gets."""
    room: Room | None = None
    """If given, our own placer does the work on an ECP5."""


MAPPINGS: dict[str, tuple[str, ...]] = {
    "standard": (),
    "small": ("&st", "&dch", "&if -W 300 -R 15", "&mfs"),
    # ABC's rewriting saves gates by deepening the trees that the stages made shallow.
    "direct": ("&st", "&if -W 2000 -C 16"),
}
"""ABC's script. Without one, Yosys uses its own."""
PLACEMENTS = {
    "standard": Placement(),
    "critical": Placement(("--placer-heap-timingweight", "40", "--placer-heap-critexp", "5")),
    "annealed": Placement(room=Room(busy_tracks=30, decoy=1.4)),
    "loose": Placement(("--no-tmdriv",), Room(busy_tracks=18, decoy=7)),
    "spread": Placement(room=Room(busy_tracks=30, decoy=1.6, large=True)),
}


@dataclass(frozen=True)
class Recipe:
    mapping: str = "standard"
    placement: str = "standard"
    seed: int = 1

    def __post_init__(self) -> None:
        check_choice("mapping", self.mapping, get_args(MappingName))
        check_choice("placement", self.placement, get_args(PlacementName))
        check_range("seed", self.seed, 0, 2**31 - 1)

    @property
    def is_for_large(self) -> bool:
        room = PLACEMENTS[self.placement].room
        return room is not None and room.large

    def anneals(self, family: Family) -> bool:
        if self.placement in ("annealed", "spread") and family.name != "ecp5":
            raise FrcdError(f"the {self.placement} placement is for the ECP5 alone: choose another")
        return PLACEMENTS[self.placement].room is not None and family.name == "ecp5"


def _is_congested(design: Design) -> bool:
    if not design.uses("stages"):
        return False
    if design.uses("min_sum") and design.code.qubits > _CONGESTED_QUBITS:
        return True
    if design.form.arch == "folded":
        return design.form.rows_per_clock * design.code.b.checks > _CONGESTED_BITS
    return hardware.estimate_luts(design) > CONGESTED_LUTS


def _windowed_luts(design: Design) -> int:
    layout = hardware.layout(design)
    assert isinstance(layout, WindowedLayout)
    return logic_luts(layout)


def default_recipe(design: Design, family: Family) -> Recipe:
    folded, ecp5 = design.form.arch == "folded", family.name == "ecp5"
    if ecp5 and design.windowed and _windowed_luts(design) > CONGESTED_LUTS:
        return Recipe("standard", "spread")
    shallow, congested = design.form.shallow and not folded, ecp5 and _is_congested(design)
    small = congested and (design.uses("min_sum") or not folded)
    mapping = "direct" if shallow else "small" if small else "standard"
    return Recipe(mapping, "loose" if congested else "annealed" if shallow and ecp5 else "standard")


def design_key(design: Design) -> str:
    """Names the design with its hardware settings, which its fingerprint leaves out."""
    return hashlib.sha256(design_json(design).encode()).hexdigest()[:16]


def flow_json(design: Design, device: Device, recipe: Recipe) -> str:
    entries = {"design": design_key(design), "device": device.name, **asdict(recipe)}
    return json.dumps(entries, indent=2) + "\n"


def stored_recipe(folder: Path, design: Design, device: Device) -> Recipe | None:
    """The folder's recipe, if it was found for this design on this device."""
    path, keys = folder / FLOW_FILE, ["design", "device", *names_of(Recipe)]
    if not path.exists():
        return None
    with blaming(path):
        entries = parse_json(decode_text(read_bytes(path)))
        if not isinstance(entries, dict) or entries.keys() != set(keys):
            raise FrcdError(f"it must hold exactly {', '.join(keys)}")
        for key, wanted in (("design", design_key(design)), ("device", device.name)):
            if entries.pop(key) != wanted:
                log.warning("%s is for another %s, so it is not used", path, key)
                return None
        return Recipe(**entries)
