"""A UART: eight data bits, no parity, one stop bit."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

__all__ = ["Receiver", "Transmitter"]


class Receiver(wiring.Component):
    """`divisor` is the clock cycles in one bit. A byte is valid for one cycle and cannot wait."""

    def __init__(self, divisor: int) -> None:
        if divisor < 4:
            raise ValueError(f"a bit must last at least 4 clock cycles, not {divisor}")
        self._divisor = divisor
        bytes_ = stream.Signature(8, always_ready=True)
        super().__init__({"line": In(1, init=1), "data": Out(bytes_)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        timer = Signal(range(self._divisor))
        left = Signal(range(11))
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        m.d.sync += [self.data.valid.eq(0), timer.eq(timer - 1)]
        with m.If(left == 0):
            with m.If(~line):
                m.d.sync += [left.eq(10), timer.eq(self._divisor // 2 - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
            with m.If(left == 1):
                m.d.sync += self.data.valid.eq(line)
            with m.Elif((left == 10) & line):  # A glitch, not a start bit.
                m.d.sync += left.eq(0)
            with m.Else():
                m.d.sync += self.data.payload.eq(Cat(self.data.payload[1:], line))
        return m


class Transmitter(wiring.Component):
    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"data": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(9, init=-1)
        timer = Signal(range(self._divisor))
        left = Signal(range(11))
        m.d.comb += [self.line.eq(bits[0]), self.data.ready.eq(left == 0)]
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.data.ready):
            with m.If(self.data.valid):
                m.d.sync += [
                    bits.eq(self.data.payload << 1),
                    left.eq(10),
                    timer.eq(self._divisor - 1),
                ]
        with m.Elif(timer == 0):
            m.d.sync += [
                bits.eq(Cat(bits[1:], Const(1, 1))),
                left.eq(left - 1),
                timer.eq(self._divisor - 1),
            ]
        return m
