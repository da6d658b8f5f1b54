"""What a core is built from: neighbour lists and numbers."""

from dataclasses import dataclass

__all__ = [
    "STRIDE",
    "WATCHED",
    "WINDOW",
    "AccuratePlan",
    "BasisPlan",
    "LinesPlan",
    "Lists",
    "Logicals",
    "NetworkPlan",
    "Plan",
    "RungPlan",
    "SidePlan",
    "Streams",
    "SweepPlan",
    "TrialPlan",
]

Lists = tuple[tuple[int, ...], ...]

WINDOW = 4
STRIDE = 2
"""Of a window's rounds, so many are committed."""
WATCHED = 3
"""And so many must settle. The newest sees only half of some faults, and is decided again."""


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
        """Of the syndrome."""
        return self.a.checks

    @property
    def columns(self) -> int:
        return self.b.checks

    @property
    def logicals(self) -> int:
        """Bits of an output of observables."""
        return len(self.basis.flips) if self.basis else len(self.a.logicals) + len(self.b.logicals)


@dataclass(frozen=True)
class NetworkPlan:
    """One round of checks and faults, for min-sum."""

    faults: int
    now: Lists
    """For each check, its faults in the same round."""
    earlier: Lists
    """And in the round before."""
    order: tuple[int, ...]
    places: tuple[tuple[int, int], ...]
    """For each check, its row and column in the syndrome."""
    eighths: Lists
    """For each attempt and each check, the scaling of its messages."""
    priors: tuple[tuple[int, tuple[int, ...]], ...]
    """The kinds of round: 1 if it is odd within its window, and then a prior for each fault."""
    windowed: bool
    check_clocks: int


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


@dataclass(frozen=True)
class AccuratePlan:
    """Qubits are numbered as in X_A and then X_B, and checks as in W, all row by row."""

    first: Plan
    folded: bool
    network: NetworkPlan
    flips: Lists
    """For each fault, its qubits."""
    lines: tuple[LinesPlan, ...]
    iterations: int
    observables: Lists | None
    """If given, the output is the parity of each of these sets of qubits."""
    checks_in: tuple[int, ...]
    """For each check, its bit in a word that holds a whole round."""
    qubits_out: tuple[int, ...]
    """For each bit of a word that holds the whole correction, its qubit."""
    rounds: int
    queue: int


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

    @property
    def varies(self) -> bool:
        return self.longest_round > 0

    @property
    def round_bound(self) -> int:
        """No result is owed for longer than this without being shown."""
        return self.longest_round or self.latency
