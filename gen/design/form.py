"""The settings that shape the hardware and change no result."""

import re
from dataclasses import dataclass, fields
from typing import Literal, get_args

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_choice, check_range, excerpt
from frcd.gen.design.keywords import RESERVED

__all__ = ["Arch", "Form", "Interface"]

Arch = Literal["pipelined", "folded"]
Interface = Literal["raw", "axis", "axis-dma"]


@dataclass(frozen=True, kw_only=True)
class Form:
    arch: Arch = "pipelined"
    interface: Interface = "raw"
    axis_width: int = 32
    dma_batch: bool = False
    """With the DMA interface, one transfer holds any number of rounds, in both directions."""
    confidence_port: bool = False
    """An accurate core gives a confidence with each result."""
    loadable_priors: bool = False
    """A circuit's core has registers, through which its priors can be written again."""
    logic_depth: int = 8
    parallel_rungs: bool = False
    """Substitute on every rung at once and choose afterwards: more area, less latency."""
    shallow: bool = False
    """The pipelined core spends LUTs on a shorter path."""
    rows_per_clock: int = 1
    """The rows of the syndrome that the folded core handles at once."""
    serial_b: bool = False
    """The folded core builds one layer of side B's substitution, and runs it again and again."""
    check_clocks: int = 1
    """Clocks that min-sum spends on a check. It needs that many times fewer banks."""
    lanes: int = 1
    """Rounds of a window whose checks min-sum updates in the same clock."""
    queue: int = 4
    """Rounds that can wait in front of the window."""
    name: str = "frcd_decoder"

    def __post_init__(self) -> None:
        check_choice("arch", self.arch, get_args(Arch))
        check_choice("interface", self.interface, get_args(Interface))
        check_range("logic_depth", self.logic_depth, 1, limits.LOGIC_DEPTH)
        check_range("axis_width", self.axis_width, 8, limits.AXIS_WIDTH)
        if self.axis_width % 8:
            raise FrcdError(f"axis_width must be a multiple of 8, not {self.axis_width}")
        check_range("rows_per_clock", self.rows_per_clock, 1, limits.ROWS_PER_CLOCK)
        check_range("check_clocks", self.check_clocks, 1, limits.CHECK_CLOCKS)
        check_range("lanes", self.lanes, 1, limits.LANES)
        check_range("queue", self.queue, 1, limits.QUEUE)
        for flag in (each.name for each in fields(self) if each.type is bool):
            if not isinstance(getattr(self, flag), bool):
                raise FrcdError(f"{flag} must be true or false")
        self._check_name()

    @property
    def has_packets(self) -> bool:
        """Whether the ports are AXI4-Stream."""
        return self.interface != "raw"

    def _check_name(self) -> None:
        pattern = rf"[A-Za-z_][A-Za-z0-9_]{{0,{limits.NAME_LENGTH - 1}}}"
        if not isinstance(self.name, str) or not re.fullmatch(pattern, self.name):
            raise FrcdError(
                f"name must be 1 to {limits.NAME_LENGTH} ASCII letters, digits and underscores "
                f"with no digit first, not {excerpt(self.name)}"
            )
        is_port = self.confidence_port and self.name == "out_confidence"
        is_port |= self.loadable_priors and self.name.startswith("s_axil_")
        if self.name in RESERVED or is_port:
            raise FrcdError(f"name cannot be {self.name!r}: Verilog or the core uses that word")
