"""A UART: eight data bits, no parity, one stop bit."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

__all__ = ["Receiver", "Transmitter"]


def _timer(divisor: float) -> Signal:
    return Signal(range(int(divisor) + (divisor % 1 > 0)), name="timer")


def _reload(divisor: float, left: Value, first: int) -> Value:
    """The timer's value for the next bit, which is the byte's first when `left` is `first`.

    If `divisor` is not whole, some bits last a cycle longer, so that every edge is within half a
    cycle of its place.
    """
    whole = int(divisor)
    lengths = (round((bit + 1) * divisor) - round(bit * divisor) for bit in range(10))
    longer = sum(1 << first - bit for bit, length in enumerate(lengths) if length > whole)
    return whole - 1 + Const(longer, 16).bit_select(left, 1) if longer else Const(whole - 1)


class Receiver(wiring.Component):
    """`divisor` is the clock cycles in one bit. A byte is valid for one cycle and cannot wait."""

    def __init__(self, divisor: float) -> None:
        if divisor < 4:
            raise ValueError(f"a bit must last at least 4 clock cycles, not {divisor}")
        self._divisor = divisor
        bytes_ = stream.Signature(8, always_ready=True)
        super().__init__({"line": In(1, init=1), "data": Out(bytes_)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        timer = _timer(self._divisor)
        left = Signal(range(11))
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        m.d.sync += [self.data.valid.eq(0), timer.eq(timer - 1)]
        with m.If(left == 0):
            with m.If(~line):
                m.d.sync += [left.eq(10), timer.eq(int(self._divisor) // 2 - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [left.eq(left - 1), timer.eq(_reload(self._divisor, left, 10))]
            with m.If(left == 1):
                m.d.sync += self.data.valid.eq(line)
            with m.Elif((left == 10) & line):  # A glitch, not a start bit.
                m.d.sync += left.eq(0)
            with m.Else():
                m.d.sync += self.data.payload.eq(Cat(self.data.payload[1:], line))
        return m


class Transmitter(wiring.Component):
    def __init__(self, divisor: float) -> None:
        self._divisor = divisor
        super().__init__({"data": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(9, init=-1)
        timer = _timer(self._divisor)
        left = Signal(range(11))
        m.d.comb += [self.line.eq(bits[0]), self.data.ready.eq(left == 0)]
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.data.ready):
            with m.If(self.data.valid):
                m.d.sync += [
                    bits.eq(self.data.payload << 1),
                    left.eq(10),
                    timer.eq(round(self._divisor) - 1),
                ]
        with m.Elif(timer == 0):
            m.d.sync += [
                bits.eq(Cat(bits[1:], Const(1, 1))),
                left.eq(left - 1),
                timer.eq(_reload(self._divisor, left, 11)),
            ]
        return m
