"""Boards by name, and what each one's FPGA can hold."""

import importlib
import inspect
import pkgutil
import re
from dataclasses import dataclass
from typing import Any

from amaranth.build import Platform
from amaranth.build.plat import TemplatedPlatform

from frcd.gen.base.errors import FrcdError, excerpt, require

__all__ = ["BOARDS", "Chip", "bridge_baud", "chip_of", "platform_named"]

BOARDS = {
    "ulx3s-85f": "ulx3s.ULX3S_85F_Platform",
    "ecpix5-85": "ecpix5.ECPIX585Platform",
    "icebreaker": "icebreaker.ICEBreakerPlatform",
    "tang-nano-9k": "tang_nano_9k.TangNano9kPlatform",
}
# The top speed of each FTDI chip, by the board's module: an FT231X, and two of the H series.
_BRIDGES = {"ulx3s": 3_000_000, "ecpix5": 12_000_000, "icebreaker": 12_000_000}
# A part's name holds a number. Each unit of it stands for about so many four-input LUTs, or more.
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


@dataclass(frozen=True)
class Chip:
    part: str
    luts: int | None
    """None if unknown."""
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


def chip_of(platform: Any) -> Chip:
    part = str(getattr(platform, "device", None) or getattr(platform, "part", ""))
    for pattern, unit, level_ns in _CHIPS:
        if match := re.match(pattern, part, re.IGNORECASE):
            return Chip(part, unit * int(match[1]), level_ns)
    return Chip(part, None, 2)
