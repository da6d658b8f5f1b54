"""The README's table, which only copies from the others."""

from collections.abc import Callable

from pages import Tables, read_table, row_of
from rows import copies

_CIRCUITS = {
    "gross": ("gross code, 144 qubits", "gross_z_0.001_1000", "gross_z_0.001_1000"),
    "mkmn16": ("400 qubits", "quits_mkmn16_63", "quits_mkmn16_63"),
    "mkmn24": ("900 qubits", "quits_mkmn24_15", "quits_mkmn24_63"),
}
"""For each core: its code in words, and the circuits of its failures and of its bitstreams."""


def _rate(cell: str, each: str) -> str:
    return f"{cell.split()[0]} a {each}"


@copies(
    *("presets", "examples", "pipelined", "folded", "accurate-cores", "boards"),
    *("circuit-rates", "circuit-cores", "circuit-times"),
)
def _headline() -> Tables:
    boards = read_table("boards")

    def bitstreams(core: str) -> str:
        own = (row for row in boards if row[0].endswith(f", {core}"))
        return "; ".join(f"{row[0].split(',')[0]} at {row[4]} MHz" for row in own) or "not built"

    fast, wide = row_of("pipelined", "mkmn16-shallow"), row_of("folded", "hgp10000-wide")
    core, examples = row_of("accurate-cores", "mkmn16"), row_of("examples", "hgp10000")
    tuned, accurate = (row_of("presets", name)[1] for name in ("tuned", "accurate"))
    single = [
        ("`tuned`, 400 qubits, p = 1 %", tuned, fast[9], fast[3], bitstreams("one cycle")),
        ("`accurate`, 400 qubits, p = 1 %", accurate, core[7], core[3], "not built"),
        ("`tuned`, 10,000 qubits, p = 0.3 %", examples[2], wide[9], wide[3], "not built"),
    ]
    rows = [[name, _rate(rate, "shot"), f"{ns} ns", *rest] for name, rate, ns, *rest in single]
    cores = {row[0]: row for row in read_table("circuit-cores")}
    times = {row[0]: row for row in read_table("circuit-times")}
    for label, (code, rated, built) in _CIRCUITS.items():
        routed = [f"{times[label][1]} us a round", cores[label][3]] if label in times else [""] * 2
        rate = _rate(row_of("circuit-rates", rated)[-1], "round")
        rows.append([f"a circuit, {code}, p = 0.1 %", rate, *routed, bitstreams(built)])
    return {"headline": rows}


ROWS: dict[str, Callable[[], Tables]] = {"headline": _headline}
