"""Mutation testing: put single faults into a core's Verilog and see that the regression fails."""

import itertools
import random
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.process import workspace
from frcd.gen.design.design import Design
from frcd.gen.emit.ports import Ports
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.prover import Verdict, prove
from frcd.sim.rtl.regression import run_regression
from frcd.sim.rtl.report import Check, Report
from frcd.sim.rtl.simulators import Simulator
from frcd.sim.rtl.soak import soak
from frcd.sim.rtl.stimulus import Stimulus

__all__ = ["Mutant", "equivalent", "mutants", "run_mutants"]

_STATEMENT = re.compile(
    r"^ +(?:assign |if \(.*\) |else )?"
    r"(?!reg|wire|localparam|initial|\S+ ?\[\d+\] = \d+'h0+;)\S.*? <?= (.*);$",
    re.M,
)
_SOAK_CYCLES = 1_000_000
# An accurate core gets this many times more, since much of its logic serves rare cases.
_VARYING = 10
_OPERATORS = {" & ": " | ", " | ": " ^ ", " ^ ": " | ", " == ": " != ", " + ": " - ", "~ ": ""}


@dataclass(frozen=True)
class Mutant:
    start: int
    stop: int
    replacement: str

    def apply(self, verilog: str) -> str:
        return verilog[: self.start] + self.replacement + verilog[self.stop :]

    def describe(self, verilog: str) -> str:
        line, old = verilog.count("\n", 0, self.start) + 1, verilog[self.start : self.stop]
        return f"line {line}: '{old.strip()[:40]}' to '{self.replacement.strip()[:40]}'"


def _faults(statement: re.Match[str]) -> Iterator[list[Mutant]]:
    """For one assignment, a list of faults of each kind that applies."""
    (start, stop), text = statement.span(1), statement[1]
    yield [Mutant(start, stop, f"({text}) ^ 1")]
    yield [] if re.fullmatch(r"\d+'h0+", text) else [Mutant(start, stop, "0")]
    yield [
        Mutant(start + found.start(), start + found.end(), new)
        for old, new in _OPERATORS.items()
        for found in re.finditer(re.escape(old), text)
    ]
    yield [  # The neighbouring bit, as after a slip in an index.
        Mutant(start + found.start(1), start + found.end(1), str(int(found[1]) - 1))
        for found in re.finditer(r"\[([1-9][0-9]*)\]", text)
    ]


def _is_read(verilog: str, statement: re.Match[str]) -> bool:
    """Amaranth leaves many aliases that nothing reads. A fault in one would show nothing."""
    alias = re.match(r" +assign (\S+)", statement[0])
    if alias is None or alias[1] == "{":
        return True
    start = verilog.rfind("\nmodule ", 0, statement.start())
    module = verilog[start : verilog.find("\nendmodule", start)]
    name = re.escape(alias[1] if alias[1][0] == "\\" else alias[1].split("[")[0])
    return len(re.findall(rf"(?<![\w$\\.]){name}(?![\w$.])", module)) > 2


def mutants(verilog: str, count: int, seed: int) -> list[Mutant]:
    """A wrong operator, a wrong index, a stuck signal or an inverted bit, each in another line."""
    rng, statements = random.Random(seed), list(_STATEMENT.finditer(verilog))
    rng.shuffle(statements)
    chosen = itertools.islice((s for s in statements if _is_read(verilog, s)), count)
    return [rng.choice(rng.choice([kind for kind in _faults(s) if kind])) for s in chosen]


def equivalent(design: Design, verilog: str, mutated: str, timeout: float) -> Verdict:
    """Whether no sequence of inputs can tell the two cores apart."""
    ports, twin = Ports(design), design.changed(name=f"m_{design.form.name}"[:64])
    names = {
        role: f"{design.form.name}_{role.lower()}" for role in ("HARNESS", "ORIGINAL", "MUTANT")
    }
    files = {
        "macros.v": ports.macros() + "".join(f"`define {k} {v}\n" for k, v in names.items()),
        "equivalence.v": Path(__file__).with_name("equivalence.v").read_text(),
        "original.v": verilog,
        "mutant.v": re.sub(rf"\b{design.form.name}(?=\(|__)", twin.form.name, mutated),
        "original.vh": ports.instance(),
        "mutant.vh": Ports(twin).instance(),
    }
    return prove(files, names["HARNESS"], ["differs"], timeout=timeout, first_turn=20)["differs"]


def _all_in_one(verilog: str, chosen: Sequence[Mutant], choice: Path) -> str:
    """Verilog with all the mutants, so that it is compiled once.

    The file `choice` has the number of the one that acts, which counts from 1.
    """
    statements = [found.span(1) for found in _STATEMENT.finditer(verilog)]
    for number, mutant in sorted(enumerate(chosen, 1), key=lambda each: -each[1].start):
        start, stop = next(span for span in statements if span[1] >= mutant.stop)
        wrong = verilog[start : mutant.start] + mutant.replacement + verilog[mutant.stop : stop]
        either = f"frcd_mutant[0] == {number} ? ({wrong} ) : ({verilog[start:stop]} )"
        verilog = verilog[:start] + either + verilog[stop:]
    path = "".join(f"\\{byte:03o}" for byte in bytes(choice))
    reads = f'  reg [31:0] frcd_mutant [0:0];\n  initial $readmemh("{path}", frcd_mutant);\n'
    return re.sub(r"(?m)^module [^;]*;\n", lambda header: header[0] + reads, verilog)


def _soak_shots(design: Design) -> int:
    streams = Ports(design).streams
    if not streams.varies:
        return max(1, _SOAK_CYCLES // (streams.period * design.rounds))
    usual = cycles_of(design, golden_model(design)(Stimulus(design, 0, "usual").mixture(16)))
    return max(1, int(_VARYING * _SOAK_CYCLES / usual.sum(axis=1).mean()))


def _survivor(
    design: Design, name: str, mutated: str, seed: int, prove_harmless: Callable[[], Verdict]
) -> Check:
    """The check of a mutant that has passed the regression."""
    shots = _soak_shots(design)
    with simulate(design, mutated, "verilator") as backend:
        try:
            if soak(design, backend, shots, seed).failures:
                return Check(name, None, "caught by --soak")
        except FrcdError:  # The core has stopped, or its results have the wrong form.
            return Check(name, None, "caught by --soak")
    if (verdict := prove_harmless()) == "proved":
        return Check(name, None, "proved to change nothing")
    problem = "changes an output" if verdict == "refuted" else "was not proved harmless"
    return Check(name, f"it survived the regression and {shots:,} more shots, and {problem}")


def run_mutants(
    design: Design, verilog: str, simulator: Simulator, count: int, *, seed: int, timeout: float
) -> Report:
    """Each mutant must be caught, or be proved to change nothing."""
    report, chosen = Report(), mutants(verilog, count, seed)
    with workspace() as folder:
        choice = folder / "mutant.hex"
        together = _all_in_one(verilog, chosen, choice)
        choice.write_text("0\n")
        if failures := run_regression(design, together, simulator, seed=seed).failures:
            raise FrcdError(f"the core fails without any mutation: {failures[0].failure}")
        with progress.task("mutants tried", len(chosen)) as advance, progress.quiet():
            for number, mutant in enumerate(chosen, 1):
                choice.write_text(f"{number:x}\n")
                name = mutant.describe(verilog)
                if run_regression(design, together, simulator, seed=seed, fail_fast=True).failures:
                    report.checks.append(Check(name, None, "caught"))
                else:
                    proof = partial(equivalent, design, verilog, mutant.apply(verilog), timeout)
                    report.checks.append(_survivor(design, name, together, seed, proof))
                advance(1)
    return report
