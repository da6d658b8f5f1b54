"""The README's table, which only copies from the others."""

from collections.abc import Callable

from pages import Tables, row_of
from rows import copies

_CIRCUITS = {
    "gross": ("the gross code, 144 qubits", "gross_z_0.001_1000"),
    "mkmn16": ("an expander code, 400 qubits", "quits_mkmn16_63"),
    "cnot_d5": ("a CNOT between surface codes, distance 5", "cnot_d5"),
}
"""For each core: its circuit in words, and the row that has its failures."""


def _rate(cell: str, each: str) -> str:
    return f"{cell.partition(' (')[0]} a {each}"


@copies("circuit-rates", "circuit-times", "product-cores", "presets")
def _headline() -> Tables:
    rows = []
    for label, (words, rated) in _CIRCUITS.items():
        _, sustained, _, _, median, mean, *_ = row_of("circuit-times", label)
        failures = _rate(row_of("circuit-rates", rated)[-1], "round")
        rows.append([words, sustained, f"{median}, {mean}", failures])
    latency = row_of("product-cores", "mkmn16-shallow")[5]
    failures = _rate(row_of("presets", "mkmn16, 1 %")[3], "shot")
    rows.append(["`tuned`, 400 qubits, independent errors at 1 %", latency, latency, failures])
    return {"headline": rows}


ROWS: dict[str, Callable[[], Tables]] = {"headline": _headline}
