"""What a burst writes into the banks: the priors, and under the relay rules the biases on them."""

from collections.abc import Iterable, Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from frcd.hw.logic.clocked import DelayLine, lookup, one_hot, ram, register, rom
from frcd.hw.plan import LARGEST_PRIOR, PASS_DRAWS, SHAKE_PERIOD, Lists
from frcd.hw.solvers.minsum.bias import Bias
from frcd.hw.solvers.minsum.layout import BIAS_CYCLES, Burst, EngineLayout
from frcd.hw.solvers.minsum.lowered import Lowered

__all__ = ["Priors", "lead_cycles"]

_LEAD_CYCLES = 4


def lead_cycles(layout: EngineLayout) -> int:
    """The clocks from a slot until its priors. Conditional priors take one more."""
    return _LEAD_CYCLES + bool(layout.plan.triggers)


def _words(rows: Iterable[Sequence[int]], width: int) -> list[int]:
    return [sum(x % 2**width << width * bank for bank, x in enumerate(row)) for row in rows]


def _place(m: Module, name: str, burst: DelayLine, slot: DelayLine, firsts: list[int]) -> DelayLine:
    """The address of this slot in a memory where each round starts at one of `firsts`."""
    first = register(m, f"{name}_first", lookup(burst[0].round, firsts))
    return DelayLine(m, name, register(m, name, first + slot[1]), 2)


def _read(
    m: Module, name: str, width: int, rows: list[list[int]], addresses: Sequence[Value]
) -> list[list[Value]]:
    """For each address, two clocks later: the number that its row has for each bank."""
    banks, found = len(rows[0]), []
    first = rom(m, name, width * banks, _words(rows, width))
    for index, address in enumerate(addresses):
        port = first.memory.read_port() if index else first
        m.d.comb += port.addr.eq(address)
        word = register(m, f"{name}_word{index or ''}", port.data)
        found.append([word.word_select(bank, width) for bank in range(banks)])
    return found


class Priors(wiring.Component):
    """Serves one slot of every bank in each clock.

    `valid`, `burst` and `slot` come first. `lead_cycles` later, `priors` shows that slot's, and
    under the relay rules `beliefs` must. `replacements` are then what the banks should write: a
    clock later, or under the relay rules `BIAS_CYCLES` more. They are zero in an instruction that
    was not valid. The number of the `attempt` stands still meanwhile, and so does its `memory`.
    If the priors are loadable, `update` is the loader's. If they are conditional, they are those of
    one `basis`, and each `change` goes to the `Lowered` ones.
    """

    def __init__(self, layout: EngineLayout) -> None:
        self._layout, beliefs = layout, ArrayLayout(signed(layout.belief_bits), layout.banks)
        members = {"valid": In(1), "burst": In(layout.burst), "slot": In(range(layout.slots))}
        members |= {"attempt": In(range(layout.plan.retries + 1)), "beliefs": In(beliefs)}
        members |= {"memory": In(layout.memory)}
        members |= {"priors": Out(ArrayLayout(layout.prior, layout.banks))}
        members |= {"update": In(layout.update)} if layout.plan.loadable else {}
        members |= {name: In(shape) for name, shape in layout.conditions.items()}
        super().__init__(members | {"replacements": Out(beliefs)})

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        early = lead_cycles(layout) - _LEAD_CYCLES
        burst = DelayLine(m, "burst", self.burst, -early)
        slot, valid = (
            DelayLine(m, "slot", self.slot, -early),
            DelayLine(m, "valid", self.valid, -early, reset=True),
        )
        basis = register(m, "own_basis", self.basis) if len(layout.plan.bases) > 1 else Cat()
        priors, keys = self._tables(m, burst, slot, Cat(basis, burst[2 - early].page), basis)
        m.d.comb += self.priors.eq(self._lower(m, burst, slot, priors) if early else priors)
        values = self._remember(m, burst, slot, valid[0], keys) if keys else list(self.priors)
        stage = _LEAD_CYCLES + BIAS_CYCLES * bool(layout.plan.relay)
        writes = valid[stage]
        for bank, (port, value) in enumerate(zip(self.replacements, values, strict=True)):
            m.d.comb += port.eq(register(m, f"replacement{bank}", Mux(writes, value, 0)))
        return m

    def _tables(
        self, m: Module, burst: DelayLine, slot: DelayLine, page: Value, basis: Value
    ) -> tuple[Value, list[Value]]:
        """The priors of a `page`, two clocks later, and each bank's key if the rules have keys."""
        layout, plan, tables = self._layout, self._layout.plan, self._layout.tables
        pages = (tables.rows(phase, plan.pages[n], plan.absent) for phase, n in layout.pages)
        rows, width = [row for each in pages for row in each], layout.prior.width
        keys = [row for p in range(layout.phases) for row in tables.rows(p, plan.keys, 0)]
        if plan.relay and plan.hint_period:
            rows += [[plan.relay.hinted_prior] * layout.banks] * len(plan.bases)
        key_bits, key_place = plan.relay.key_bits if plan.relay else 0, Cat()
        if plan.relay:
            starts = (r % layout.phases * layout.slots for r in range(plan.window))
            firsts = [start + len(rows) * layout.shares_table for start in starts]
            key_place = Cat(basis, _place(m, "key_place", burst, slot, firsts)[2])
        if layout.shares_table:
            priors, found = _read(m, "table", max(width, key_bits), rows + keys, (page, key_place))
            return Cat(prior[:width] for prior in priors), found
        if len(layout.priors) == 1:
            word: Value = Const(min(layout.priors), width).replicate(layout.banks)
        elif plan.loadable:
            word = self._read_loadable(m, _words(rows, width), page)
        else:
            word = Cat(*_read(m, "table", width, rows, [page]))
        return word, _read(m, "keys", key_bits, keys, [key_place])[0] if plan.relay else []

    def _lower(self, m: Module, burst: DelayLine, slot: DelayLine, word: Value) -> Value:
        """A clock after the `word` of a page: the lower of its priors and the triggers'.

        A fault that cannot happen stays so, and a hint keeps its own prior.
        """
        layout, found = self._layout, []
        m.submodules.lowered = lowered = Lowered(layout)
        firsts = [at * layout.slots for at in range(layout.plan.window)]
        first = register(m, "lowered_first", lookup(burst[-1].round, firsts))
        m.d.comb += [lowered.change.eq(self.change), lowered.row.eq(first + slot[0])]
        hint = burst[_LEAD_CYCLES - 1].single.any()
        for own, given in zip(self.priors.shape()(word), lowered.priors, strict=True):
            applies = ~given.all() & (given < own) & (own <= LARGEST_PRIOR) & ~hint
            found.append(Mux(applies, given, own)[: len(own)])
        return register(m, "conditional", Cat(found))

    def _read_loadable(self, m: Module, words: list[int], address: Value) -> Value:
        """A row, two clocks after its address. The table has each twice."""
        layout, update = self._layout, self.update
        width, twice = layout.prior.width * layout.banks, [word for word in words for _ in range(2)]
        read, write = ram(m, "table", width, len(twice), parts=layout.banks, init=twice)
        chosen = Mux(update.valid, one_hot(update.bank, layout.banks), 0)
        m.d.comb += [
            read.addr.eq(Cat(register(m, "half", update.half), address)),
            write.addr.eq(register(m, "target", Cat(~update.half, update.row))),
            write.data.eq(register(m, "new_prior", update.prior).replicate(layout.banks)),
            write.en.eq(register(m, "written", chosen, reset=True)),
        ]
        return register(m, "table_word", read.data)

    def _draws(self, m: Module, burst: DelayLine) -> tuple[Value, Value | None]:
        """The masks that give each fault its strength, and those for its offset if there are any.

        `INITIALIZE` makes every strength zero.
        """
        plan, relay = self._layout.plan, self._layout.plan.relay
        assert relay
        bits, count = relay.key_bits + 1, len(relay.draws)
        offsets = [relay.round_step * r % count for r in range(plan.window)]
        # A search with few retries reaches few of the draws. The others are left out.
        starts = {first + PASS_DRAWS * number for first in offsets for number in range(plan.passes)}
        reached = {(first + n) % count for first in starts for n in range(plan.retries + 1)}
        moved = self.attempt
        if plan.passes > 1:
            moved = register(m, "first_draw", moved + (self.number << exact_log2(PASS_DRAWS)))
        draw = register(m, "draw", (moved + lookup(burst[0].round, offsets))[: exact_log2(count)])
        lists: Lists = relay.draws
        if plan.first_shake:
            lists = tuple(first + second for first, second in zip(lists, relay.shakes, strict=True))
        words = [word * (at in reached) for at, word in enumerate(_words(lists, bits))]
        table = rom(m, "draws", len(lists[0]) * bits, words)
        m.d.comb += table.addr.eq(draw)
        drawn = register(m, "drawn", table.data)

        def same_for_all(strength: int) -> Value:
            number = 2 * plan.strengths.index(strength & ~1) + strength % 2
            (word,) = _words([[(number >> bit & 1) << relay.key_bits for bit in range(3)]], bits)
            return Const(word, 3 * bits)

        masks, initializes = drawn[: 3 * bits], burst[3].kind == Burst.INITIALIZE
        if plan.first_strength:
            masks = Mux(self.memory.retrying, masks, same_for_all(plan.first_strength))
        masks = register(m, "masks", Mux(initializes, same_for_all(0), masks))
        if not plan.first_shake:
            return masks, None
        shaking = self.memory.retrying & (self.attempt[: exact_log2(SHAKE_PERIOD)] == 0)
        shaking &= self.attempt >= plan.first_shake
        shaken = register(m, "shaking", shaking) & ~initializes
        return masks, register(m, "shake_masks", Mux(shaken, drawn[3 * bits :], 0))

    def _remember(
        self, m: Module, burst: DelayLine, slot: DelayLine, valid: Value, keys: list[Value]
    ) -> list[Value]:
        layout, plan = self._layout, self._layout.plan
        width, stored = layout.bias.width, _LEAD_CYCLES + BIAS_CYCLES - 1
        read, write = ram(m, "biases", width * layout.banks, plan.window * layout.slots)
        address = _place(
            m, "bias_place", burst, slot, [r * layout.slots for r in range(plan.window)]
        )
        stores = DelayLine(m, "stores", valid & (burst[0].kind != Burst.SCAN), 0, reset=True)
        m.d.comb += [read.addr.eq(address[2]), write.addr.eq(address[stored])]
        m.d.comb += write.en.eq(stores[stored])
        # `INITIALIZE` skips most rounds, so their biases are stale until the next burst.
        stale = self.memory.begins if plan.first_strength else 0
        old, (draw, shake) = register(m, "old", Mux(stale, 0, read.data)), self._draws(m, burst)
        fresh = Signal(reset_less=True)
        m.d.sync += fresh.eq(burst[_LEAD_CYCLES - 1].kind != Burst.REMEMBER)
        units = [Bias(layout) for _ in range(layout.banks)]
        for bank, unit in enumerate(units):
            m.submodules[f"bias{bank}"] = unit
            m.d.comb += [
                unit.belief.eq(self.beliefs[bank]),
                unit.prior.eq(self.priors[bank]),
                unit.old.eq(old.word_select(bank, width)),
                unit.key.eq(keys[bank]),
                unit.draw.eq(draw),
                unit.fresh.eq(fresh),
            ]
            if shake is not None:
                m.d.comb += unit.shake.eq(shake)
        m.d.comb += write.data.eq(Cat(unit.new for unit in units))
        return [unit.biased for unit in units]
