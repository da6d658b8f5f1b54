"""Unbounded proofs with ABC, the model checker inside Yosys."""

import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from frcd.gen.base.process import ToolFailed, ToolTimeout, pip_tool, run, workspace
from frcd.sim.rtl.states import is_never_set, longest_run

__all__ = ["Verdict", "most_cycles", "prove"]

Verdict = Literal["proved", "refuted", "undecided"]

# The pip Yosys has no yosys-abc program. Its `abc` pass runs any script, but needs some logic to
# work on and wants that logic back afterwards.
_CARRIER = "module carrier(input a, b, output y); assign y = a & b; endmodule\n"
_ALGORITHM = """write_blif carrier.blif
read_aiger {name}.aig
strash; scleanup
{commands}
write_status {name}.status
read_blif carrier.blif
"""

_RANDOM = "sim3 -F 400 -W 8 -R 8"  # Random runs find deep counterexamples, and then give up.
_MERGING = "&get; &scorr -C 100; &put; dprove"  # Merges equal signals, and sees through pipelines.
_BDDS = "dc2; scorr; dc2; reach -B 1000000 -F 100000"  # They follow long counters.
_INVARIANTS = "scorr; pdr"  # Finds the invariants of handshakes.
_LISTING = "list the states"
_ALGORITHMS = _RANDOM, _MERGING, _BDDS, _INVARIANTS
_FEW_STATES_ALGORITHMS = _LISTING, _RANDOM, _INVARIANTS, _BDDS, _MERGING


def _check(
    folder: Path, name: str, commands: str, timeout: float, cycles: int | None = None
) -> Verdict:
    """With `cycles`, it is enough that the algorithm has searched that many."""
    if commands == _LISTING:
        deadline = time.monotonic() + timeout
        holds = is_never_set((folder / f"{name}.aag").read_text(), timeout)
        # A longer turn is of no use if it stopped early, at the most states that it can hold.
        if holds is None and time.monotonic() > deadline:
            raise ToolTimeout("the states were not all listed in time")
        return "proved" if holds else "undecided"
    (folder / "algorithm.abc").write_text(_ALGORITHM.format(name=name, commands=commands))
    script = "read_verilog carrier.v; techmap; abc -script algorithm.abc"
    try:
        run("Yosys", [*pip_tool("yosys", "formal"), "-q", "-p", script], folder, timeout=timeout)
    except ToolFailed:
        # An algorithm refuses what is not its kind, such as logic with no registers.
        return "undecided"
    status, last_cycle, *_ = (folder / f"{name}.status").read_text().split()
    if cycles and status == "snl_UNK" and int(last_cycle) >= cycles - 1:
        return "proved"
    return "proved" if status == "snl_UNSAT" else "refuted" if status == "snl_SAT" else "undecided"


def _decide(folder: Path, name: str, timeout: float, first: float, few_states: bool) -> Verdict:
    """No one algorithm suits every property, so they take ever longer turns until they give up."""
    deadline = time.monotonic() + timeout
    algorithms = _FEW_STATES_ALGORITHMS if few_states else _ALGORITHMS
    turns = deque((algorithm, first) for algorithm in algorithms)
    while turns and (left := deadline - time.monotonic()) > 0:
        algorithm, seconds = turns.popleft()
        try:
            if (verdict := _check(folder, name, algorithm, min(seconds, left))) != "undecided":
                return verdict
        except ToolTimeout:
            turns.append((algorithm, 3 * seconds))
    return "undecided"


def _search(folder: Path, name: str, timeout: float, cycles: int) -> Verdict:
    try:
        return _check(folder, name, f"dc2; bmc3 -F {cycles}", timeout, cycles)
    except ToolTimeout:
        return "undecided"


@contextmanager
def _exported(
    files: Mapping[str, str],
    top: str,
    outputs: Sequence[str],
    free: Sequence[str],
    *,
    from_any_state: bool,
    as_text: bool,
) -> Iterator[Path]:
    """A folder with an AIGER file for each output, of only the logic that it depends on.

    It may also be given `as_text`, with less logic, for listing its states.
    """
    script = [
        f"read_verilog {' '.join(name for name in files if name.endswith('.v'))}",
        *(f"hierarchy -check -top {top}", "proc", "flatten"),
        "select -assert-none a:hierconn",  # A probe that found no wire would take any value.
        *(f"cutpoint w:{pattern}" for pattern in free),
        *("opt_clean", "memory -nordff"),
        *["setattr -unset init w:* w:*proof_* %d"] * from_any_state,
        *("setundef -undriven -anyseq", "design -save whole"),
    ]
    for name in outputs:
        script += ["design -load whole", f"delete -output o:* o:{name} %d", "opt_clean", "techmap"]
        script += ["dffunmap", "setundef -anyseq", "aigmap", "opt_clean"]
        script += [f"write_aiger -zinit {name}.aig"]
        if as_text:  # A wire that is set seldom is so for the sake of random runs alone.
            script += ["cutpoint w:seldom_*", "abc -g AND", "opt_clean"]
            script += [f"write_aiger -ascii {name}.aag"]
    with workspace() as folder:
        for name, text in {**files, "carrier.v": _CARRIER, "export.ys": "\n".join(script)}.items():
            (folder / name).write_text(text)
        run("Yosys", [*pip_tool("yosys", "formal"), "-q", "export.ys"], folder)
        yield folder


def prove(
    files: Mapping[str, str],
    top: str,
    outputs: Sequence[str],
    *,
    timeout: float,
    first_turn: float = 3,
    free: Sequence[str] = (),
    few_states: bool = False,
    cycles: int | None = None,
) -> dict[str, Verdict]:
    """For each output of `top`: whether it stays 0 for ever, from power-up, on any inputs.

    Files that end in .v are read in order. `timeout` applies to each output. Wires that match a
    pattern in `free` are cut from their drivers, and take any values. If that may leave
    `few_states`, one of the algorithms lists them.

    With `cycles`, only that many are searched, but from any values at all of those registers whose
    names do not start with `proof_`.
    """
    with _exported(
        files, top, outputs, free, from_any_state=cycles is not None, as_text=few_states
    ) as folder:
        if cycles:
            return {name: _search(folder, name, timeout, cycles) for name in outputs}
        return {name: _decide(folder, name, timeout, first_turn, few_states) for name in outputs}


def most_cycles(
    files: Mapping[str, str], top: str, output: str, *, timeout: float, free: Sequence[str]
) -> int | None:
    """A bound on the cycles for which `output` stays 1, from any state as in `prove`.

    It is None if none was found in time.
    """
    with _exported(files, top, [output], free, from_any_state=True, as_text=True) as folder:
        return longest_run((folder / f"{output}.aag").read_text(), timeout)
