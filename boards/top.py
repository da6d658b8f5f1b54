"""The board top: a design behind the serial link, on an Amaranth platform or on its own."""

import math
from dataclasses import dataclass
from typing import Any

from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Elaboratable,
    Module,
    ResetSignal,
    Signal,
)
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In

from frcd.boards.pll import Pll
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.hw.bus.axis import axis_streams
from frcd.hw.bus.crossing import WORD_CYCLES
from frcd.hw.bus.link import BUFFER_BYTES, Link

__all__ = [
    "BAUD",
    "NAME",
    "BoardTop",
    "Clocks",
    "LinkTop",
    "clocks_for",
    "divisor_for",
    "least_divisor",
    "link_for",
    "round_cycles",
]

BAUD = 115_200
NAME = "top"
"""Of the top module, and of the files that a build makes."""
_TOLERANCE = 0.02
# A request's header, CRC and flags, and room for escapes.
_PACKET_BYTES = 48
_NEGLIGIBLE = 0.005
# From this many cycles a bit, edges that are half a cycle off do no harm.
_FRACTIONAL = 8
# The link's clock is halved while it stays above this, and leaves a bit this many cycles.
_EASY_MHZ, _EASY_CYCLES = 20, 16
# The iCE40's block RAM needs 3 us after configuration. This is 15 us at the link's fastest there.
_WAKING_CYCLES = 600


def _bridge_rate(baud: int, fastest: int) -> float:
    """What an FTDI chip makes of `baud`. It divides by 1, by 1.5, or in eighths from 2 up."""
    rates = [fastest / divisor for divisor in (1, 1.5, max(2, round(8 * fastest / baud) / 8))]
    nearest = min(rates, key=lambda rate: abs(rate - baud))
    if abs(nearest / baud - 1) > _TOLERANCE:
        raise FrcdError(
            f"this board's USB serial chip cannot make {baud} baud: "
            f"the nearest is --baud {nearest:.0f}"
        )
    return nearest


def divisor_for(clock_hz: float, baud: int, bridge_baud: int | None = None) -> float:
    """Clock cycles in a bit. `bridge_baud` is the top speed of the board's FTDI chip."""
    exact = clock_hz / (_bridge_rate(baud, bridge_baud) if bridge_baud else baud)
    whole = round(exact)
    if exact >= _FRACTIONAL:
        return whole if abs(exact / whole - 1) <= _NEGLIGIBLE else exact
    if whole < 4 or abs(exact / whole - 1) > _TOLERANCE:
        raise FrcdError(
            f"{baud} baud cannot be made within 2 % from a {clock_hz / 1e6:g} MHz clock: "
            f"choose a --baud of at most {clock_hz // _FRACTIONAL:.0f}"
        )
    return whole


@dataclass(frozen=True)
class Clocks:
    oscillator_mhz: float
    pll: Pll | None = None
    """It makes the core's clock. Without one, the core and the link both run on the oscillator."""
    halvings: int = 0
    """How often the oscillator is halved for the link."""
    core_mhz: float | None = None
    """The rate that the user wants for the core. Without one, it runs as fast as is safe."""

    @property
    def link_mhz(self) -> float:
        return self.oscillator_mhz / 2**self.halvings


def clocks_for(oscillator_mhz: float, pll: Pll | None, baud: int) -> Clocks:
    """A slow link meets its timing wherever it lands, and leaves the best places to the core."""
    least = max(_EASY_MHZ, _EASY_CYCLES * baud / 1e6)
    halvings = max(0, math.floor(math.log2(oscillator_mhz / least))) if pll else 0
    return Clocks(oscillator_mhz, pll, halvings)


def round_cycles(design: Design, speed: float) -> float:
    """The most cycles of the link that a round takes on average, crossings included.

    `speed` is the core's clock rate over the link's.
    """
    raw = hardware.raw_streams(design)
    beats = axis_streams(raw, 8, stalls=True)
    crossings = WORD_CYCLES * (raw.in_words + raw.out_words)
    core = raw.period if design.stalls else raw.latency
    return (core + crossings) / speed + crossings + beats.in_words + beats.out_words


def least_divisor(design: Design, speed: float) -> int:
    """The fewest cycles of the link in a bit at which no shot can overrun its buffer.

    The rounds of a shot arrive with no flow control. Unless the buffer holds them all, the core
    must keep up with the line. A program's host waits for each piece instead. `speed`
    is the core's clock rate over the link's.
    """
    beats = axis_streams(hardware.raw_streams(design), 8, stalls=True).in_words
    if design.program or design.rounds == 1 or design.rounds * beats < BUFFER_BYTES - _PACKET_BYTES:
        return 1
    return math.ceil(round_cycles(design, speed) / (10 * beats))


class LinkTop(wiring.Component):
    """The link and its core on their two clocks. Both are reset until `locked` has lasted."""

    def __init__(self, link: Link) -> None:
        self._link = link
        super().__init__({"link_clock": In(1), "locked": In(1), **link.signature.members})

    def elaborate(self, platform: object) -> Module:
        m, link = Module(), self._link
        m.domains.link = domain = ClockDomain(local=True)
        m.submodules.link = DomainRenamer("link")(link)
        locked = Signal()
        m.submodules.lock = FFSynchronizer(self.locked, locked, o_domain="link")
        waited = Signal(range(_WAKING_CYCLES + 1), reset_less=True)
        awake = Signal(reset_less=True)
        m.d.link += awake.eq(waited == _WAKING_CYCLES)
        with m.If(~locked):
            m.d.link += waited.eq(0)
        with m.Elif(waited != _WAKING_CYCLES):
            m.d.link += waited.eq(waited + 1)
        m.d.comb += [domain.clk.eq(self.link_clock), domain.rst.eq(~awake)]
        m.d.comb += [link.core_clock.eq(self.core_clock), link.rx.eq(self.rx)]
        m.d.comb += [self.tx.eq(link.tx), self.room.eq(link.room)]
        return m


def link_for(design: Design, divisor: float) -> LinkTop:
    rows = design.form.rows_per_clock if design.form.arch == "folded" else 0
    # The link resets the core after every damaged packet, which should not cost it its counts.
    core = hardware.raw_core(design, lasting_counts=True)
    return LinkTop(Link(core, bytes.fromhex(design.fingerprint), divisor, rows))


class BoardTop(Elaboratable):
    """Joins the link to the platform's first UART, and makes its clocks."""

    def __init__(self, link: LinkTop, clocks: Clocks) -> None:
        self._link, self._clocks = link, clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.board = link = self._link
        self._make_clocks(m, platform)
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [link.rx.eq(rx.i), tx.o.eq(link.tx)]
        if ("esp32", 0) in platform.resources:
            # Seeing GPIO0 low for a few seconds, the ULX3S's ESP32 loads a bitstream of its own.
            # From version 3.1 of the board on, GPIO0 is on the pin that was the ESP32's enable.
            esp32 = platform.request("esp32", 0, dir="-")
            for name in ("gpio0", "en"):
                m.submodules[f"esp32_{name}"] = pin = io.Buffer("o", getattr(esp32, name))
                m.d.comb += pin.o.eq(1)
        return m

    def _make_clocks(self, m: Module, platform: Any) -> None:
        link, pll, halvings = self._link, self._clocks.pll, self._clocks.halvings
        if pll is None:
            m.d.comb += [link.link_clock.eq(ClockSignal()), link.core_clock.eq(ClockSignal())]
            m.d.comb += link.locked.eq(~ResetSignal(allow_reset_less=True))
            return
        oscillator = Signal()
        locked = Signal()
        pin = platform.request(platform.default_clk, dir="-")
        pll.build(m, pin, oscillator, link.core_clock, locked)
        m.d.comb += [link.link_clock.eq(oscillator), link.locked.eq(locked)]
        if halvings:
            m.domains.oscillator = domain = ClockDomain(reset_less=True, local=True)
            count = Signal(halvings)
            m.d.oscillator += count.eq(count + 1)
            m.d.comb += [domain.clk.eq(oscillator), link.link_clock.eq(count[-1])]
        if platform.default_rst is not None:
            pin = platform.request(platform.default_rst, dir="-")
            m.submodules.button = button = io.Buffer("i", pin)
            m.d.comb += link.locked.eq(locked & ~button.i)
