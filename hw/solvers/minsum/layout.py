"""The engine's sizes, shapes and timing, known without building any hardware.

Round r of a window has the phase r % phases. Rounds of one phase share no fault and use the same
rows of the table, so they are updated side by side in lanes, and in turns if there are more of them
than lanes: r = phase + phases * (turn + turns * lane). A word of a bank holds one fault's beliefs
in all lanes, at the address (slot, phase, turn).
"""

import enum
from collections import Counter
from itertools import zip_longest

from amaranth import Shape, signed, unsigned
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.utils import ceil_log2

from frcd.hw.plan import LARGEST_PRIOR, SHAKES, NetworkPlan
from frcd.hw.solvers.minsum.arithmetic import summary_shape
from frcd.hw.solvers.minsum.tables import Tables, Visit

__all__ = [
    "ADDRESS",
    "ANSWER_CYCLES",
    "BELIEF",
    "BIAS_CYCLES",
    "REST",
    "ROW",
    "SIZE",
    "Burst",
    "EngineLayout",
]

# The stages of the pipeline, named for what their registers hold. The tree follows, one level a
# stage, and then the verdict, the message and the new belief.
ROW, ADDRESS, BELIEF, REST, SIZE = 2, 3, 5, 6, 7

ANSWER_CYCLES = 4
"""The clocks from `Engine.asks` until `Engine.lit` must hold those syndrome bits."""

BIAS_CYCLES = 5
"""The clocks from a belief and its prior until the belief with its new bias."""


# A block RAM has this many rows at its widest. With twice as many it has a second read port too.
_WIDE_ROWS = 512


class Burst(enum.Enum):
    """A burst runs through one round's beliefs, slot after slot. These are its kinds."""

    INITIALIZE = 0
    """Sets them to their priors."""
    SCAN = 1
    """Shows their signs."""
    RESTART = 2
    """Sets them to their priors, plus the bias that they give."""
    REMEMBER = 3
    """Moves them by the change in their bias."""


def _signed_for(low: int, high: int) -> Shape:
    return signed(Shape.cast(range(min(low, -1), high + 1)).width)


class EngineLayout:
    def __init__(self, plan: NetworkPlan) -> None:
        self.plan, self.tables = plan, Tables(plan)
        self.phases, self.banks = self.tables.phases, self.tables.banks
        together = -(-plan.window // self.phases)
        self.turns = -(-together // plan.lanes)
        self.lanes = -(-together // self.turns)
        self.first_lane = min(plan.window, self.phases * self.turns)
        """The rounds of lane 0. Each has its own words, which it shares with the other lanes."""
        self._time()
        self._size()

    def _time(self) -> None:
        plan, clocks = self.plan, self.plan.check_clocks
        # The stages that work out a bias run beside the tree, which must be at least as long.
        least = REST + BIAS_CYCLES - 1 if plan.relay else 0
        self.tree = max(SIZE + ceil_log2(self.banks), least)
        self.verdict = self.tree + 1 + (clocks if clocks > 1 else 0)
        self.write = self.verdict + 2
        self.shown = self.write - 1 - BIAS_CYCLES if plan.relay else SIZE
        """The stage in which a burst shows a round's beliefs."""
        # The hardware equals the serial algorithm because no fault is read while it is in flight.
        distance = self.write + 1 - ADDRESS
        bases = range(len(plan.bases))
        own = [self.tables.visits(distance, self.turns, self.lanes, basis) for basis in bases]
        self.visits = list(zip_longest(*own, fillvalue=Visit()))
        """[row][basis]. The basis with the shorter iteration pauses at its end."""
        self.iteration = self.turns * len(self.visits)
        """The clocks that an iteration issues."""
        self.pauses = self.turns * sum(visit.check is None for visit, *_ in self.visits)
        """The clocks of an iteration in which it waits for a fault to leave the pipeline."""
        if self.lanes > 1:
            # Bursts over two lanes of one word must not have it in flight at once either.
            groups = self.phases * self.turns
            self.tables.slots = max(self.tables.slots, -(-(distance + 1) // groups))
        self.slots = self.tables.slots
        """The clocks that a burst issues."""
        self.drain = self.write + 2
        """After its last clock, a command is done this many clocks later."""
        if plan.relay:  # Changes of sign, and the weight of a scan, are gathered from all banks.
            self.drain = max(self.write + 4, self.shown + ceil_log2(self.banks) + 3)

    def _size(self) -> None:
        plan, bits = self.plan, self.plan.magnitude_bits
        self.scales = sorted({k for attempt in plan.scalings for k in attempt})
        self.pages = list(dict.fromkeys(self._stored(*each) for each in self._needed()))
        """What the table of priors holds: each is the phase of a round and a page's number."""
        self.priors = {prior for priors in plan.pages for prior in priors} or {plan.absent}
        self.priors |= {-LARGEST_PRIOR, plan.absent} if plan.loadable else set()
        # A place that holds no fault must never look chosen. With one prior for all, none does.
        self.priors |= {plan.absent} if plan.relay or len(self.priors) > 1 else set()
        self.priors |= {plan.relay.hinted_prior} if plan.relay and plan.hint_period else set()
        lowered = {each.prior for own in plan.triggers for each in own}
        self.priors |= lowered
        self.basis = unsigned(len(plan.bases) - 1)
        self.lowered = unsigned((max(lowered, default=0) + 1).bit_length())
        """The prior that a trigger gives, or all ones for none."""
        self.change = StructLayout(
            {"valid": 1, "resets": 1, "row": range(plan.window * self.slots)}
            | {"bank": range(self.banks), "prior": self.lowered}
        )
        """A trigger gives one fault of the window a prior, or it `resets` a whole row."""
        ports = {"basis": self.basis, "number": range(plan.passes), "change": self.change}
        self.conditions = ports if plan.triggers else {}
        """What conditional priors add to the engine's inputs. `number` is that of the pass."""
        self.hint_page = len(self.pages) * self.slots
        """The table of priors has one more word, which gives every bank the hinted prior."""
        low, high = min(self.priors), max(self.priors)
        self.prior = _signed_for(low, high) if low < 0 else unsigned(high.bit_length())
        biases = [0]
        if plan.relay:
            clip = 2 ** (plan.relay.clip_bits - 1)
            gaps = (-clip - high, clip - 1 - low)
            strengths, offsets = (
                (min(plan.strengths), max(plan.strengths) + 1),
                SHAKES if plan.first_shake else [0],
            )
            biases += [((h * gap + 4) >> 3) + x for h in strengths for gap in gaps for x in offsets]
        self.bias = _signed_for(min(biases), max(biases))
        # Wide enough for every sum, so nothing saturates.
        degrees = Counter(fault for members in plan.members for each in members for fault in each)
        sent = max(degrees.values(), default=0) * (((2**bits - 1) * self.scales[-1] + 4) // 8)
        reach = _signed_for(low + min(biases) - sent, high + max(biases) + sent)
        self.belief_bits = max(bits + 2, reach.width)
        rows, columns = (max(place) + 1 for place in zip(*plan.places, strict=True))
        self.place = StructLayout({"row": range(rows), "column": range(columns)})
        self.group = StructLayout({"phase": range(self.phases), "turn": range(self.turns)})
        """The rounds that share the words of a bank."""
        self.entry = StructLayout(
            {"slot": range(self.slots), "back": range(self.phases), "used": 1}
            | {"last": int(not plan.windowed)}
        )
        self.empty_bits = 2 if 4 * self.slots <= 3 << ceil_log2(self.slots) else 0
        """If no slot has this many ones at its top, those mark an entry that is not `used`."""
        fields = dict(self.entry.members) | {"used": int(not self.empty_bits)}
        self.stored_entry = StructLayout(fields)
        """An entry as the table holds it."""
        rows = self.hint_page + bool(plan.hint_period)
        fits = _WIDE_ROWS < rows <= 2 * _WIDE_ROWS - self.phases * self.slots
        self.shares_table = fits and plan.relay is not None and not (plan.loadable or plan.triggers)
        """The keys lie in the table of priors, and are read through its second port."""
        self.summary = summary_shape(bits)
        self.sizes = StructLayout({"to_others": bits, "to_least": bits})
        """The two magnitudes that a check sends."""
        self.verdict_shape = StructLayout({"sizes": self.sizes, "least": bits, "sign": 1})
        self.tags = StructLayout({"negative": self.lanes, "is_least": self.lanes})
        """With `sizes`, these give the messages that one bank's faults were sent."""
        single = {"single": 1, "slot": range(self.slots), "bank": range(self.banks)}
        self.burst = StructLayout(
            {"kind": Burst, "round": range(plan.window), "every_lane": 1}
            | {"page": range(self.hint_page + bool(plan.hint_period))}
            | {name: shape if plan.hint_period else 0 for name, shape in single.items()}
        )
        """A `single` burst is of one `slot` of one `bank`. Only hints need that."""
        self.scan = StructLayout(
            {"valid": 1, "first": 1, "round": range(plan.window), "signs": self.banks}
            | {"priors": ArrayLayout(self.prior, self.banks if plan.relay else 0)}
        )
        """One slot of every bank. `first` marks a round's first slot."""
        self.memory = StructLayout({"retrying": 1, "begins": 1})
        """An attempt is `retrying`, or it started afresh and `begins` to have biases only now."""
        self.update = StructLayout(
            {
                "half": 1,
                "valid": 1,
                "row": range(self.hint_page * len(plan.bases)),
                "bank": range(self.banks),
            }
            | {"prior": self.prior, "layers_rest": int(plan.follows_layers)}
        )
        """Loadable priors: the `half` of the table that is in use, and a write to the other.

        The priors that are in use may have turned the threshold layers off.
        """

    def _needed(self) -> list[tuple[int, int]]:
        """The rounds of a window, or only their phases, that may have each page."""
        plan, (head, tail, edge) = self.plan, self.plan.page_numbers
        kinds = range(0, plan.kinds * (1 + len(edge)), 1 + len(edge))  # The first page of each.
        anywhere = range(len(plan.pages)) if plan.loadable else (*kinds, *tail)
        pairs = [(phase, number) for number in anywhere for phase in range(self.phases)]
        pairs += [
            (plan.window - 1 - back, kind + n) for kind in kinds for back, n in enumerate(edge)
        ]
        return pairs + [pair for s in plan.openings for pair in enumerate(head[s:])]

    def _stored(self, index: int, number: int) -> tuple[int, int]:
        """Equal pages are stored once, unless a load could make them differ."""
        pages = self.plan.pages
        return index % self.phases, number if self.plan.loadable else pages.index(pages[number])

    def page(self, index: int, number: int) -> int:
        """Where the table of priors holds that page for round `index` of a window."""
        return self.pages.index(self._stored(index, number)) * self.slots

    def home(self, index: int) -> tuple[int, int]:
        """The group of round `index` of a window, as a number, and its lane."""
        lane, turn = divmod(index // self.phases, self.turns)
        return self.group.const({"phase": index % self.phases, "turn": turn}).as_bits(), lane
