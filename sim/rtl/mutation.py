"""Mutation testing: put single faults into a core's Verilog and see that the regression fails."""

import itertools
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.emit.ports import Ports
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.prover import Verdict, prove
from frcd.sim.rtl.regression import run_regression
from frcd.sim.rtl.report import Check, Report
from frcd.sim.rtl.simulators import Simulator
from frcd.sim.rtl.soak import soak

__all__ = ["Mutant", "equivalent", "mutants", "run_mutants"]

_STATEMENT = re.compile(
    r"^ +(?:assign |if \(.*\) |else )?(?!reg|wire|initial|\S+ ?\[\d+\] = \d+'h0+;)\S.*? <?= (.*);$",
    re.M,
)
_SOAK_CYCLES = 1_000_000
# Where the time varies, a shot takes about so many times less than its worst case.
_WORST_OVER_USUAL = 20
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
    yield [Mutant(start, stop, f"({text}) ^ 1'b1")]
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


def _judge(
    design: Design, verilog: str, mutant: Mutant, simulator: Simulator, seed: int, timeout: float
) -> Check:
    name, mutated = mutant.describe(verilog), mutant.apply(verilog)
    if run_regression(design, mutated, simulator, seed=seed, fail_fast=True).failures:
        return Check(name, None, "caught")
    verdict = equivalent(design, verilog, mutated, timeout)
    if verdict == "proved":
        return Check(name, None, "proved to change nothing")
    streams = Ports(design).streams
    cycles = _SOAK_CYCLES * (_WORST_OVER_USUAL if streams.varies else 1)
    shots = max(1, cycles // (streams.period * design.rounds))
    with simulate(design, mutated, "verilator") as backend:
        if soak(design, backend, shots, seed).failures:
            return Check(name, None, "caught by --soak")
    problem = "changes a result" if verdict == "refuted" else "was not proved harmless"
    return Check(name, f"it survived the regression and {shots:,} more shots, and {problem}")


def run_mutants(
    design: Design, verilog: str, simulator: Simulator, count: int, *, seed: int, timeout: float
) -> Report:
    """Each mutant must be caught, or be proved to change nothing."""
    if failures := run_regression(design, verilog, simulator, seed=seed).failures:
        raise FrcdError(f"the core fails without any mutation: {failures[0].failure}")
    report, chosen = Report(), mutants(verilog, count, seed)
    with progress.task("mutants tried", len(chosen)) as advance, progress.quiet():
        for mutant in chosen:
            report.checks.append(_judge(design, verilog, mutant, simulator, seed, timeout))
            advance(1)
    return report
