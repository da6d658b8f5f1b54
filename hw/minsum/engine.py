"""The engine's pipeline: read a check's faults from all banks, find the minima, and write back."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, ceil_log2

from frcd.hw.logic.clocked import Belt, ram, register, rom
from frcd.hw.minsum.arithmetic import (
    SIZE_BITS,
    SUMMARY,
    add_message,
    magnitude,
    merge,
    scaled,
    signed_bits,
)
from frcd.hw.minsum.tables import Tables
from frcd.hw.plan import NetworkPlan

__all__ = ["ANSWER_CYCLES", "Engine", "EngineLayout"]

# The stages, named for what their registers hold. The tree follows, one level a stage.
_ROW, _ADDRESS, _BELIEF, _REST, _SIZE = 2, 3, 5, 6, 7

ANSWER_CYCLES = 4
"""From `Engine.asks` until `Engine.lit` must hold that syndrome bit."""


class EngineLayout:
    """The tables and the timing, known without building any hardware."""

    def __init__(self, plan: NetworkPlan) -> None:
        self.plan, self.tables = plan, Tables(plan)
        tables, clocks = self.tables, plan.check_clocks
        self.tree = _SIZE + ceil_log2(tables.banks)
        self.verdict = self.tree + 1 + (clocks if clocks > 1 else 0)
        self.write = self.verdict + 2
        # The hardware equals the serial algorithm because no fault is read while it is in flight.
        self.visits = tables.visits(self.write + 1 - _ADDRESS)
        self.iteration = tables.phases * len(self.visits)
        """Clocks that an iteration issues. A sweep issues `tables.slots`."""
        self.drain = self.write + 2
        """After its last clock, a command is done so many clocks later."""
        self.scales = sorted({k for attempt in plan.eighths for k in attempt})
        self.pages = list(dict.fromkeys(plan.priors))
        degrees = [0] * plan.faults
        for fault in (fault for faults in (*plan.now, *plan.earlier) for fault in faults):
            degrees[fault] += 1
        largest = max(max(priors) for _, priors in self.pages)
        self.prior_bits = bits_for(largest)
        # Wide enough for every sum, so nothing saturates.
        reach = largest + max(degrees) * ((15 * self.scales[-1] + 4) // 8)
        self.belief_bits = max(SIZE_BITS + 2, bits_for(reach) + 1)
        rows, columns = (max(place) + 1 for place in zip(*plan.places, strict=True))
        self.place = StructLayout({"row": bits_for(rows - 1), "column": bits_for(columns - 1)})

    def page(self, kind: int) -> int:
        """What to give `Engine.page` for `plan.priors[kind]`."""
        return self.pages.index(self.plan.priors[kind]) * self.tables.slots


class Engine(wiring.Component):
    """Layered min-sum. It obeys one command at a time, whose inputs stay until `done`.

    | Command | What it does |
    |---|---|
    | `iterate` | updates every check of the first `rounds`; with `fresh`, old messages are zero |
    | `prime` | sets the beliefs of one `round` to the priors of `page` |
    | `scan` | shows the `signs` of one `round`, slot after slot, with `scanned` set |

    A `prime` may follow another as soon as that is `issued`. After `iterate`, `settled` says that
    each check of the first `watched` rounds was satisfied when its turn came. `marked` is set for a
    bank when `signs` shows a fault's last belief of the iteration.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, banks = layout, layout.tables.banks
        inputs: dict[str, Any] = dict.fromkeys(("iterate", "prime", "scan", "fresh", "lit"), 1)
        inputs |= {"round": 2, "rounds": 3, "watched": 3}
        inputs["attempt"] = bits_for(len(layout.plan.eighths) - 1)
        inputs["page"] = bits_for(len(layout.pages) * layout.tables.slots - 1)
        outputs: dict[str, Any] = dict.fromkeys(("issued", "done", "settled", "scanned"), 1)
        outputs |= {"signs": banks, "marked": banks, "asks": layout.place, "asks_round": 2}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        at, step = self._sequence(m)
        row = self._fetch(m, step)
        windowed, sweeps = layout.plan.windowed, at["sweeps"]
        round_ = Mux(sweeps[_ROW], at["round"][_ROW], Cat(row.odd, at["turn"][_ROW]))
        present = round_ < self.rounds if windowed else 1
        at["window"] = Belt(m, "in_round", round_ if windowed else Const(0, 2), _ROW)
        at["on"] = Belt(m, "on", at["runs"][_ROW] & row.real & present, _ROW, reset=True)
        m.d.comb += [self.asks.eq(row.place), self.asks_round.eq(at["window"][_ROW])]

        banks = [
            _Bank(m, layout, index, row.entries[index], at) for index in range(len(self.signs))
        ]
        verdict = self._verdict(m, at, row, [bank.summary for bank in banks])
        old, new = self._messages(m, at, verdict)
        priors = self._priors(m, at)
        for index, bank in enumerate(banks):
            bank.finish(old, verdict, priors[index])
            m.d.comb += [
                new.signs[index].eq(bank.message[-1]),
                new.is_least[index].eq(bank.is_least),
                self.signs[index].eq(bank.belief[-1]),
                self.marked[index].eq(bank.marked),
            ]
        m.d.comb += self.scanned.eq(at["scans"][layout.write])
        return m

    def _sequence(self, m: Module) -> tuple[dict[str, Belt], Value]:
        """What travels beside the data, and the row of the table to read."""
        layout = self._layout
        clocks, first_sweep = layout.plan.check_clocks, len(layout.visits)
        step = Signal(range(first_sweep + layout.tables.slots + 1))
        count = Signal(range(max(layout.iteration, layout.tables.slots) + 1))
        runs, sweeps, primes, last = (Signal(name=n) for n in ("runs", "sweeps", "primes", "last"))
        part, turn = Signal(range(max(2, clocks))), Signal()
        round_, page = Signal(2), Signal.like(self.page)
        total = Mux(sweeps, layout.tables.slots, layout.iteration)
        with m.If(runs):
            m.d.sync += [count.eq(count + 1), step.eq(step + 1), page.eq(page + 1)]
            m.d.sync += [last.eq(count == total - 2), runs.eq(~last), part.eq(part + 1)]
            with m.If(part == clocks - 1):
                m.d.sync += part.eq(0)
                if layout.plan.windowed:
                    m.d.sync += turn.eq(~turn)
                    with m.If(~turn & ~sweeps):
                        m.d.sync += step.eq(step - (clocks - 1))
        with m.If(self.iterate | self.prime | self.scan):
            m.d.sync += [runs.eq(1), sweeps.eq(~self.iterate), primes.eq(self.prime)]
            m.d.sync += [count.eq(0), part.eq(0), turn.eq(0), round_.eq(self.round)]
            m.d.sync += [step.eq(Mux(self.iterate, 0, first_sweep)), page.eq(self.page)]
            m.d.sync += last.eq(Mux(self.iterate, layout.iteration == 1, layout.tables.slots == 1))
        left = Signal(range(layout.drain + 1))
        m.d.sync += left.eq(Mux(runs, layout.drain - 1, left - (left != 0)))
        m.d.sync += [self.done.eq((left == 1) & ~runs), self.issued.eq(runs & last)]
        data = {"sweeps": sweeps, "primes": primes, "turn": turn, "round": round_, "page": page}
        data |= {"count": count, "opens": part == 0, "closes": part == clocks - 1}
        control = {"runs": runs, "scans": runs & sweeps & ~primes}
        at = {name: Belt(m, name, value, 0) for name, value in data.items()}
        return at | {n: Belt(m, n, value, 0, reset=True) for n, value in control.items()}, step

    def _fetch(self, m: Module, step: Value) -> Any:
        """The table has a row for each clock of an iteration, and then one for each slot."""
        layout, plan, banks = self._layout, self._layout.plan, len(self.signs)
        entry = StructLayout({"slot": bits_for(layout.tables.slots - 1), "marked": 1, "used": 1})
        choices = ArrayLayout(bits_for(len(layout.scales) - 1), len(plan.eighths))
        common = StructLayout({"real": 1, "odd": 1, "place": layout.place, "scales": choices})
        shape = StructLayout({**common.members, "entries": ArrayLayout(entry, banks)})

        def word(fields: dict[str, Any], entries: dict[int, tuple[int, bool]]) -> int:
            marked, used = (entry[name].offset for name in ("marked", "used"))
            bits = (
                (slot | flag << marked | 1 << used) << entry.size * bank
                for bank, (slot, flag) in entries.items()
            )
            return common.const(fields).as_bits() | sum(bits) << common.size

        words = []
        for visit in layout.visits:
            fields: dict[str, Any] = {}
            if (check := visit.check) is not None:
                place = dict(zip(("row", "column"), plan.places[check], strict=True))
                fields = {"real": 1, "odd": visit.odd, "place": place}
                fields["scales"] = [layout.scales.index(each[check]) for each in plan.eighths]
            words.append(word(fields, dict(visit.entries)))
        for slot in range(layout.tables.slots):
            words.append(word({"real": 1}, dict.fromkeys(range(banks), (slot, False))))
        table = rom(m, "table", shape.size, words)
        m.d.comb += table.addr.eq(step)
        return shape(register(m, "row", table.data))

    def _verdict(self, m: Module, at: dict[str, Belt], row: Any, level: list[Any]) -> Any:
        """The tree over all banks, and the two messages that the check sends."""
        layout, stage = self._layout, self._layout.verdict - 1
        for height in range(1, layout.tree - _SIZE + 1):
            names = (f"tree{height}_{index}" for index in range(len(level)))
            pairs = (level[index : index + 2] for index in range(0, len(level), 2))
            level = [
                register(m, name, merge(m, f"{name}_in", *pair) if len(pair) > 1 else pair[0])
                for name, pair in zip(names, pairs, strict=False)
            ]
        (total,) = level
        if layout.plan.check_clocks > 1:
            part, total, stage = total, Signal(SUMMARY, reset_less=True), layout.tree + 1
            more = merge(m, "more", total, part).as_value()
            m.d.sync += total.eq(Mux(at["opens"][layout.tree], part.as_value(), more))
        choice = Belt(m, "scale", row.scales[self.attempt], _ROW)[stage]
        lit = Belt(m, "lit", self.lit, _ROW + ANSWER_CYCLES)[stage]
        sizes = dict.fromkeys(("least", "to_others", "to_least"), SIZE_BITS)
        verdict = Signal(StructLayout(sizes | {"sign": 1}), reset_less=True)
        watched = at["on"][stage] & ~at["sweeps"][stage] & (at["window"][stage] < self.watched)
        with m.If(at["closes"][stage]):
            m.d.sync += [
                verdict.least.eq(total.least),
                verdict.to_others.eq(scaled(total.least, choice, layout.scales)),
                verdict.to_least.eq(scaled(total.next, choice, layout.scales)),
                verdict.sign.eq(total.sign ^ lit),
            ]
            with m.If(watched & (total.parity ^ lit)):
                m.d.sync += self.settled.eq(0)
        # A sweep sends no message, so it writes back what it read, or the prior.
        with m.If(at["sweeps"][layout.verdict - 1]):
            m.d.sync += [verdict.to_others.eq(0), verdict.to_least.eq(0)]
        with m.If(self.iterate):
            m.d.sync += self.settled.eq(1)
        return verdict

    def _messages(self, m: Module, at: dict[str, Belt], verdict: Any) -> tuple[Any, Any]:
        """A check's last messages are kept as two magnitudes, and two bits for each bank."""
        layout, banks = self._layout, len(self.signs)
        sizes = dict.fromkeys(("to_others", "to_least"), SIZE_BITS)
        shape = StructLayout(sizes | {"signs": banks, "is_least": banks})
        read, write = ram(m, "messages", shape.size, layout.iteration)
        old, new = Signal(shape, reset_less=True), Signal(shape)
        stage = layout.verdict + 1
        m.d.comb += [
            read.addr.eq(at["count"][_BELIEF - 3]),
            write.addr.eq(at["count"][stage]),
            write.en.eq(at["runs"][stage] & ~at["sweeps"][stage]),
            write.data.eq(new),
            *(new[name].eq(register(m, f"sent_{name}", verdict[name])) for name in sizes),
        ]
        m.d.sync += old.eq(read.data)
        with m.If(self.fresh | at["sweeps"][_BELIEF - 2]):
            m.d.sync += [old[name].eq(0) for name in sizes]
        return old, new

    def _priors(self, m: Module, at: dict[str, Belt]) -> list[Value]:
        """Each bank's, in the stage of `_REST`."""
        layout, width = self._layout, self._layout.prior_bits
        if len(values := {prior for _, priors in layout.pages for prior in priors}) == 1:
            return [Const(values.pop(), width)] * len(self.signs)
        rows = (
            row for odd, priors in layout.pages for row in layout.tables.by_slot(odd, priors, 0)
        )
        words = [sum(prior << width * bank for bank, prior in enumerate(row)) for row in rows]
        table = rom(m, "priors", width * len(self.signs), words)
        m.d.comb += table.addr.eq(at["page"][_REST - 2])
        priors = register(m, "prior", table.data)
        return [priors.word_select(bank, width) for bank in range(len(self.signs))]


class _Bank:
    """One bank's memory and its share of the pipeline, as a submodule."""

    def __init__(
        self, parent: Module, layout: EngineLayout, index: int, entry: Any, at: dict[str, Belt]
    ) -> None:
        parent.submodules[f"bank{index}"] = self._m = m = Module()
        self._layout, self._index, self._at = layout, index, at
        windowed, self._entry = layout.plan.windowed, Belt(m, "entry", entry, _ROW)
        # The window's oldest round has no round before it.
        missing = entry.marked & (at["window"][_ROW] == 0) if windowed else 0
        self._used = Belt(m, "used", entry.used & at["on"][_ROW] & ~Value.cast(missing), _ROW)
        depth = 4 << len(entry.slot) if windowed else layout.tables.slots
        read, self._write = ram(m, "beliefs", layout.belief_bits, depth)
        m.d.comb += read.addr.eq(register(m, "address", self._address(_ADDRESS - 1)))
        self._held = register(m, "held", read.data)
        self._rest = Signal(layout.belief_bits, name="rest", reset_less=True)
        self.summary = Signal(SUMMARY, name="summary")
        used = self._used[_REST]
        m.d.comb += [
            self.summary.least.eq(register(m, "size", Mux(used, magnitude(self._rest), 15))),
            self.summary.next.eq(15),
            self.summary.sign.eq(register(m, "sign", used & self._rest[-1])),
            self.summary.parity.eq(
                register(m, "parity", used & register(m, "was", self._held[-1]))
            ),
        ]

    def _address(self, stage: int) -> Value:
        entry = self._entry[stage]
        if not self._layout.plan.windowed:
            return entry.slot
        round_ = self._at["window"][stage]
        return Cat(entry.slot, round_[0] ^ entry.marked, round_[1] ^ entry.marked & ~round_[0])

    def finish(self, old: Any, verdict: Any, prior: Value) -> None:
        """Take the old message out of the belief, and put the new one in."""
        m, layout, index = self._m, self._layout, self._index
        size = Mux(old.is_least[index], old.to_least, old.to_others)
        undo = register(m, "undo", signed_bits(size, ~old.signs[index]))
        m.d.sync += self._rest.eq(add_message(self._held, undo))
        rest = Belt(m, "rest", Mux(self._at["primes"][_REST], prior, self._rest), _REST)
        is_least = Belt(m, "size", self.summary.least, _SIZE)[layout.verdict] == verdict.least
        size = Mux(is_least, verdict.to_least, verdict.to_others)
        negative = verdict.sign ^ rest[layout.verdict][-1]
        self.is_least = register(m, "is_least", is_least)
        self.message = register(m, "message", signed_bits(size, negative))
        self.belief = register(m, "belief", add_message(rest[layout.verdict + 1], self.message))
        self.marked = self._used[layout.write] & self._entry[layout.write].marked
        m.d.comb += [
            self._write.addr.eq(register(m, "target", self._address(layout.write - 1))),
            self._write.en.eq(self._used[layout.write]),
            self._write.data.eq(self.belief),
        ]
