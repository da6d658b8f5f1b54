"""A design for a user's circuit: everything that `--circuit` implies."""

from collections.abc import Mapping
from typing import Any

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.logicals import rows_of
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import revise
from frcd.gen.formats.circuits.read import read_circuit

__all__ = ["BEFORE_READING", "with_circuit"]

BEFORE_READING = {"preset": "accurate", "output": "observables", "rounds": 2}
"""Options that give a design the defaults for a circuit, before that has been read."""

# Up to so many faults a round for each clock of a check, the core suits the largest ECP5.
_FAULTS_A_CLOCK = 3000


def with_circuit(design: Design, source: Any, options: Mapping[str, Any]) -> Design:
    """`source` is a file or an object of Stim's. The user's `options` must not contradict it."""
    reading = read_circuit(source, design.code)
    circuit, logicals = reading.circuit, rows_of(reading.logicals)
    implied = BEFORE_READING | {"rounds": circuit.rounds, "errors": reading.errors}
    for key, value in implied.items():
        if options.get(key) not in (None, value):
            raise FrcdError(f"this circuit implies --{key} {value}: leave --{key} out")
    if options.get("logicals") is not None:
        raise FrcdError("a circuit has its own observables: leave --logicals out")
    clocks = design.form.check_clocks
    if not design.circuit and options.get("check_clocks") is None:
        clocks = max(clocks, min(4, -(-len(circuit.faults) // _FAULTS_A_CLOCK)))
    kept = {key: options.get(key) for key in ("iterations", "retries")}
    design = revise(design.changed(circuit=None, logicals=None), implied | kept)
    return design.changed(circuit=circuit, logicals=logicals, check_clocks=clocks)
