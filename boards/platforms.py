"""Boards by name, and what each one's FPGA can hold."""

import importlib
import inspect
import pkgutil
import re
from dataclasses import dataclass
from typing import Any

from amaranth.build import Platform

from frcd.gen.base.errors import FrcdError, excerpt, require

__all__ = ["BOARDS", "Chip", "chip_of", "platform_named"]

BOARDS = {
    "ulx3s-85f": "ulx3s.ULX3S_85F_Platform",
    "ecpix5-85": "ecpix5.ECPIX585Platform",
    "icebreaker": "icebreaker.ICEBreakerPlatform",
    "tang-nano-9k": "tang_nano_9k.TangNano9kPlatform",
}


@dataclass(frozen=True)
class Chip:
    luts: int
    """Zero if unknown."""
    level_ns: float
    """A cautious figure for one LUT and its wiring."""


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
    try:
        platform = classes[wanted or next(iter(classes))]()
    except Exception as error:  # Some platforms need arguments or a newer Amaranth.
        raise FrcdError(f"the platform {name} cannot be set up: {error}") from None
    if ("uart", 0) not in platform.resources:
        raise FrcdError(f"the board {name} has no UART, which the link to the host needs")
    return platform


def chip_of(platform: Any) -> Chip:
    part = str(getattr(platform, "device", None) or getattr(platform, "part", ""))
    for pattern, level_ns in ((r"LFE5U.*-(\d+)F", 1.7), (r"iCE40..(\d+)K", 4), (r"GW.*V(\d+)", 3)):
        if match := re.match(pattern, part):
            return Chip(960 * int(match[1]), level_ns)
    return Chip(0, 2)
