"""What a core is built from: neighbour lists and numbers."""

from dataclasses import dataclass
from typing import NamedTuple

__all__ = [
    "BRIEF_RETRIES",
    "COMMIT_LAG",
    "CONFIDENCE_BITS",
    "DARK_CYCLES",
    "DOUBT_BITS",
    "FLIP_CYCLES",
    "LARGEST_PRIOR",
    "LOOK_CYCLES",
    "MOST_UNSATISFIED",
    "PASS_DRAWS",
    "PICK_CYCLES",
    "SHAKES",
    "SHAKE_PERIOD",
    "TIE_DOUBT",
    "UNSETTLED_DOUBT",
    "AccuratePlan",
    "BasisPlan",
    "Candidate",
    "Closing",
    "Entry",
    "Gate",
    "LinesPlan",
    "Lists",
    "Logicals",
    "Loop",
    "Lowering",
    "NetworkPlan",
    "Plan",
    "ProductPlan",
    "ProgramPlan",
    "ReadoutPlan",
    "RelayPlan",
    "RungPlan",
    "SidePlan",
    "SlicePlan",
    "Streams",
    "SweepPlan",
    "TrialPlan",
]

Lists = tuple[tuple[int, ...], ...]

PICK_CYCLES = 3
"""The clocks to commit a fault. It takes one for each bit that it toggles if that is more."""
LOOK_CYCLES = 4
"""The clocks from a residual until the threshold layers know if a fault qualifies at level 0."""
FLIP_CYCLES = LOOK_CYCLES + 2
"""The clocks until the residual shows that fault's flip. Each further level takes one more."""
DARK_CYCLES = 3
"""The clocks in which a layer finds that its last flip has left the round dark."""
COMMIT_LAG = 3
"""The layers commit a slice once its round and this many more have left them dark.

With two, a deferral can hide the round that would have shown a flip to be wrong. Some pairs of
faults then defeat a surface code of distance 5.
"""
SHAKE_PERIOD = 4
"""Retries whose number is a multiple of this may be shaken. Shaking all costs much accuracy."""
SHAKES = (0, 2, 4, 6, -6, -4, -2, 0)
"""The offsets of which a shaken retry adds one to each fault's bias."""
BRIEF_RETRIES = 2
"""The most retries of a pass that only prepares the other basis's priors."""
PASS_DRAWS = 32
"""Each pass over a window takes its draws from so much further on than the one before."""
CONFIDENCE_BITS = 8
DOUBT_BITS = 3
"""Each doubling of a window's iterations lowers the confidence by 2 to this power."""
UNSETTLED_DOUBT = 100
"""A shot in which a window did not settle, or the line stage acted, loses so much more."""
TIE_DOUBT = 32
"""So much is lost where a round's faults touch half of a light codeword in one line."""
LARGEST_PRIOR = 31
"""The prior of a fault that can happen lies between this and its negative."""
MOST_UNSATISFIED = 1023
"""An answer's score counts no more of the watched checks, nor of the others."""


@dataclass(frozen=True)
class RungPlan:
    needs: Lists
    """For each find layer and each vertex, the lit checks that it takes to join."""
    aligned: bool


@dataclass(frozen=True)
class Logicals:
    """One side's logical flips: each free vertex's row of the correction times each vector.

    The vectors span the sets of lines in which the other side's flips always cancel.
    """

    free: tuple[int, ...]
    vectors: Lists

    def __len__(self) -> int:
        return len(self.free) * len(self.vectors)


@dataclass(frozen=True)
class SidePlan:
    """Side A is the first graph, and acts within each column of the syndrome.

    Side B is the second graph transposed, so its checks are that graph's bits. It acts within rows.
    """

    name: str
    checks_of: Lists
    vertices_of: Lists
    rungs: tuple[RungPlan, ...]
    logicals: Logicals

    @property
    def size(self) -> int:
        return len(self.checks_of)

    @property
    def checks(self) -> int:
        return len(self.vertices_of)


@dataclass(frozen=True)
class SweepPlan:
    side: str
    needs: tuple[int, ...]
    vetoes: Lists
    """A vertex stays as it is where one of these others has all its checks lit."""


@dataclass(frozen=True)
class BasisPlan:
    """For each output bit: which of the core's own logical flips and syndrome bits it adds up.

    Both are numbered as they travel through the core's ports, word after word.
    """

    flips: Lists
    syndrome: Lists


@dataclass(frozen=True)
class Plan:
    a: SidePlan
    b: SidePlan
    sweeps: tuple[SweepPlan, ...]
    peel_layers: int
    inverse: Lists | None
    """If given, it replaces side B: column b of X_B is the sum of these columns of the residual."""
    observables: bool
    basis: BasisPlan | None
    """If given, the observables are the user's."""
    keep_flagged: bool
    """A flagged result includes the substitutions. Otherwise it is the sweeps alone."""
    transposed: bool
    """The ports carry transposed matrices, as for Z errors."""
    rounds: int
    parallel_rungs: bool
    logic_depth: int
    shallow: bool
    rows_per_clock: int
    serial_b: bool

    @property
    def rows(self) -> int:
        """The rows of the syndrome matrix W."""
        return self.a.checks

    @property
    def columns(self) -> int:
        return self.b.checks

    @property
    def logicals(self) -> int:
        """Bits of an output of observables."""
        return len(self.basis.flips) if self.basis else len(self.a.logicals) + len(self.b.logicals)


@dataclass(frozen=True)
class RelayPlan:
    """The numbers of the relay rules."""

    key_bits: int
    draws: Lists
    """Each is a mask for each bit of a strength. That bit is the parity of the mask with the
    fault's key, which has a 1 above its highest bit."""
    shakes: Lists
    """The same for the number that picks one of `SHAKES`."""
    round_step: int
    """Round r of attempt a has the draw a + r times this."""
    clip_bits: int
    """A belief is clipped to this many bits before it is remembered."""
    watched_penalty: int
    """What an unsatisfied check adds to an answer's score, if it must settle."""
    unwatched_penalty: int
    hinted_prior: int
    quick: int
    """An answer that settles within this many iterations ends the search."""


class Lowering(NamedTuple):
    """The fault that starts `offset` rounds after a trigger gets this prior, if it is lower."""

    offset: int
    fault: int
    prior: int


@dataclass(frozen=True)
class NetworkPlan:
    """One round of checks and faults, and how min-sum searches a window of such rounds."""

    faults: int
    members: tuple[Lists, ...]
    """[k][check]: the faults that light it k rounds after they start."""
    bases: tuple[range, ...]
    """The faults of one basis or two, which are searched apart."""
    orders: tuple[tuple[tuple[int, int], ...], ...]
    """For each basis, the phase and the check of each update of an iteration."""
    places: tuple[tuple[int, int], ...]
    """For each check, its row and column in the syndrome."""
    scalings: Lists
    """[attempt][check]: the scaling of its messages, in eighths. The last row serves the rest."""
    steady: tuple[int, ...]
    """The priors of a round that is none of the following."""
    head: Lists
    """The priors of a shot's first rounds."""
    tail: Lists
    """The priors of its last round, of the one before, and so on."""
    edge: Lists
    """In the same order, the priors of the newest rounds of a window that does not end its shot."""
    absent: int
    """A prior that keeps a belief positive."""
    windowed: bool
    window: int
    stride: int
    watched: int
    """The rounds that must settle in a window that does not end its shot."""
    iterations: int
    retries: int
    budget: int
    """The most iterations of one pass."""
    answers: int
    hint_period: int
    """Each attempt whose number is a multiple of this has hints. With 0, none has."""
    most_faults: int
    """An answer of more faults is void."""
    magnitude_bits: int
    relay: RelayPlan | None
    """Without it, the rules are the restart rules."""
    keys: tuple[int, ...]
    """For each fault, its key in the relay rules."""
    check_clocks: int
    lanes: int
    loadable: bool = False
    """The priors can be written again."""
    strengths: tuple[int, ...] = (-2, 0, 2, 4)
    """A fault that draws the number n has the strength `strengths[n // 2] + n % 2`."""
    first_strength: int = 0
    memory_period: int = 1
    first_shake: int = 0
    rough: bool = False
    """The banks are found quickly, and may be a few more. That serves for an estimate."""
    follows_layers: bool = False
    """The threshold layers commit rounds too, so a window may begin with any."""

    other_kinds: Lists | None = None
    """A program has no head and no tail. Each kind of round after the steady one has its priors
    here, and then those of its edge."""
    triggers: tuple[tuple[Lowering, ...], ...] = ()
    """With conditional priors: for each fault, then each herald, and last a window's start."""
    passes: int = 1
    committed: int = 1
    """This many of the bases are committed."""
    lag: int = 0
    """The rounds before a window whose heralds still tell of its faults."""

    @property
    def passed(self) -> range:
        """A core counts the rounds that its shot has committed only as far as it matters."""
        return range(max(len(self.head), self.lag) + 1)

    @property
    def scheduled(self) -> bool:
        """Whether each round comes with its kind, which gives its priors."""
        return self.other_kinds is not None

    @property
    def names_rounds(self) -> bool:
        """Whether a chosen fault must come with its round, as hints, passes and programs need."""
        return self.scheduled or self.hint_period > 0 or self.passes > 1

    @property
    def kinds(self) -> int:
        return len(self.pages) // (1 + len(self.edge)) if self.scheduled else 1

    @property
    def pages(self) -> Lists:
        """All the priors. A page's number is its place here."""
        return (self.steady, *self.head, *self.tail, *self.edge, *(self.other_kinds or ()))

    @property
    def openings(self) -> range:
        """The rounds of a shot's head with which a window may begin."""
        return range(0, len(self.head), 1 if self.follows_layers else self.stride)

    @property
    def page_numbers(self) -> tuple[range, range, range]:
        """The page numbers of the head, the tail and the edge. The steady priors are page 0."""
        tail = 1 + len(self.head)
        edge = tail + len(self.tail)
        return range(1, tail), range(tail, edge), range(edge, edge + len(self.edge))


@dataclass(frozen=True)
class Candidate:
    """A fault that the threshold layers may flip. Detector `k * checks + c` is k rounds on."""

    fault: int
    lights: tuple[int, ...]
    observables: tuple[int, ...]
    watched: tuple[int, ...]
    """The detectors that are counted."""
    needs: tuple[int, ...]
    """For each level, how many of them must be lit for it to qualify."""
    allowed: tuple[bool, ...]
    """For each kind of round, whether the fault can start in one."""

    @property
    def defers(self) -> bool:
        """A deferral takes a lit detector for a misreading, which moves it to a later round.

        Only the last layer defers, and not in two steps in a row.
        """
        return self.watched != self.lights


@dataclass(frozen=True)
class SlicePlan:
    """The threshold layers. A memory's kinds are the steady one, the head's and the tail's."""

    checks: int
    span: int
    thresholds: tuple[int, ...]
    doubts: int
    most_flips: int
    """A step is stuck at this many flips, which bounds its time."""
    kinds: int
    head: int
    """Round r of a memory has the kind 1 + r if it is one of its first this many."""
    tail: tuple[int, ...]
    """The kinds of a shot's last round, of the one before, and so on."""
    candidates: tuple[Candidate, ...]
    """In the order of their rank."""

    @property
    def levels(self) -> int:
        return max(self.thresholds) + 1

    @property
    def reach(self) -> int:
        """The rounds from the newest to the one whose slice is committed, both included."""
        return self.span + len(self.thresholds) - 1 + COMMIT_LAG


@dataclass(frozen=True)
class TrialPlan:
    """Add a vector to a line wherever the bit that is named with it is set, and then try words."""

    reductions: tuple[tuple[int, int], ...]
    words: tuple[int, ...]


@dataclass(frozen=True)
class LinesPlan:
    """The line stage of one side. Sets of vertices are integers, with a bit for each."""

    side: SidePlan
    solution: tuple[int, ...]
    """For each check, what it adds to a solution. Bits above the vertices must cancel."""
    trials: tuple[TrialPlan, ...]
    most: int
    patience: int
    heaviest_hint: int
    """A hint adds at most so much to its line's weight."""
    light_codewords: tuple[int, ...]
    """The codewords in which a tie lowers the confidence."""


@dataclass(frozen=True)
class ProductPlan:
    """Qubits are numbered as in X_A and then X_B, and checks as in W, all row by row."""

    first: Plan
    lines: tuple[LinesPlan, ...]
    observables: Lists | None
    """If given, the output is the parity of each of these sets of qubits."""
    hinted: tuple[int | None, ...]
    """For each qubit, the fault whose prior a hint lowers. It is empty if there are no hints."""
    qubits_out: tuple[int, ...]
    """For each bit of a word that holds the whole correction, its qubit."""


class Loop(NamedTuple):
    """A loop of a schedule. Those of one `level` never overlap, so they share a counter."""

    level: int
    start: int
    """The number of its first entry."""
    passes: int


class Entry(NamedTuple):
    """A round of a schedule, and the loops that end with it, the innermost first."""

    kind: int
    loops: tuple[Loop, ...]


class Gate(NamedTuple):
    """What a program's round does to the logical frame."""

    sums: Lists
    """The terms of each new bit. The old bits are numbered first, and then the round's logicals."""
    closes: bool
    """The next group of observables closes, from the new frame."""


class Closing(NamedTuple):
    observable: int
    bits: tuple[int, ...]
    """The bits of the logical frame whose parity it is."""


@dataclass(frozen=True)
class ProgramPlan:
    logicals: int
    """Faults flip this many of these in place of observables."""
    schedule: tuple[Entry, ...]
    gates: tuple[Gate, ...]
    """The gate of each kind of round."""
    tail: tuple[int, ...]
    """The kinds of a shot's last round, of the one before, and so on, even if it ends early."""
    closings: tuple[tuple[Closing, ...], ...]


@dataclass(frozen=True)
class AccuratePlan:
    network: NetworkPlan
    product: ProductPlan | None
    """Without it the frame is plain: the carried rounds' checks, and then the observables."""
    targets: tuple[Lists, ...]
    """[k][fault]: the frame's bits that it toggles. On a product those are its qubits.

    Entry 0 serves most rounds. Entry k is for faults that reach k rounds past the first round of
    the next window.
    """
    observables: int
    rows: int
    """A round's checks lie in this many rows, of which only the last may be short."""
    columns: int
    folded: bool
    """The core takes a row in each word, and otherwise a whole round."""
    checks_in: tuple[int, ...]
    """For each check, row by row, its bit in a word that holds a whole round."""
    rounds: int
    queue: int
    confidence_port: bool = False
    layers: SlicePlan | None = None
    program: ProgramPlan | None = None
    others_in: tuple[int, ...] = ()
    """The same as `checks_in`, for further rows that only min-sum reads, or -1 where they have no
    bit. They hold the checks of a basis that is not committed, and then the heralds."""
    gathers: int = 0
    """Unless it is 0, a folded core takes a round in words of this many bits, and sorts them."""

    @property
    def round_bits(self) -> int:
        return len(self.checks_in) + sum(bit >= 0 for bit in self.others_in)

    @property
    def ring_rows(self) -> int:
        """All the rows of a round."""
        return self.rows + len(self.others_in) // self.columns

    @property
    def searched_rows(self) -> int:
        """Those before the heralds."""
        return 1 + max(row for row, _ in self.network.places)

    @property
    def ring_in(self) -> tuple[int, ...]:
        """`checks_in` and `others_in` together."""
        padding = (-1,) * (-len(self.checks_in) % self.columns) * bool(self.others_in)
        return self.checks_in + padding + self.others_in

    @property
    def words_in(self) -> tuple[int, int]:
        """The width of the words in which a round comes, and their number."""
        if self.gathers:
            return self.gathers, -(-self.round_bits // self.gathers)
        return (self.columns, self.ring_rows) if self.folded else (self.round_bits, 1)

    @property
    def logicals(self) -> int:
        """How many things there are for a fault to flip."""
        return self.program.logicals if self.program else self.observables

    @property
    def most_effort(self) -> int:
        """The most that a solver's turn counts against the confidence."""
        return max(self.network.budget, self.layers.doubts if self.layers else 0)


@dataclass(frozen=True)
class ReadoutPlan:
    """How checks and observables follow from measurements, for each kind of round."""

    width: int
    """The most measurements of a round."""
    levels: int
    """With soft readout, each measurement's bit is followed by those of one of this many levels."""
    word_bits: int
    history: int
    """The most rounds that a sum reaches back."""
    sums: tuple[Lists, ...]
    """[kind][check, and then observable]: its terms. Each round, from this one back, has
    `width` measurements, and then for each level whether each of them has that."""
    inverted: tuple[frozenset[int], ...]
    """[kind]: the sums to which 1 is added."""
    rounds: int
    runs: tuple[tuple[int, tuple[int, ...]], ...]
    """Each is a number of consecutive rounds, and the kinds that take turns in them."""
    checks_out: tuple[int, ...]
    """For each bit of the words that the decoder takes in a round, its check, or -1."""
    schedule: tuple[Entry, ...] = ()
    """A program has this in place of the `runs`."""

    @property
    def bits(self) -> int:
        """Of one measurement on the ports."""
        return max(1, self.levels.bit_length())

    @property
    def words(self) -> int:
        return -(-self.width * self.bits // self.word_bits)


@dataclass(frozen=True)
class Streams:
    """The words that a core takes and gives for one round, and its timing when nothing stalls."""

    in_width: int
    in_words: int
    out_width: int
    out_words: int
    latency: int
    """Edges from the one that takes the first word to the one that shows the last, inclusive."""
    period: int
    """Cycles from the start of one round to the start of the next."""
    longest_round: int = 0
    """Set if the timing varies: the most cycles for one round that finds the core idle.

    `latency` is then the worst case of a whole shot, and `period` the worst average over rounds.
    """
    closed_width: int = 0
    """The bits of `out_closed`, if that is a port of its own."""

    @property
    def varies(self) -> bool:
        return self.longest_round > 0

    @property
    def round_bound(self) -> int:
        """No result is owed for longer than this without being shown."""
        return self.longest_round or self.latency
