"""The design: one frozen value from which the models, the core and the test bench all follow."""

import hashlib
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.graph import Graph, SideName
from frcd.gen.codes.product import ErrorKind, Order, ProductCode
from frcd.gen.design.keywords import RESERVED
from frcd.gen.design.schedule import Rung, Sweep, Thresholds, beta_needs

__all__ = ["Arch", "Design", "Interface", "Output", "Preset", "check_choice", "check_range"]

Preset = Literal["tuned", "paper"]
Output = Literal["correction", "observables"]
Arch = Literal["pipelined", "folded"]
Interface = Literal["raw", "axis"]


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise FrcdError(f"{name} must be one of {', '.join(choices)}, not {excerpt(value)}")


def check_range(name: str, value: object, low: int, high: int) -> None:
    if type(value) is not int or not low <= value <= high:
        raise FrcdError(f"{name} must be a whole number from {low} to {high}, not {excerpt(value)}")


@dataclass(frozen=True, kw_only=True)
class Design:
    """A graph and every resolved setting. `resolve` fills in the defaults."""

    graph: Graph
    preset: Preset
    peel_layers: int

    # The paper preset only.
    beta: Fraction | None = None
    layers: int | None = None

    # The tuned preset only. Rungs run from the narrowest to the widest.
    sweeps: tuple[Sweep, ...] = ()
    rungs_a: tuple[Rung, ...] = ()
    rungs_b: tuple[Rung, ...] = ()

    errors: ErrorKind = "x"
    output: Output = "correction"
    rounds: int = 1
    invert_b: bool = False
    """Solve the B side with a fixed right inverse of H, which needs no find or peel stage."""

    # The rest shapes the hardware and changes no result.
    arch: Arch = "pipelined"
    interface: Interface = "raw"
    axis_width: int = 32
    logic_depth: int = 8
    parallel_rungs: bool = False
    """Substitute on every rung at once and choose afterwards: more area, less latency."""
    name: str = "frcd_decoder"

    def __post_init__(self) -> None:
        check_choice("preset", self.preset, get_args(Preset))
        check_choice("errors", self.errors, get_args(ErrorKind))
        check_choice("output", self.output, get_args(Output))
        check_choice("arch", self.arch, get_args(Arch))
        check_choice("interface", self.interface, get_args(Interface))
        check_range("peel_layers", self.peel_layers, 1, limits.LAYERS)
        most_rounds = min(limits.ROUNDS, limits.SHOT_BITS // self.code.syndrome_bits)
        check_range("rounds", self.rounds, 1, most_rounds)
        check_range("logic_depth", self.logic_depth, 1, limits.LOGIC_DEPTH)
        check_range("axis_width", self.axis_width, 8, limits.AXIS_WIDTH)
        if self.axis_width % 8:
            raise FrcdError(f"axis_width must be a multiple of 8, not {self.axis_width}")
        for flag in ("invert_b", "parallel_rungs"):
            if not isinstance(getattr(self, flag), bool):
                raise FrcdError(f"{flag} must be true or false")
        if self.invert_b and self.graph.rank < self.graph.checks:
            raise FrcdError("invert_b needs a matrix of full row rank")
        if self.output == "observables" and not self.code.logicals:
            raise FrcdError("this code has no logical qubits, so it has no observables")
        self._check_schedule()
        self._check_name()

    def _check_schedule(self) -> None:
        if self.preset == "paper":
            if self.sweeps or self.rungs_a or self.rungs_b:
                raise FrcdError("sweeps and rungs belong to the tuned preset, not to paper")
            if self.beta is None:
                raise FrcdError("the paper preset needs beta")
            check_range("layers", self.layers, 1, limits.LAYERS)
            return
        if self.beta is not None or self.layers is not None:
            raise FrcdError("beta and layers belong to the paper preset: add --preset paper")
        check_range("the number of sweeps", len(self.sweeps), 0, limits.SWEEPS)
        for rungs in (self.rungs_a, self.rungs_b):
            check_range("the number of rungs on a side", len(rungs), 1, limits.RUNGS)

    def _check_name(self) -> None:
        pattern = rf"[A-Za-z_][A-Za-z0-9_]{{0,{limits.NAME_LENGTH - 1}}}"
        if not isinstance(self.name, str) or not re.fullmatch(pattern, self.name):
            raise FrcdError(
                f"name must be 1 to {limits.NAME_LENGTH} ASCII letters, digits and underscores "
                f"with no digit first, not {excerpt(self.name)}"
            )
        if self.name in RESERVED:
            raise FrcdError(f"name cannot be {self.name!r}: Verilog or the core uses that word")

    @property
    def code(self) -> ProductCode:
        return ProductCode(self.graph, self.errors)

    @property
    def shot_bits(self) -> int:
        return self.rounds * self.code.syndrome_bits

    @property
    def result_bits(self) -> int:
        return self.code.qubits if self.output == "correction" else self.code.logicals

    @property
    def result_order(self) -> Order:
        return self.code.qubit_order if self.output == "correction" else self.code.logical_order

    @property
    def keeps_flagged(self) -> bool:
        """Whether a flagged shot's result includes the substitutions, or the sweeps alone."""
        return self.preset == "paper" and self.rounds == 1

    def ladder(self, name: SideName) -> tuple[Thresholds, ...]:
        """The candidate sets of one side, narrowest first. The paper has just one."""
        side = self.graph.side(name)
        if self.beta is not None and self.layers is not None:
            return (Thresholds((beta_needs(side, self.beta),) * self.layers),)
        rungs = self.rungs_a if name == "A" else self.rungs_b
        return tuple(rung.thresholds(side) for rung in rungs)

    @property
    def fingerprint(self) -> str:
        """Names what the decoder computes, whatever hardware computes it."""
        lists = (" ".join(map(str, items)) for items in (self.sweeps, self.rungs_a, self.rungs_b))
        parts = (
            *(self.graph.fingerprint, self.preset, self.beta, self.layers, self.peel_layers),
            *(*lists, self.errors, self.output, self.rounds, self.invert_b),
        )
        return hashlib.sha256("|".join(map(str, parts)).encode()).hexdigest()[:16]
