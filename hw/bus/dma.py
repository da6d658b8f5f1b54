"""What a DMA controller's stream needs: the meaning of `tkeep`, and where its transfers end."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.bus.marks import marks

__all__ = ["TransferEnds", "has_stray_bytes"]


def has_stray_bytes(data: Value, keep: Value, used: int) -> Value:
    """Whether a beat has a kept byte after its first `used` that is not zero, as padding is."""
    spare = range(used, len(keep))
    return Cat(keep[lane] & data.word_select(lane, 8).any() for lane in spare).any()


class TransferEnds(wiring.Component):
    """Queues, for each round that comes in, whether it is the last of its transfer.

    `tlast` on the round's own last beat says so at once. Otherwise the next beat decides, because
    AXI4-Stream lets a transfer end with a beat that has `tlast` and no bytes. `undecided` is high
    until that beat is taken. An answer is on `ends` at most two clocks after the deciding beat,
    or three if the queue is deep.
    """

    def __init__(self, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {
                "beat": In(1),  # A beat is taken that has a byte or `tlast`.
                "empty": In(1),  # That beat has no byte.
                "complete": In(1),  # A round is complete in this clock.
                "last": In(1),  # That round's transfer has ended.
                "undecided": Out(1),
                "ends": Out(stream.Signature(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.answers = answers = marks(self._depth)
        wiring.connect(m, answers.r_stream, wiring.flipped(self.ends))
        # One beat can decide the round before it and end its own, so the second answer waits.
        ended = Signal()
        m.d.sync += ended.eq(self.complete & self.last)
        with m.If(self.complete):
            m.d.sync += self.undecided.eq(~self.last)
        with m.Elif(self.beat):
            m.d.sync += self.undecided.eq(0)
        m.d.comb += [
            answers.w_en.eq(ended | self.undecided & self.beat),
            answers.w_data.eq(ended | self.empty),
        ]
        return m
