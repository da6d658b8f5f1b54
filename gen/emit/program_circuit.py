"""A small program on two blocks of a product code, as a Stim circuit: a CNOT and a readout."""

import re

import stim

from frcd.gen.codes.logicals import rows_of
from frcd.gen.design.design import Design
from frcd.gen.emit.gate_circuit import gate_round

__all__ = ["program_circuit"]


class _Writer:
    """It writes rounds, and knows where in the record each block's latest checks are."""

    def __init__(self, design: Design, p: float, gates: bool) -> None:
        self._design, self._p, code = design, p, design.code
        self._rows, self._basis = rows_of(code.check_matrix()), "X" if design.errors == "z" else "Z"
        self._flip = f"{design.errors.upper()}_ERROR"
        self._round = stim.Circuit(
            "\n".join(gate_round(code, p) if gates else self._perfect_gates())
        )
        self._size, self._measured = max(code.qubits, self._round.num_qubits), 0
        self.circuit, self._latest = stim.Circuit(), dict[int, list[int]]()

    def _perfect_gates(self) -> list[str]:
        products = ("*".join(f"{self._basis}{qubit}" for qubit in row) for row in self._rows)
        data = " ".join(map(str, range(self._design.code.qubits)))
        measured = (f"MPP({self._p!r}) {each}" if each else "MPAD 0" for each in products)
        return [f"{self._flip}({self._p!r}) {data}", *measured]

    def data(self, block: int) -> range:
        first = block * self._size
        return range(first, first + self._design.code.qubits)

    def _write(self, name: str, terms: list[int], *arguments: float) -> None:
        """`terms` count from the start of the record."""
        backs = " ".join(f"rec[{term - self._measured}]" for term in terms)
        self.circuit.append_from_stim_program_text(
            f"{name}({','.join(map(str, arguments))}) {backs}"
        )

    def prepare(self, block: int) -> None:
        self.circuit.append(f"R{self._basis}", self.data(block))
        self.circuit.append(self._flip, self.data(block), self._p)
        self._latest[block] = []

    def measure(self, *, after_cnot: bool = False) -> None:
        """One round of the checks of each block that is alive."""
        before = dict(self._latest)
        for block in before:
            self.circuit += _moved(self._round, block * self._size)
            self._measured = self.circuit.num_measurements
            self._latest[block] = list(range(self._measured - len(self._rows), self._measured))
        for block, latest in self._latest.items():
            # The CNOT has added the first block's checks to the second's.
            earlier = [before[block], *[before[0]] * (after_cnot and block == 1)]
            for check, own in enumerate(latest):
                self._write(
                    "DETECTOR", [own, *(each[check] for each in earlier if each)], block, check, 0
                )
        self.circuit.append("SHIFT_COORDS", [], [0, 0, 1])

    def idle(self, rounds: int) -> None:
        """Add `rounds` that are like the one before, which must be a plain round."""
        start = len(self.circuit)
        self.measure()
        body, before = self.circuit[start:], self._measured
        self.circuit = self.circuit[:start] + body * rounds
        self._measured = self.circuit.num_measurements
        shift = self._measured - before
        self._latest = {block: [at + shift for at in own] for block, own in self._latest.items()}

    def read_out(self, block: int, first_observable: int) -> None:
        self.circuit.append(f"M{self._basis}", self.data(block), self._p)
        first, latest = self._measured, self._latest.pop(block)
        self._measured = self.circuit.num_measurements
        for check, row in enumerate(self._rows):
            self._write(
                "DETECTOR", [latest[check], *(first + qubit for qubit in row)], block, check, 0
            )
        for number, row in enumerate(rows_of(self._design.observable_matrix()), first_observable):
            self._write("OBSERVABLE_INCLUDE", [first + qubit for qubit in row], number)


def _moved(circuit: stim.Circuit, by: int) -> stim.Circuit:
    """The same gates on the qubits that are so much higher."""
    lines = []
    for name, _, targets in (line.partition(" ") for line in str(circuit).splitlines()):
        moved = re.sub("[0-9]+", lambda number: str(int(number[0]) + by), targets)
        lines.append(f"{name} {targets if name == 'MPAD' else moved}")
    return stim.Circuit("\n".join(lines))


def program_circuit(design: Design, p: float, rounds: int, *, gates: bool) -> str:
    """Two blocks are kept for some `rounds`, joined by a transversal CNOT, and kept as long again.

    The second is then read out, which gives the first half of the observables. The first lives on
    for as many rounds more, and gives the others. With `gates` the noise is that of `gate_circuit`,
    and otherwise only data qubits and measurements fail. Coordinates are block, check and round.
    """
    writer, p = _Writer(design, float(p), gates), float(p)
    for block in (0, 1):
        writer.prepare(block)
    writer.measure()
    writer.idle(rounds - 1)
    # Errors of the design's kind spread from the first block to the second.
    blocks = [writer.data(0), writer.data(1)][:: 1 if design.errors == "x" else -1]
    pairs = [qubit for pair in zip(*blocks, strict=True) for qubit in pair]
    writer.circuit.append("CX", pairs)
    if gates:
        writer.circuit.append("DEPOLARIZE2", pairs, p)
    writer.measure(after_cnot=True)
    writer.idle(rounds - 1)
    writer.read_out(1, 0)
    writer.measure()
    writer.idle(rounds - 1)
    writer.read_out(0, design.observables)
    return f"{writer.circuit}\n"
