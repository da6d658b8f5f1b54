"""The board top: a design behind the serial link, on an Amaranth platform or on its own."""

from typing import Any

from amaranth import Elaboratable, Module
from amaranth.lib import io

from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.hw.bus.axis import axis_streams
from frcd.hw.bus.link import Link

__all__ = ["BAUD", "BoardTop", "divisor_for", "least_divisor", "link_for"]

BAUD = 115_200
_TOLERANCE = 0.02


def divisor_for(clock_hz: float, baud: int) -> int:
    divisor = round(clock_hz / baud) if baud > 0 else 0
    if divisor < 4 or abs(clock_hz / divisor / baud - 1) > _TOLERANCE:
        raise FrcdError(
            f"{baud} baud cannot be made within 2 % from a {clock_hz / 1e6:g} MHz clock: "
            "choose a --baud that divides it"
        )
    return divisor


def least_divisor(design: Design) -> int:
    """Rounds of one shot arrive with no flow control, so the core must keep up with the line."""
    streams = axis_streams(hardware.layout(design).streams, 8, stalls=design.form.arch == "folded")
    return -(-streams.period // (10 * streams.in_words)) if design.rounds > 1 else 1


def link_for(design: Design, divisor: int) -> Link:
    if divisor < least_divisor(design):
        raise FrcdError("rounds would arrive faster than this core decodes them: lower --baud")
    return Link(hardware.raw_core(design), bytes.fromhex(design.fingerprint), divisor)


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
        return m
