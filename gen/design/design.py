"""The design: one frozen value from which the models, the core and the test bench all follow."""

import hashlib
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_choice, check_range
from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.graph import Graph, Neighbours
from frcd.gen.codes.logicals import Basis, check_logicals, express, matrix_of
from frcd.gen.codes.product import ErrorKind, ProductCode
from frcd.gen.design.circuit import Circuit
from frcd.gen.design.form import Form
from frcd.gen.design.network import Network, network_of
from frcd.gen.design.presets import PRESETS, Paper, Preset, Tuned

__all__ = ["Design", "Output", "names_of"]

Output = Literal["correction", "observables"]

# With rounds but no circuit, the rate of data and measurement errors that sets min-sum's priors.
_ASSUMED_RATE = 0.005


def names_of(kind: Any) -> list[str]:
    """The fields of a dataclass."""
    return [each.name for each in fields(kind)]


def _values(part: Any) -> dict[str, Any]:
    return {name: getattr(part, name) for name in names_of(part)}


@dataclass(frozen=True, kw_only=True)
class Design:
    """A code and every resolved setting. `resolve` fills in the defaults.

    Users name settings in one flat list. `of`, `settings` and `changed` speak that form.
    """

    graph: Graph
    second: Graph | None = None
    """The second seed, if it is not the first again."""
    errors: ErrorKind = "x"
    output: Output = "correction"
    logicals: Neighbours | None = None
    """The user's operators, as lists of qubits. Without them the code's own logicals are used."""
    rounds: int = 1
    circuit: Circuit | None = None
    invert_b: bool = False
    """Solve side B with a fixed right inverse of its seed, which needs no find or peel stage."""
    decoder: Paper | Tuned
    form: Form = field(default_factory=Form)

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, get_args(ErrorKind))
        check_choice("output", self.output, get_args(Output))
        most_rounds = min(limits.ROUNDS, limits.SHOT_BITS // self.code.syndrome_bits)
        check_range("rounds", self.rounds, 1, most_rounds)
        if not isinstance(self.invert_b, bool):
            raise FrcdError("invert_b must be true or false")
        if self.invert_b and self.code.b.echelon.free:
            raise FrcdError("invert_b needs a matrix of full row rank")
        if self.output == "observables" and not self.code.logicals:
            raise FrcdError("this code has no logical qubits, so it has no observables")
        if self.logicals is not None:
            check_range("the number of logicals", len(self.logicals), 1, limits.LOGICALS)
            check_logicals(self.code, self.logicals)
        self._check_circuit()

    def _check_circuit(self) -> None:
        if self.circuit and (self.preset, self.rounds) != ("accurate", self.circuit.rounds):
            raise FrcdError(
                f"this circuit needs --preset accurate and has {self.circuit.rounds} rounds of "
                "detectors: leave out --preset and --rounds"
            )
        if self.circuit:
            self.circuit.check(self.code)
            if self.output != "observables" or not self.logicals:
                raise FrcdError(
                    "a circuit's result is its own observables: leave out --output and --logicals"
                )

    @classmethod
    def of(cls, *, preset: str, **settings: Any) -> "Design":
        """Settings of another preset may be present if they are None or empty."""
        check_choice("preset", preset, tuple(PRESETS))
        decoder = {name: settings.pop(name, None) for name in names_of(PRESETS[preset])}
        for other, kind in PRESETS.items():
            if stray := [n for n in names_of(kind) if settings.pop(n, None) not in (None, ())]:
                raise FrcdError(
                    f"settings such as {stray[0].split('_')[0]} belong to the {other} preset, "
                    f"not to {preset}: add --preset {other}"
                )
        form = {name: settings.pop(name) for name in names_of(Form) if name in settings}
        return cls(decoder=PRESETS[preset](**decoder), form=Form(**form), **settings)

    @property
    def settings(self) -> dict[str, Any]:
        own = {k: v for k, v in _values(self).items() if k not in ("decoder", "form")}
        return {"preset": self.preset} | _values(self.decoder) | own | _values(self.form)

    def changed(self, **settings: Any) -> "Design":
        return Design.of(**self.settings | settings)

    @property
    def preset(self) -> Preset:
        return self.decoder.preset

    @property
    def code(self) -> ProductCode:
        return ProductCode(self.graph, self.errors, self.second)

    @property
    def windowed(self) -> bool:
        """Whether min-sum slides over the rounds."""
        return self.preset == "accurate" and self.rounds > 1

    @cached_property
    def network(self) -> Network:
        """What the accurate preset's min-sum works on."""
        if not self.windowed:
            return network_of(self.code, None)
        circuit = self.circuit or Circuit.phenomenological(self.code, self.rounds, _ASSUMED_RATE)
        return network_of(self.code, circuit)

    @cached_property
    def first_step(self) -> "Design":
        """The tuned decoder within the accurate one. It gives one round's whole correction."""
        return Design(
            graph=self.graph,
            second=self.second,
            errors=self.errors,
            invert_b=self.invert_b,
            decoder=Tuned(**{name: getattr(self.decoder, name) for name in names_of(Tuned)}),
            form=replace(self.form, interface="raw"),
        )

    @property
    def shot_bits(self) -> int:
        return self.rounds * self.code.syndrome_bits

    @property
    def input_bits(self) -> int:
        """Of a shot as users give it. A circuit may have detectors that `select` passes over."""
        return self.circuit.detectors if self.circuit else self.shot_bits

    def select(self, shots: Bits) -> Bits:
        """From [shot, input bit] to [shot, shot bit]."""
        if not self.circuit or self.input_bits == self.shot_bits:
            return shots
        return np.take(shots, self.circuit.columns().ravel(), axis=1)

    @property
    def stalls(self) -> bool:
        """Whether the raw core has ready and valid on both sides."""
        return self.form.arch == "folded" or self.preset == "accurate"

    @property
    def result_bits(self) -> int:
        return self.code.qubits if self.output == "correction" else self.observables

    @property
    def observables(self) -> int:
        return len(self.logicals) if self.logicals else self.code.logicals

    def observable_matrix(self) -> sparse.csr_array:
        """Times an error or a correction, it gives the logical flips."""
        code = self.code
        return matrix_of(self.logicals, code.qubits) if self.logicals else code.logical_matrix()

    @cached_property
    def basis(self) -> Basis | None:
        """How the output follows from the code's own logical flips, if it is in another basis."""
        wanted = self.output == "observables" and self.preset != "accurate"
        return express(self.code, self.logicals) if wanted and self.logicals else None

    @property
    def keeps_flagged(self) -> bool:
        """Whether a flagged shot's result includes the substitutions, or the sweeps alone."""
        return self.preset == "paper" and self.rounds == 1

    @property
    def fingerprint(self) -> str:
        """Names what the decoder computes, whatever hardware computes it."""
        given = _values(self.decoder)
        numbers = (given.pop(key, None) for key in ("beta", "layers", "peel_layers"))
        lists = (" ".join(map(str, given.pop(key, ()))) for key in ("sweeps", "rungs_a", "rungs_b"))
        parts = (
            *(self.code.fingerprint, self.preset, *numbers, *lists),
            *(self.errors, self.output, self.rounds, self.invert_b),
            *given.values(),
            *([self.logicals] if self.logicals and self.output == "observables" else []),
            *([self.circuit] if self.circuit else []),
        )
        return hashlib.sha256("|".join(map(str, parts)).encode()).hexdigest()[:16]
