"""A memory experiment as a Stim circuit, whose detectors are in the decoder's bit order."""

from frcd.gen.design.design import Design
from frcd.gen.design.faults import FaultMatrices

__all__ = ["stim_circuit"]


def stim_circuit(design: Design, p: float, clean_rounds: int | None = None) -> str:
    """Checks are measured as Pauli products, so there is no circuit-level noise."""
    code, noisy = design.code, FaultMatrices.of(design, clean_rounds).noisy_rounds
    reset, pauli, measure = ("R", "Z", "M") if design.errors == "x" else ("RX", "X", "MX")
    qubits, checks = " ".join(map(str, range(code.qubits))), code.syndrome_bits
    products = ["*".join(f"{pauli}{q}" for q in row) for row in code.check_matrix().tolil().rows]

    def one_round(first: bool, data_errors: bool, misread: bool) -> list[str]:
        flip = f"({p!r})" if misread else ""
        lines = [f"{design.errors.upper()}_ERROR({p!r}) {qubits}"] * data_errors
        lines += [f"MPP{flip} {product}" if product else f"MPAD{flip} 0" for product in products]
        for back in range(checks, 0, -1):
            lines.append(f"DETECTOR rec[-{back}]" + ("" if first else f" rec[-{back + checks}]"))
        return [*lines, "TICK"]

    lines = [f"{reset} {qubits}"]
    kinds = [(i == 0, i < noisy, i < min(noisy, design.rounds - 1)) for i in range(design.rounds)]
    for kind in dict.fromkeys(kinds):
        body, repeats = one_round(*kind), kinds.count(kind)
        lines += (
            body if repeats == 1 else [f"REPEAT {repeats} {{", *(f"    {x}" for x in body), "}"]
        )
    lines.append(f"{measure} {qubits}")
    for index, row in enumerate(design.observable_matrix().tolil().rows):
        records = " ".join(f"rec[-{code.qubits - qubit}]" for qubit in row)
        lines.append(f"OBSERVABLE_INCLUDE({index}) {records}")
    return "\n".join(lines) + "\n"
