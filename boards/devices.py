"""The FPGAs that `frcd synth` knows, and how each family's cells are made and counted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from frcd.gen.base.errors import check_choice

__all__ = ["DEVICES", "ICE40", "XILINX", "Area", "Device", "Family", "device_named"]


@dataclass(frozen=True)
class Area:
    luts: int
    ffs: int
    brams: int


@dataclass(frozen=True)
class Family:
    name: str
    synthesis: str
    """The Yosys command."""
    lut_cells: Mapping[str, int]
    """Prefixes of cell types, and how many LUTs each cell takes."""
    ff_prefix: str
    bram_cells: Mapping[str, int]
    routing: tuple[str, ...] = ()
    """The options that nextpnr gets for this family."""
    before_ram: tuple[str, ...] = ()
    """Yosys commands that run just before memories are mapped."""
    before_ffs: tuple[str, ...] = ()
    """And just before flip-flops are."""

    def script(self, top: str, before_luts: Sequence[str] = ()) -> list[str]:
        """`before_luts` run when all but the logic gates have been mapped."""
        command, lines, start = f"{self.synthesis} -top {top}", [], ""
        steps = {"map_ram": self.before_ram, "map_ffs": self.before_ffs, "map_luts": before_luts}
        for label, extra in steps.items():
            if extra:
                lines += [f"{command} -run {start}:{label}", *extra]
                start = label
        return [*lines, f"{command} -run {start}:" if start else command]

    def area(self, cells: Mapping[str, int]) -> Area:
        def total(weights: Mapping[str, int]) -> int:
            pairs = ((cell, prefix) for cell in cells for prefix in weights)
            return sum(cells[c] * weights[p] for c, p in pairs if c.startswith(p))

        return Area(total(self.lut_cells), total({self.ff_prefix: 1}), total(self.bram_cells))


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    capacity: Area
    part: tuple[str, ...]
    """Options that name the part to nextpnr."""


ECP5 = Family(
    "ecp5",
    "synth_ecp5 -nowidelut",
    {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
    "TRELLIS_FF",
    {"DP16KD": 1, "PDPW16KD": 1},
    ("--lpf-allow-unconstrained",),
)
ICE40 = Family(
    "ice40",
    "synth_ice40",
    {"SB_LUT4": 1},
    "SB_DFF",
    {"SB_RAM40": 1},
    ("--pcf-allow-unconstrained",),
    # Yosys 0.71 shuffles a block RAM's contents with XORs, so an unused, undefined bit destroys a
    # used one. That would corrupt the folded core's program. Define every bit first.
    ("memory_libmap -lib +/ice40/brams.txt", "setundef -zero -params t:$__ICE40_RAM4K_"),
)
XILINX = Family(
    "xilinx",
    "synth_xilinx -flatten -noiopad -noclkbuf -nowidelut",
    {"LUT": 1, "INV": 1, "SRL": 1, "RAM32M": 4, "RAM64M": 4},
    "FD",
    {"RAMB18": 1, "RAMB36": 2},
)

_ECP5_PART = ("--package", "CABGA381", "--speed", "8")

DEVICES = {
    device.name: device
    for device in (
        Device("ecp5-25", ECP5, Area(24288, 24288, 56), ("--25k", *_ECP5_PART)),
        Device("ecp5-45", ECP5, Area(43848, 43848, 108), ("--45k", *_ECP5_PART)),
        Device("ecp5-85", ECP5, Area(83640, 83640, 208), ("--85k", *_ECP5_PART)),
        Device("ice40-hx8k", ICE40, Area(7680, 7680, 32), ("--hx8k", "--package", "ct256")),
        Device("ice40-up5k", ICE40, Area(5280, 5280, 30), ("--up5k", "--package", "sg48")),
    )
}


def device_named(name: str) -> Device:
    """`hx8k` and `up5k` may leave out their family."""
    name = name.lower()
    name = f"ice40-{name}" if f"ice40-{name}" in DEVICES else name
    check_choice("the device", name, tuple(DEVICES))
    return DEVICES[name]
