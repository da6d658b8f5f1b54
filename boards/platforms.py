"""Boards by name, and what each one's FPGA can hold."""

import importlib
import inspect
import pkgutil
import re
from dataclasses import dataclass, replace
from typing import Any

from amaranth.build import Platform
from amaranth.build.plat import TemplatedPlatform

from frcd.boards.devices import DEVICES, Device
from frcd.boards.pll import Ecp5Pll, Ice40Pll, Pll
from frcd.gen.base.errors import FrcdError, excerpt, require

__all__ = [
    "BOARDS",
    "Chip",
    "bridge_baud",
    "chip_of",
    "device_of",
    "later_revision",
    "platform_named",
    "plls_of",
]

BOARDS = {
    "ulx3s-85f": "ulx3s.ULX3S_85F_Platform",
    "ecpix5-85": "ecpix5.ECPIX585Platform",
    "icebreaker": "icebreaker.ICEBreakerPlatform",
    "tang-nano-9k": "tang_nano_9k.TangNano9kPlatform",
}
# The top speed of each FTDI chip, by the board's module: an FT231X, and two of the H series.
_BRIDGES = {"ulx3s": 3_000_000, "ecpix5": 12_000_000, "icebreaker": 12_000_000}
# What openFPGALoader calls a revision whose cable amaranth-boards does not know.
_LATER_REVISIONS = {"ecpix5": "ecpix5_r03"}
# A part's name holds a number. Each unit of it stands for about this many four-input LUTs, or more.
_CHIPS = (
    (r"LFE5U.*-(\d+)F", 960, 1.7),
    (r"iCE40..(\d+)K", 960, 4),
    (r"GW.*V(\d+)", 960, 3),
    (r"LCMXO\w+-(\d+)", 1, 2.5),
    (r"xc3s(\d+)", 15, 2.5),
    (r"xc6slx(\d+)", 950, 1.7),
    (r"xc7(?:[aks]|vx?)(\d+)", 930, 1.2),
    (r"xc7z(\d+)", 2800, 1.2),
    (r"xcku(0\d\d|1\d\d)", 10_000, 1),
    (r"xc[akvz]u(\d+)", 5000, 1),
    (r"(?:EP[234]CE?|10M|10CL)(\d+)", 960, 1.7),
    (r"5C[A-Z]+(\d)", 10_000, 1.7),
    (r"ql-eos-s(3)", 300, 8),
)
# Parts that share a die, whatever their variant and speed grade, and that die's name in `synth`.
_DIES = (
    (r"LFE5U.*-(12|25)F", "ecp5-25"),
    (r"LFE5U.*-45F", "ecp5-45"),
    (r"LFE5U.*-85F", "ecp5-85"),
    (r"iCE40(HX|LP)[48]K", "ice40-hx8k"),
    (r"iCE40UP[35]K", "ice40-up5k"),
)
# The pins of the most common iCE40 packages that belong to a PLL.
_PLL_PADS = {"sg48": ("35",), "tq144": ("49", "129")}


@dataclass(frozen=True)
class Chip:
    part: str
    luts: int | None
    """The chip's size, or None if its part number is not recognised."""
    level_ns: float
    """A cautious figure for one LUT and its wiring."""


class _Overridable(TemplatedPlatform):
    """Adds `overrides` after the board's own. Some boards fail if they are handed any."""

    overrides: dict[str, Any]

    def toolchain_prepare(self, fragment: Any, name: str, **own: Any) -> Any:
        return super().toolchain_prepare(fragment, name, **own | self.overrides)


def _platforms(module_name: str) -> dict[str, type]:
    module = importlib.import_module(f"amaranth_boards.{module_name}")
    return {
        name: value
        for name, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, Platform) and name[0] != "_"
        if value.__module__ == module.__name__ and not inspect.isabstract(value)
    }


def platform_named(name: str) -> Any:
    """A short name, a module of amaranth-boards, or `module.Class` if it has several boards."""
    require("amaranth_boards", "boards")
    import amaranth_boards

    path = BOARDS.get(name.lower(), name).removeprefix("amaranth_boards.")
    module, _, wanted = path.replace(":", ".").replace("-", "_").partition(".")
    if module not in {found.name for found in pkgutil.iter_modules(amaranth_boards.__path__)}:
        raise FrcdError(
            f"there is no board {excerpt(name)}: name one of {', '.join(BOARDS)}, "
            "or a module of amaranth-boards such as ulx3s.ULX3S_45F_Platform"
        )
    classes = _platforms(module)
    if wanted not in classes and (wanted or len(classes) != 1):
        raise FrcdError(f"name one of these boards: {', '.join(f'{module}.{c}' for c in classes)}")
    board = classes[wanted or next(iter(classes))]
    try:
        members = {"__module__": board.__module__, "overrides": {}}
        platform = type(board.__name__, (board, _Overridable), members)()
    except Exception as error:  # Some platforms need arguments or a newer Amaranth.
        raise FrcdError(f"the platform {name} cannot be set up: {error}") from None
    if ("uart", 0) not in platform.resources:
        raise FrcdError(f"the board {name} has no UART, which the link to the host needs")
    return platform


def bridge_baud(platform: Any) -> int | None:
    """The top speed of the board's FTDI serial chip, if it is known to have one."""
    return _BRIDGES.get(type(platform).__module__.rpartition(".")[2])


def later_revision(platform: Any) -> str | None:
    return _LATER_REVISIONS.get(type(platform).__module__.rpartition(".")[2])


def chip_of(platform: Any) -> Chip:
    part = str(getattr(platform, "device", None) or getattr(platform, "part", ""))
    for pattern, unit, level_ns in _CHIPS:
        if match := re.match(pattern, part, re.IGNORECASE):
            return Chip(part, unit * int(match[1]), level_ns)
    return Chip(part, None, 2)


def device_of(platform: Any) -> Device | None:
    """The board's chip as `synth` knows it. None unless Yosys and nextpnr build for its family."""
    part = chip_of(platform).part
    if getattr(platform, "toolchain", "") not in ("Trellis", "IceStorm"):
        return None
    for pattern, name in _DIES:
        if re.match(pattern, part):
            return DEVICES[name]
    # The smaller iCE40s go the same way. Only their family matters to the flow.
    return replace(DEVICES["ice40-hx8k"], name=part) if part.startswith("iCE") else None


def plls_of(platform: Any) -> list[Pll]:
    """The ways in which the board's oscillator might drive a PLL, the likeliest first."""
    device, mhz = device_of(platform), platform.default_clk_frequency / 1e6
    if device is None or (platform.default_clk, 0) not in platform.resources:
        return []
    plls: list[Pll]
    if device.family.name == "ecp5":
        plls = [Ecp5Pll(mhz, int(platform.speed))]
    else:
        pins = getattr(platform.lookup(platform.default_clk).ios[0], "names", [""])
        own_pad = pins[0] in _PLL_PADS.get(platform.package.lower(), ())
        plls = [Ice40Pll(mhz, own_pad), Ice40Pll(mhz, not own_pad)]
    return [pll for pll in plls if pll.at_most()]
