"""A bank: the beliefs of some faults, and in each lane their share of a check's update."""

from itertools import pairwise
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import DelayLine, ram, register
from frcd.hw.solvers.minsum.arithmetic import add_message, magnitude, signed_bits
from frcd.hw.solvers.minsum.layout import ADDRESS, BELIEF, REST, ROW, EngineLayout

__all__ = ["Bank", "steering_shape"]


def steering_shape(layout: EngineLayout) -> ArrayLayout:
    """What all banks are told, for a fault that starts 0, 1 and more rounds before its check.

    Each field comes in the stage before the one that needs it. `shifts` means that each lane's
    fault lies one lane lower in the word.
    """
    fields = {"read_group": layout.group, "read_shifts": 1, "present": layout.lanes}
    fields |= {"write_group": layout.group, "write_shifts": 1, "written": layout.lanes}
    return ArrayLayout(StructLayout(fields | {"watched": layout.lanes}), layout.phases)


class Bank(wiring.Component):
    """Reads a word, takes the check's old messages out of it, and puts the new ones in.

    | Stage | Port | |
    |---|---|---|
    | `ROW` | `entry` | the word to read |
    | `BELIEF` - 1 | `old_sizes`, `old_tags` | the messages of the last iteration |
    | `SIZE` | `summaries` | for each lane's tree |
    | `shown` | `belief` | of the `lane` that was given a stage before, for a burst |
    | `verdict` | `verdicts` | each lane's new messages |
    | `verdict` + 1 | `tags` | of the new messages |
    | `verdict` + 1 | `replaces` | this instruction is a burst's |
    | `write` | `replacement` | what a burst writes, and zero in any other instruction |
    | `write` | `sign`, `last` | lane 0's new sign, and whether the iteration leaves it so |
    | `write` + 1 | `changed` | a watched fault's belief has changed its sign |
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, lanes = layout, layout.lanes
        inputs = {"entry": layout.entry, "steering": steering_shape(layout), "lane": range(lanes)}
        inputs |= {"old_sizes": ArrayLayout(layout.sizes, lanes), "old_tags": layout.tags}
        inputs |= {"verdicts": ArrayLayout(layout.verdict_shape, lanes)}
        inputs |= {"replaces": 1, "replacement": layout.belief_bits}
        outputs = {"summaries": ArrayLayout(layout.summary, lanes), "belief": layout.belief_bits}
        outputs |= {"tags": layout.tags, "sign": 1, "last": 1, "changed": 1}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m, layout, lanes = Module(), self._layout, self._layout.lanes
        entry, bits = DelayLine(m, "entry", self.entry, ROW), layout.belief_bits

        def told(stage: int) -> Any:
            return self.steering[entry[stage].back if layout.phases > 1 else 0]

        def if_used(name: str, stage: int) -> Value:
            """A mask of lanes, in a register of that stage."""
            return register(m, name, Mux(entry[stage - 1].used, told(stage - 1)[name], 0))

        # An entry that is not used may name any slot, and a simulator must find a word there.
        is_full = layout.group.size or layout.empty_bits
        depth = 2 ** (len(self.entry.slot) + layout.group.size) if is_full else layout.slots
        read, write = ram(m, "beliefs", lanes * bits, depth, parts=lanes)
        address = Cat(entry[ADDRESS - 1].slot, told(ADDRESS - 1).read_group)
        m.d.comb += read.addr.eq(register(m, "address", address))
        word, shifts = (
            register(m, "word", read.data),
            register(m, "shifts", told(BELIEF - 1).read_shifts),
        )
        held = [word.word_select(lane, bits) for lane in range(lanes)]
        held[1:] = [Mux(shifts, low, own) for low, own in pairwise(held)]

        present = if_used("present", REST)
        rests, beliefs, changes = zip(
            *(self._lane(m, lane, held[lane], present[lane]) for lane in range(lanes)), strict=True
        )
        chosen = Cat(rest[layout.shown - 1] for rest in rests).word_select(self.lane, bits)
        m.d.comb += self.belief.eq(register(m, "shown", chosen))

        before = layout.write - 1
        shifts, written = (
            register(m, "shifts_back", told(before).write_shifts),
            if_used("written", layout.write),
        )
        data = [Mux(shifts, high, own) for own, high in pairwise(beliefs)]
        m.d.comb += [
            write.addr.eq(register(m, "target", Cat(entry[before].slot, told(before).write_group))),
            write.en.eq(written),
            write.data.eq(Cat(each | self.replacement for each in (*data, beliefs[-1]))),
            self.sign.eq(beliefs[0][-1]),
        ]
        if not layout.plan.windowed:
            m.d.comb += self.last.eq(written[0] & entry[layout.write].last)
        if layout.plan.relay:
            changed = (Cat(changes) & if_used("watched", layout.write)).any()
            m.d.comb += self.changed.eq(register(m, "any_change", changed))
        return m

    def _lane(
        self, m: Module, lane: int, held: Value, present: Value
    ) -> tuple[DelayLine, Value, Value]:
        """The belief without its old message, the new belief, and whether its sign has changed."""
        layout, bits = self._layout, self._layout.plan.magnitude_bits

        def kept(name: str, value: Any) -> Any:
            return register(m, f"{name}{lane}", value)

        old, verdict = self.old_sizes[lane], self.verdicts[lane]
        size = Mux(self.old_tags.is_least[lane], old.to_least, old.to_others)
        undo = kept("undo", signed_bits(size, ~self.old_tags.negative[lane]))
        rest = DelayLine(m, f"rest{lane}", kept("rest", add_message(held, undo)), REST)
        was = DelayLine(m, f"was{lane}", held[-1], BELIEF)
        summary, largest = self.summaries[lane], 2**bits - 1
        m.d.comb += [
            summary.least.eq(kept("size", Mux(present, magnitude(rest[REST], bits), largest))),
            summary.sign.eq(kept("sign", present & rest[REST][-1])),
            summary.parity.eq(kept("parity", present & was[REST])),
        ]
        # Taking the magnitude again is smaller than carrying it down beside the tree.
        is_least = kept("own", magnitude(rest[layout.verdict - 1], bits)) == verdict.least
        size = Mux(is_least, verdict.sizes.to_least, verdict.sizes.to_others)
        message = kept("message", signed_bits(size, verdict.sign ^ rest[layout.verdict][-1]))
        belief = Signal(layout.belief_bits, name=f"belief{lane}", reset_less=True)
        m.d.sync += belief.eq(Mux(self.replaces, 0, add_message(rest[layout.verdict + 1], message)))
        m.d.comb += self.tags.is_least[lane].eq(kept("is_least", is_least))
        m.d.comb += self.tags.negative[lane].eq(message[-1])
        return rest, belief, belief[-1] ^ was[layout.write if layout.plan.relay else REST]
