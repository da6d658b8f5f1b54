"""The board top: a design behind the serial link, on an Amaranth platform or on its own."""

from typing import Any

from amaranth import Elaboratable, Module
from amaranth.lib import io

from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.hw.bus.axis import axis_streams
from frcd.hw.bus.link import BUFFER_BYTES, Link

__all__ = ["BAUD", "BoardTop", "divisor_for", "least_divisor", "link_for"]

BAUD = 115_200
_TOLERANCE = 0.02
# A request's header, CRC and flags, and room for escapes.
_FRAME_BYTES = 48
_NEGLIGIBLE = 0.005
# From this many cycles a bit, edges that are half a cycle off do no harm.
_FRACTIONAL = 8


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


def least_divisor(design: Design) -> int:
    """Rounds of one shot arrive with no flow control, so the core must keep up with the line."""
    streams = axis_streams(hardware.layout(design).streams, 8, stalls=design.stalls)
    # A windowed core is slow at worst, but then the link's buffer may hold the whole shot.
    buffered = design.windowed and design.rounds * streams.in_words < BUFFER_BYTES - _FRAME_BYTES
    return (
        -(-streams.period // (10 * streams.in_words)) if design.rounds > 1 and not buffered else 1
    )


def link_for(design: Design, divisor: float, *, paced: bool = False) -> Link:
    """If `paced`, the other end waits for `Link.room`."""
    if not paced and divisor < least_divisor(design):
        raise FrcdError("rounds could arrive faster than this core decodes them: lower --baud")
    rows = design.form.rows_per_clock if design.form.arch == "folded" else 0
    return Link(hardware.raw_core(design), bytes.fromhex(design.fingerprint), divisor, rows)


class BoardTop(Elaboratable):
    """Joins the link to the platform's first UART."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.link = link = self._link
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [link.rx.eq(rx.i), tx.o.eq(link.tx)]
        if ("esp32", 0) in platform.resources:
            # Seeing this pin low for a few seconds, the ULX3S's ESP32 loads a bitstream of its own.
            gpio0 = platform.request("esp32", 0, dir="-").gpio0
            m.submodules.esp32_gpio0 = pin = io.Buffer("o", gpio0)
            m.d.comb += pin.o.eq(1)
        return m
