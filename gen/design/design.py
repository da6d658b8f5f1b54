"""The design: one frozen value from which the models, the core and the test bench all follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_ascending, check_choice, check_range
from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.graph import Graph, Neighbours
from frcd.gen.codes.logicals import Basis, check_logicals, express, matrix_of
from frcd.gen.codes.product import ErrorKind, ProductCode
from frcd.gen.design import fingerprint
from frcd.gen.design.conditional.split import Split, split_of
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.form import Form
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.network import Network, network_of
from frcd.gen.design.options import Heralds, Output
from frcd.gen.design.presets import Paper, Preset, Tuned
from frcd.gen.design.product_faults import ProductFaults, assumed_faults, check_qubits
from frcd.gen.design.program import Program
from frcd.gen.design.readout import Readout
from frcd.gen.design.soft import check_chances
from frcd.gen.design.solvers import SOLVERS, SolverName, SolverSettings, in_order, take_solvers
from frcd.gen.design.thresholds.settings import ThresholdLayers
from frcd.gen.design.thresholds.slice import obstacle, slice_of
from frcd.hw.plan import SlicePlan

__all__ = ["Design", "names_of"]

_NO_PRODUCT = (
    "this works on the qubits of a hypergraph product, and the design has only a circuit's "
    "faults: give the code's seed as DESIGN"
)


def names_of(kind: Any) -> list[str]:
    """The fields of a dataclass."""
    return [each.name for each in fields(kind)]


def _values(part: Any) -> dict[str, Any]:
    return {name: getattr(part, name) for name in names_of(part)}


@dataclass(frozen=True, kw_only=True)
class Design:
    """A circuit, a product code or both, and every resolved setting of the solvers that it has.

    `resolve` fills in the defaults. Users name settings in one flat list, and `of`, `settings`
    and `changed` speak that form.
    """

    circuit: ErrorModel | None = None
    graph: Graph | None = None
    """The product's seed. Without one, min-sum decodes the circuit alone."""
    second: Graph | None = None
    """The second seed, if it is not the first again."""
    fault_qubits: Neighbours = ()
    """With a circuit and a product: the error that each fault leaves on the data."""
    readout: Readout | None = None
    """With it, a shot is the circuit's measurement record in place of its detectors."""
    bases: Neighbours = ()
    """With conditional priors: the circuit's checks of one basis or two. The rest are heralds."""
    heralds: Heralds = "joint"
    """With "conditional", the user gave each fault's rate given its herald."""
    soft: tuple[float, ...] = ()
    """For each level of a measurement, the chance that it was misread."""
    errors: ErrorKind = "x"
    output: Output = "correction"
    logicals: Neighbours | None = None
    """The user's operators, as lists of qubits. Without them the code's own logicals are used."""
    rounds: int = 1
    invert_b: bool = False
    """Solve side B with a fixed right inverse of its seed, which needs no find or peel stage."""
    stages: Paper | Tuned | None = None
    """The settings of the paper's stages, which every product has."""
    threshold_layers: ThresholdLayers | None = None
    min_sum: MinSum | None = None
    form: Form = field(default_factory=Form)
    stated_cycles: tuple[int, int] | None = field(default=None, compare=False)
    """The worst latency and period that this design's file promises. The core may be quicker."""

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, get_args(ErrorKind))
        check_choice("output", self.output, get_args(Output))
        if not isinstance(self.invert_b, bool):
            raise FrcdError("invert_b must be true or false")
        if self.graph:
            self._check_product()
        elif not (self.circuit and self.min_sum and self.min_sum.relays):
            raise FrcdError(
                "a design with no seed needs a circuit, --preset accurate and the relay rules"
            )
        elif any(
            (self.second, self.logicals, self.invert_b, self.stages, self.min_sum.hint_period)
        ):
            raise FrcdError("this design has no seed, so it cannot have the settings of a product")
        most = min(limits.ROUNDS, limits.SHOT_BITS // self.checks)
        check_range("rounds", self.rounds, 1, limits.STREAM_ROUNDS if self.program else most)
        self._check_conditions()
        if self.circuit:
            self._check_circuit(self.circuit)
        elif self.readout:
            raise FrcdError("a readout needs the circuit that it belongs to")
        if self.min_sum and self.windowed:
            self._check_window(self.min_sum)
        if self.threshold_layers and self.min_sum:
            count, product = len(self.threshold_layers.thresholds), self.uses("stages")
            if reason := obstacle(self.committed, self.min_sum, count, product=product):
                raise FrcdError(f"the threshold layers {reason}, or give --thresholds none")
        if self.form.loadable_priors:
            self.check_takes_priors("--loadable-priors")

    def check_takes_priors(self, what: str) -> None:
        """Refuse unless min-sum's priors come from the rates of a circuit's faults."""
        if not (self.circuit and self.circuit.faults):
            raise FrcdError(
                f"{what} needs the design of a circuit that has faults: give the circuit, its "
                "design file or its folder as DESIGN"
            )
        if self.soft:
            raise FrcdError(f"{what} does not go with --soft: generate a design for the new rates")
        if not self.windowed:
            raise FrcdError(
                f"{what} needs min-sum to go first, and on this circuit the paper's decoder does: "
                "give --retries 10, or leave the seed out"
            )

    def _check_product(self) -> None:
        if self.invert_b and self.code.b.echelon.free:
            raise FrcdError("invert_b needs a matrix of full row rank")
        if self.output == "observables" and not self.code.logicals:
            raise FrcdError("this code has no logical qubits, so it has no observables")
        if self.logicals is not None:
            check_range("the number of logicals", len(self.logicals), 1, limits.LOGICALS)
            check_logicals(self.code, self.logicals)

    def _check_conditions(self) -> None:
        """The settings of conditional priors."""
        check_choice("heralds", self.heralds, get_args(Heralds))
        passes = self.min_sum.passes if self.min_sum else 1
        if self.soft:
            check_chances(self.soft)
        if self.readout and self.readout.levels != len(self.soft):
            raise FrcdError(f"soft must have a chance for each of the {self.readout.levels} levels")
        if not (self.bases or self.soft or passes > 1 or self.heralds != Design.heralds):
            return
        if not (self.bases and self.circuit and self.min_sum and self.min_sum.relays):
            raise FrcdError("conditional priors need a circuit, its bases and the relay rules")
        checks = [check for basis in self.bases for check in basis]
        check_range("the number of bases", len(self.bases), 1, 2)
        check_ascending("the checks of the bases", tuple(sorted(checks)), self.circuit.checks)
        if not all(self.bases):
            raise FrcdError("each of the bases must have a check")
        if (passes > 1) != (len(self.bases) == 2):
            raise FrcdError("passes must be above 1 with two bases, and otherwise 1")
        assert self.split
        if passes > 1 and (passes < 3 if self.split.bases[1].committed else passes % 2):
            raise FrcdError(
                "passes must be 3 or more if both bases have observables, and otherwise even"
            )
        if self.graph and self.split.bases[-1].committed and passes > 1:
            raise FrcdError("a design with observables of both bases has no seed")

    def _check_circuit(self, circuit: ErrorModel) -> None:
        if not self.min_sum or self.rounds != circuit.rounds:
            raise FrcdError(
                f"this circuit needs --preset accurate and has {circuit.rounds} rounds of "
                "detectors: leave out --preset and --rounds"
            )
        if self.output != "observables" or bool(self.logicals) != bool(self.graph):
            raise FrcdError(
                "a circuit's result is its own observables: leave out --output and --logicals"
            )
        if circuit.program and self.form.name == "out_closed":
            raise FrcdError("name cannot be 'out_closed': the core uses that word")
        if circuit.program and self.graph:
            raise FrcdError("a design that streams has no seed")
        if self.logicals:
            check_qubits(
                ProductFaults(self.committed or circuit, self.fault_qubits),
                self.code,
                self.logicals,
            )

    def _check_window(self, min_sum: MinSum) -> None:
        overlap = max(1, self.network.model.span - 1) if self.circuit else 1
        if self.rounds > min_sum.window < min_sum.stride + overlap:
            raise FrcdError(
                f"faults reach into later rounds, so --window must exceed --stride by {overlap} "
                f"or more, and they are {min_sum.window} and {min_sum.stride}"
            )
        if self.program and self.rounds > min_sum.window and min_sum.stride < overlap:
            raise FrcdError(
                f"faults reach {overlap} rounds ahead, so with --stream the stride must be at "
                f"least that, and it is {min_sum.stride}: give a longer --stride or --window"
            )

    @classmethod
    def of(cls, *, preset: str, **settings: Any) -> "Design":
        """The design of a flat list of settings, such as another design's `settings`."""
        solvers = take_solvers(preset, settings)
        form = {name: settings.pop(name) for name in names_of(Form) if name in settings}
        return cls(form=Form(**form), **solvers, **settings)

    @property
    def settings(self) -> dict[str, Any]:
        nested = *get_args(SolverName), "form", "stated_cycles"
        own = {key: value for key, value in _values(self).items() if key not in nested}
        solved = {k: v for solver in self.solvers.values() for k, v in _values(solver).items()}
        return {"preset": self.preset} | solved | own | _values(self.form)

    @cached_property
    def solvers(self) -> Mapping[SolverName, SolverSettings]:
        """Each solver's settings by its name, in the order in which the solvers get a shot."""
        held = {solver.name: getattr(self, solver.name) for solver in SOLVERS}
        return in_order({name: part for name, part in held.items() if part}, self.rounds)

    def uses(self, solver: SolverName) -> bool:
        return solver in self.solvers

    def changed(self, **settings: Any) -> "Design":
        made = Design.of(**self.settings | settings)
        return self if made == self else made

    def without_circuit(self) -> "Design":
        """The same product, with the noise that is assumed where no circuit is given."""
        dropped: dict[str, Any] = {
            "circuit": None,
            "fault_qubits": (),
            "readout": None,
            "thresholds": (),
        }
        dropped |= {"bases": (), "soft": (), "heralds": Design.heralds} | dict.fromkeys(
            ("passes", "trust")
        )
        return self.changed(loadable_priors=False, **dropped)

    def on_detectors(self) -> "Design":
        """The same decoder, for shots that are detectors."""
        return self.changed(readout=None) if self.readout else self

    @property
    def program(self) -> Program | None:
        """A design that streams has one."""
        return self.circuit.program if self.circuit else None

    @property
    def is_long(self) -> bool:
        """Whether a shot is so long that it goes to a back end piece by piece."""
        return self.program is not None and self.rounds * self.round_bits > limits.PIECE_BITS

    @property
    def preset(self) -> Preset:
        return "accurate" if self.uses("min_sum") else self.decoder.preset

    @property
    def code(self) -> ProductCode:
        if self.graph is None:
            raise FrcdError(_NO_PRODUCT)
        return ProductCode(self.graph, self.errors, self.second)

    @property
    def decoder(self) -> Paper | Tuned:
        """`stages`, for the code that cannot do without them."""
        if self.stages is None:
            raise FrcdError(_NO_PRODUCT)
        return self.stages

    @property
    def windowed(self) -> bool:
        """Whether min-sum works on windows of rounds. Otherwise the paper's stages go first."""
        return next(iter(self.solvers)) != "stages"

    @property
    def split(self) -> Split | None:
        """A design with conditional priors has one."""
        if not (self.circuit and self.bases):
            return None
        return split_of(self.circuit, self.bases, self.heralds == "conditional")

    @property
    def committed(self) -> ErrorModel | None:
        """What the solvers commit of a circuit: its faults, or some of their parts."""
        return self.split.models.committed if self.split else self.circuit

    @cached_property
    def faults(self) -> ProductFaults:
        """The faults that are committed, and on a product each one's qubits."""
        if self.committed and self.windowed:
            return ProductFaults(self.committed, self.fault_qubits)
        return assumed_faults(self.code, self.rounds)

    @cached_property
    def network(self) -> Network:
        assert self.min_sum
        model = self.split.models.searched if self.split else self.faults.model
        return network_of(model, self.min_sum, self.windowed, self.split)

    @property
    def whole_network(self) -> Network:
        """The network that min-sum would have if the circuit's faults were not split."""
        if not (self.circuit and self.min_sum and self.split):
            return self.network
        return network_of(self.circuit, self.min_sum, self.windowed, None)

    @cached_property
    def slice(self) -> SlicePlan | None:
        """What the threshold layers work with, if the design has them."""
        if not (self.circuit and self.threshold_layers):
            return None
        return slice_of(self.faults.model, self.threshold_layers)

    @cached_property
    def first_step(self) -> "Design":
        """The paper's stages alone. Within an accurate design they give one round's correction."""
        if not self.uses("min_sum"):
            return self
        return Design(
            graph=self.code.graph,
            second=self.second,
            errors=self.errors,
            invert_b=self.invert_b,
            stages=self.stages,
            form=replace(self.form, interface="raw", loadable_priors=False),
        )

    @property
    def checks(self) -> int:
        """The bits that the decoder takes in each round."""
        return self.circuit.checks if self.circuit else self.code.syndrome_bits

    @property
    def shot_bits(self) -> int:
        return self.rounds * self.checks

    @property
    def round_bits(self) -> int:
        """The bits that the ports take in each round: the checks, or else the measurements."""
        return self.readout.width * self.readout.bits if self.readout else self.checks

    @property
    def input_bits(self) -> int:
        """Of a shot as users give it. For a circuit, `select` makes the rounds from them."""
        if self.readout:
            return self.readout.measurements
        return self.circuit.detectors if self.circuit else self.shot_bits

    @cached_property
    def _columns(self) -> Any:
        """The place in the input of each round's bits, or None if they are the input as it is."""
        if not self.circuit:
            return None
        self.check_whole("this")
        columns = (self.readout or self.circuit).columns().ravel()
        return None if np.array_equal(columns, np.arange(self.input_bits)) else columns

    def check_whole(self, what: str) -> None:
        """Refuse a program whose shots are too long to be held whole."""
        if (bits := max(self.input_bits, self.rounds * self.round_bits)) > limits.SHOT_BITS:
            raise FrcdError(
                f"{what} holds a whole shot, which has {bits:,} bits here, and the limit is "
                f"{limits.SHOT_BITS:,}: give the circuit's loops fewer passes"
            )

    def select(self, shots: Bits) -> Bits:
        """From [shot, input bit] to the rounds that a back end takes. Bits with no input are 0.

        With soft readout, each measurement has twice its level added.
        """
        if self._columns is not None:
            shots = np.pad(shots, ((0, 0), (0, 1))) if self._columns.min() < 0 else shots
            shots = np.take(shots, self._columns, axis=1)
        return self.readout.spread(shots) if self.readout else shots

    def check_levels(self, given: bool, name: str) -> None:
        """Refuse shots that lack the levels of a soft readout, or have them with none."""
        if given and not self.soft:
            raise FrcdError(f"{name} is for a design with --soft: give that, or leave {name} out")
        if self.soft and not given:
            raise FrcdError(
                f"this design has --soft, so it needs each measurement's level: give {name}"
            )

    def parted(self, rounds: Bits) -> tuple[Bits, Bits]:
        """From [shot, round, check] to the frame's checks, and those that only min-sum reads."""
        own, others = rounds, rounds[:, :, :0]
        if self.split:
            own, others = np.split(
                rounds[:, :, self.split.order], [self.faults.model.checks], axis=2
            )
        return np.ascontiguousarray(own, np.uint8), np.ascontiguousarray(others, np.uint8)

    @property
    def stalls(self) -> bool:
        """Whether the raw core has ready and valid on both sides."""
        return self.form.arch == "folded" or self.uses("min_sum")

    @property
    def gives_confidence(self) -> bool:
        """Whether the core has a confidence on its ports."""
        return self.uses("min_sum") and self.form.confidence_port

    @property
    def result_bits(self) -> int:
        return self.code.qubits if self.output == "correction" else self.observables

    @property
    def observables(self) -> int:
        if self.circuit:
            return self.circuit.observables
        return len(self.logicals) if self.logicals else self.code.logicals

    def observable_matrix(self) -> sparse.csr_array:
        """Times an error or a correction, it gives the logical flips."""
        code = self.code
        return matrix_of(self.logicals, code.qubits) if self.logicals else code.logical_matrix()

    @cached_property
    def basis(self) -> Basis | None:
        """How the output follows from the code's own logical flips, if it is in another basis."""
        wanted = self.output == "observables" and not self.uses("min_sum")
        return express(self.code, self.logicals) if wanted and self.logicals else None

    @property
    def keeps_flagged(self) -> bool:
        """Whether a flagged shot's result includes the substitutions, or the sweeps alone."""
        return self.preset == "paper" and self.rounds == 1

    @cached_property
    def _circuit_text(self) -> str:
        if not (self.circuit and self.min_sum):
            return ""
        return fingerprint.circuit_text(self.circuit, self.fault_qubits, self.min_sum)

    @property
    def circuit_fingerprint(self) -> str:
        return fingerprint.digest(self._circuit_text)

    @cached_property
    def fingerprint(self) -> str:
        """Names what the decoder computes, whatever hardware computes it."""
        code = self.code.fingerprint if self.graph else ""
        return fingerprint.digest(fingerprint.design_text(code, self.settings, self._circuit_text))
