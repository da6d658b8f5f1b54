"""The reference page's generated parts: the settings, the limits and the API's docstrings."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import stim
from pages import DOCS, Tables, design_of

import frcd
import frcd.sinter
from frcd.gen.base import limits
from frcd.gen.base.outputs import write_file
from frcd.gen.design.design import Design
from frcd.gen.design.table import FLAGS, SETTINGS, applies
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.store.source import load

PAGE = DOCS / "reference.md"
_START = "<!-- All below is written by make bench ROWS=reference. -->\n"
_LIMITS = {
    "a matrix or design file, also when unpacked: bytes; lines": ("FILE_BYTES", "LINES"),
    "a matrix: rows or columns; ones": ("MATRIX_SIDE", "MATRIX_ONES"),
    "nesting of JSON": ("NESTING",),
    "a seed: bits or checks; degree": ("VERTICES", "DEGREE"),
    "a shot that is held whole: rounds; bits": ("ROUNDS", "SHOT_BITS"),
    "observables, or rows of `--logicals`": ("LOGICALS",),
    "a circuit's qubits": ("QUBITS",),
    "a circuit as written out, or one window, where a loop counts as a few passes: "
    "detectors; errors": ("DETECTORS", "FAULTS"),
    "`--input measurements`: measurements or detectors of a shot": ("RECORD",),
    "the same: rounds between a measurement and the last detector that takes it": ("HISTORY",),
    "the same: changes in how the rounds are measured, where a pattern that repeats counts once": (
        "ROUND_KINDS",
    ),
    "`--stream`: rounds; detectors or measurements": ("STREAM_ROUNDS", "STREAM_BITS"),
    "the same: kinds of round; ways in which a round is measured": ("KINDS", "MEASURED_KINDS"),
    "the same: rounds with each loop counted once; loops within loops": ("SCHEDULE", "LOOP_DEPTH"),
    "the same: rounds that a fault reaches over": ("STREAM_SPAN",),
    "qubits of a code for which `frcd export` writes a program": ("PROGRAM_QUBITS",),
    "`--layers` or `--peel-layers`; sweeps; rungs on a side": ("LAYERS", "SWEEPS", "RUNGS"),
    "`--iterations`; `--retries`; `--budget`": ("ITERATIONS", "RETRIES", "BUDGET"),
    "`--thresholds`: layers; each threshold; doubts": ("THRESHOLD_LAYERS", "THRESHOLD", "DOUBTS"),
    "passes over a window with two bases": ("PASSES",),
    "`--window`; `--lanes`; `--check-clocks`": ("WINDOW", "LANES", "CHECK_CLOCKS"),
    "`--logic-depth`; `--rows-per-clock`": ("LOGIC_DEPTH", "ROWS_PER_CLOCK"),
    "`--queue`; `--axis-width`; letters of `--name`": ("QUEUE", "AXIS_WIDTH", "NAME_LENGTH"),
    "`--round-period`": ("ROUND_PERIOD",),
    "a pipelined core: LUTs, as estimated": ("UNROLLED_LUTS",),
    "a folded core: cycles a round, as estimated": ("INSTRUCTIONS",),
    "an accurate core of a product: qubits": ("ACCURATE_QUBITS",),
    "a circuit's core: faults a round; faults updated in a clock": ("CORE_FAULTS", "CORE_UPDATES"),
    "a core with no seed: checks and observables": ("CORE_FRAME",),
}


def _kinds() -> dict[str, list[Design]]:
    """Each kind of design, in the forms in which different settings are at work."""
    circuit = stim.Circuit(gate_circuit(design_of("toric50"), 0.001, 9))
    designs = {
        "`paper`": design_of("toric50", preset="paper", beta="2/3", layers=1, peel_layers=2),
        "`tuned`": design_of("toric50"),
        "`accurate`, one round": design_of("toric50", preset="accurate", retries=1),
        "`accurate`, rounds": design_of("toric50", preset="accurate", rounds=9),
        "a circuit and its seed": design_of("toric50", circuit=circuit),
        "a circuit alone": load(circuit, {}).design,
    }
    return {
        label: [design.changed(arch=a, interface="axis-dma") for a in ("pipelined", "folded")]
        for label, design in designs.items()
    }


def _is_at_work(name: str, design: Design) -> bool:
    return SETTINGS[name].accepted(design) and applies(design, name)


def _settings() -> Iterator[str]:
    kinds, marks = _kinds(), {(1, 1): "yes", (1, 0): "pipelined", (0, 1): "folded", (0, 0): ""}
    yield "## Settings\n"
    yield (
        "Every command that takes DESIGN takes these, and `frcd.Decoder` takes them as keywords. A "
        "cell says whether the setting is at work, or in which `--arch` alone. A stored design "
        "keeps its settings, and `--no-NAME` turns one of its switches off.\n"
    )
    yield f"| Setting | Meaning | {' | '.join(kinds)} |"
    yield "|---" * (len(kinds) + 2) + "|"
    for name, flag in FLAGS.items():
        cells = (marks[tuple(_is_at_work(name, d) for d in forms)] for forms in kinds.values())
        yield f"| `{SETTINGS[name].dashed}` | {flag.help} | {' | '.join(cells)} |"


def _limits() -> Iterator[str]:
    yield "\n## Limits\n"
    yield (
        "Input past a limit is refused before the work starts. Past the limits of a core, the "
        "model still decodes. A core within them may yet fit no chip, and `frcd generate` then "
        "says what would help.\n"
    )
    yield "| What | Limit |\n|---|--:|"
    for what, names in _LIMITS.items():
        yield f"| {what} | {'; '.join(f'{getattr(limits, name):,}' for name in names)} |"


def _call(name: str, function: Any) -> str:
    """The name with its parameters, but for their types."""
    own = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return name + str(inspect.Signature([p.replace(annotation=p.empty) for p in own]))


def _entry(label: str, value: Any) -> Iterator[str]:
    yield f"### `{label}`\n"
    if inspect.isfunction(value) or "__init__" in vars(value):
        yield f"`{_call(label, value)}`\n"
    yield f"{inspect.getdoc(value)}\n"
    members = vars(value).items() if inspect.isclass(value) else ()
    rows = [
        (_call(name, member) if inspect.isfunction(member) else name, inspect.getdoc(member))
        for name, member in members
        if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, property))
    ]
    if rows:
        lines = (f"| `{name}` | {' '.join(text.split())} |" for name, text in rows)
        yield "\n".join(["| Member | Meaning |", "|---|---|", *lines]) + "\n"


def _api() -> Iterator[str]:
    yield "\n## The Python API\n\nThese names are the public API. The subpackages are internal.\n"
    for module in (frcd, frcd.sinter):
        for name in (name for name in module.__all__ if name[0] != "_"):
            yield from _entry(f"{module.__name__}.{name}", getattr(module, name))


def page_text() -> str:
    """The page as it should be."""
    written = PAGE.read_text().partition(_START)[0]
    return written + _START + "\n" + "\n".join([*_settings(), *_limits(), *_api()])


def _reference() -> Tables:
    write_file(PAGE, page_text())
    return {}


ROWS: dict[str, Callable[[], Tables]] = {"reference": _reference}
