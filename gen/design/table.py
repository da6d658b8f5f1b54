"""The table of settings. The flags, the design file, the fingerprint and the reference follow it.

A new setting is a row at the end, and a field of that name in `Form` or in a solver's settings.
If it has a flag, `Options` names it too. The rows are in the order of design.json and of the
fingerprint's text, so a released row keeps its place.
"""

from typing import TYPE_CHECKING

from frcd.gen.codes.product import ErrorKind
from frcd.gen.design.form import Arch, Form, Interface
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.options import Detectors, Heralds, Output
from frcd.gen.design.presets import Paper, Preset, Tuned
from frcd.gen.design.readout import Input
from frcd.gen.design.rungs import Rung, Sweep, parse_beta
from frcd.gen.design.setting import (
    LISTS,
    NUMBERS,
    Condition,
    Flag,
    Notation,
    Setting,
    list_of,
    text_of,
)
from frcd.gen.design.soft import CHANCES
from frcd.gen.design.thresholds.settings import ThresholdLayers

if TYPE_CHECKING:
    from frcd.gen.design.design import Design

__all__ = ["FLAGS", "PANELS", "SETTINGS", "STORED", "SWITCHES", "WITH_THE_CIRCUIT", "applies"]

_MOST_USED = "Settings that most designs need"
_SUBJECT = "What is decoded"
_ALGORITHM = "The algorithm"
_PORTS = "Ports"
_AREA = "Area and speed, which change no result"
PANELS = _MOST_USED, _SUBJECT, _ALGORITHM, _PORTS, _AREA


def _has_seed(design: "Design") -> bool:
    return design.graph is not None


def _has_circuit(design: "Design") -> bool:
    return design.circuit is not None


def _has_no_circuit(design: "Design") -> bool:
    return design.circuit is None


def _has_min_sum(design: "Design") -> bool:
    return design.uses("min_sum")


def _is_paper(design: "Design") -> bool:
    return isinstance(design.stages, Paper)


def _is_tuned(design: "Design") -> bool:
    return isinstance(design.stages, Tuned)


_PRODUCT = Condition("a design with a seed", _has_seed)
_ACCURATE = Condition("the accurate preset", _has_min_sum)
_WINDOWED = Condition("the accurate preset where min-sum goes first", lambda d: d.windowed)
_SLIDING = Condition(
    "the accurate preset with several rounds", lambda d: d.windowed and d.rounds > 1
)
_PIPELINED = Condition(
    "a pipelined core of a product", lambda d: _has_seed(d) and d.form.arch == "pipelined"
)
_FOLDED = Condition(
    "a folded core of a product", lambda d: _has_seed(d) and d.form.arch == "folded"
)
_SERIAL_B = Condition(
    "a folded core of one row a clock that peels side B",
    lambda d: _FOLDED.holds(d) and d.form.rows_per_clock == 1 and not d.invert_b,
)
_DMA = Condition("--interface axis-dma", lambda d: d.form.interface == "axis-dma")
_PACKETS = Condition("an AXI4-Stream interface", lambda d: d.form.has_packets)

_BETA = Notation(
    lambda name, value: parse_beta(value),
    lambda name, value: None if value is None else parse_beta(value),
    lambda beta: None if beta is None else str(beta),
)

_ROWS = (
    Setting(
        "preset",
        Flag(
            Preset,
            _MOST_USED,
            "tuned by default. paper is the paper exactly; accurate adds min-sum.",
        ),
        since=1,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_no_circuit,
    ),
    Setting(
        "circuit",
        Flag(str, _MOST_USED, "A Stim circuit or error model of the code whose seed is DESIGN."),
        fingerprint=True,
        with_circuit=True,
        accepted=lambda design: _has_circuit(design) and _has_seed(design),
    ),
    Setting(
        "second",
        Flag(
            str, _SUBJECT, "File or example with the second seed. By default it is the first again."
        ),
        fingerprint=True,
        accepted=_has_seed,
    ),
    Setting(
        "logicals",
        Flag(str, _SUBJECT, "File with your logical operators, one in each row."),
        fingerprint=True,
        with_circuit=True,
        accepted=_has_no_circuit,
    ),
    Setting(
        "peel_layers",
        Flag(int, _ALGORITHM, "Layers of peeling and substitution, j."),
        since=1,
        fingerprint=True,
        accepted=_has_seed,
    ),
    Setting(
        "beta",
        Flag(str, _ALGORITHM, "paper: a vertex joins when lit > beta * degree. Such as 2/3."),
        since=1,
        notation=_BETA,
        fingerprint=True,
        accepted=_is_paper,
    ),
    Setting(
        "layers",
        Flag(int, _ALGORITHM, "paper: layers of the find stage, l."),
        since=1,
        fingerprint=True,
        accepted=_is_paper,
    ),
    Setting(
        "sweeps",
        Flag(str, _ALGORITHM, "tuned: such as B0,A0 or none."),
        since=1,
        notation=list_of(Sweep.parse),
        fingerprint=True,
        accepted=_is_tuned,
    ),
    Setting(
        "rungs",
        Flag(str, _ALGORITHM, "tuned: narrowest first, such as a1,1+0. Side B may follow a slash."),
        notation=Notation(text_of),
        fingerprint=True,
        accepted=_is_tuned,
    ),
    Setting("rungs_a", since=1, notation=list_of(Rung.parse), fingerprint=True),
    Setting("rungs_b", since=1, notation=list_of(Rung.parse), fingerprint=True),
    Setting(
        "errors",
        Flag(ErrorKind, _SUBJECT, "The kind of error to decode; x by default."),
        since=1,
        fingerprint=True,
        with_circuit=True,
        applies=_PRODUCT,
        accepted=_has_no_circuit,
    ),
    Setting(
        "output",
        Flag(Output, _MOST_USED, "The correction by default, or only the logical flips."),
        since=1,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_no_circuit,
    ),
    Setting(
        "rounds",
        Flag(int, _SUBJECT, "Rounds of detection events in a shot."),
        since=1,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_no_circuit,
    ),
    Setting(
        "detectors",
        Flag(
            Detectors, _SUBJECT, "basis, the default, skips a circuit's other basis; all does not."
        ),
        fingerprint=True,
        with_circuit=True,
        accepted=_has_circuit,
    ),
    Setting("invert_b", since=1, fingerprint=True, applies=_PRODUCT),
    Setting(
        "arch",
        Flag(
            Arch, _AREA, "pipelined takes a whole round at once; folded is smaller, and takes rows."
        ),
        since=1,
    ),
    Setting(
        "interface",
        Flag(Interface, _MOST_USED, "raw by default, AXI4-Stream, or that for a DMA controller."),
        since=1,
    ),
    Setting(
        "axis_width", Flag(int, _PORTS, "Bits of tdata; 32 by default."), since=1, applies=_PACKETS
    ),
    Setting(
        "logic_depth",
        Flag(int, _AREA, "LUTs between registers. 8 for low latency, 2 for throughput."),
        since=1,
        applies=_PRODUCT,
    ),
    Setting("parallel_rungs", since=1, applies=_PIPELINED),
    Setting(
        "name",
        Flag(str, _MOST_USED, "Name of the Verilog module; frcd_decoder by default."),
        since=1,
    ),
    Setting(
        "iterations",
        Flag(int, _ALGORITHM, "accurate: the most iterations of one attempt of min-sum."),
        since=2,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_min_sum,
    ),
    Setting(
        "retries",
        Flag(int, _ALGORITHM, "accurate: the most attempts on a window after its first."),
        since=2,
        fingerprint=True,
        with_circuit=True,
        applies=_WINDOWED,
    ),
    Setting(
        "shallow",
        Flag(bool, _AREA, "pipelined: spend LUTs on a lower latency."),
        since=2,
        absent=Form.shallow,
        applies=_PIPELINED,
    ),
    Setting(
        "rows_per_clock",
        Flag(int, _AREA, "folded: rows handled at once, so that area buys time; 1 by default."),
        since=2,
        absent=Form.rows_per_clock,
        applies=_FOLDED,
        accepted=lambda design: not _has_min_sum(design),
    ),
    Setting(
        "serial_b",
        Flag(bool, _AREA, "folded: side B takes more cycles and far fewer long wires."),
        since=2,
        absent=Form.serial_b,
        applies=_SERIAL_B,
    ),
    Setting(
        "check_clocks",
        Flag(int, _AREA, "accurate: clocks a check. More take less block RAM and more time."),
        since=2,
        absent=Form.check_clocks,
        with_circuit=True,
        applies=_ACCURATE,
    ),
    Setting(
        "queue",
        Flag(int, _PORTS, "accurate, with rounds: rounds that can wait for the decoder."),
        since=2,
        absent=Form.queue,
        with_circuit=True,
        applies=_WINDOWED,
    ),
    Setting(
        "input",
        Flag(Input, _SUBJECT, "A circuit's detectors by default, or its measurement record."),
        since=3,
        absent="detectors",
        fingerprint=True,
        with_circuit=True,
        accepted=_has_circuit,
    ),
    Setting("rules", since=3, absent=MinSum.rules, fingerprint=True),
    Setting(
        "budget",
        Flag(
            int,
            _MOST_USED,
            "accurate: the most iterations of a window in all. It sets the worst case.",
        ),
        since=3,
        absent=MinSum.budget,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_min_sum,
    ),
    Setting("answers", since=3, absent=MinSum.answers, fingerprint=True, applies=_WINDOWED),
    Setting("hint_period", since=3, absent=MinSum.hint_period, fingerprint=True, applies=_WINDOWED),
    Setting(
        "window",
        Flag(int, _ALGORITHM, "accurate, with rounds: rounds that are decoded together."),
        since=3,
        absent=MinSum.window,
        fingerprint=True,
        with_circuit=True,
        applies=_SLIDING,
    ),
    Setting(
        "stride",
        Flag(int, _ALGORITHM, "accurate, with rounds: how many of those are committed each time."),
        since=3,
        absent=MinSum.stride,
        fingerprint=True,
        with_circuit=True,
        applies=_SLIDING,
    ),
    Setting("magnitude_bits", since=3, absent=MinSum.magnitude_bits, fingerprint=True),
    Setting(
        "lanes",
        Flag(int, _AREA, "accurate, with rounds: rounds updated at once. More take more area."),
        since=3,
        absent=Form.lanes,
        with_circuit=True,
        applies=_SLIDING,
    ),
    Setting(
        "dma_batch",
        Flag(bool, _PORTS, "axis-dma: one transfer holds any number of shots, in and out."),
        since=3,
        absent=Form.dma_batch,
        applies=_DMA,
    ),
    Setting(
        "confidence_port",
        Flag(bool, _PORTS, "accurate: the core gives a confidence with each result."),
        since=3,
        absent=Form.confidence_port,
        applies=_ACCURATE,
    ),
    Setting(
        "loadable_priors",
        Flag(bool, _PORTS, "A circuit's core takes new priors through an AXI4-Lite port."),
        since=3,
        absent=Form.loadable_priors,
        with_circuit=True,
        accepted=_has_circuit,
    ),
    Setting(
        "thresholds",
        Flag(
            str,
            _ALGORITHM,
            "A circuit's threshold layers, such as 0,1,1, or none. By default, where they pay.",
        ),
        since=4,
        absent=(),
        notation=NUMBERS,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_circuit,
    ),
    Setting("doubts", since=4, absent=ThresholdLayers.doubts, fingerprint=True),
    Setting("median_prior", since=4, absent=MinSum.median_prior, fingerprint=True),
    Setting("strengths", since=4, absent=MinSum.strengths, notation=NUMBERS, fingerprint=True),
    Setting("first_strength", since=4, absent=MinSum.first_strength, fingerprint=True),
    Setting("interleaves", since=4, absent=MinSum.interleaves, fingerprint=True),
    Setting("memory_period", since=4, absent=MinSum.memory_period, fingerprint=True),
    Setting("first_shake", since=4, absent=MinSum.first_shake, fingerprint=True),
    Setting(
        "stream",
        Flag(
            bool,
            _MOST_USED,
            "A circuit with gates, early readouts or any length: give each result when it closes.",
        ),
        since=4,
        absent=False,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_circuit,
    ),
    Setting("bases", since=4, absent=(), notation=LISTS, fingerprint=True),
    Setting("passes", since=4, absent=MinSum.passes, fingerprint=True),
    Setting("trust", since=4, absent=MinSum.trust, fingerprint=True),
    Setting(
        "heralds",
        Flag(
            Heralds,
            _SUBJECT,
            "conditional: a fault's rate is given its herald, as leakage simulators write it.",
        ),
        since=4,
        absent="joint",
        fingerprint=True,
        with_circuit=True,
        accepted=_has_circuit,
    ),
    Setting(
        "soft",
        Flag(
            str,
            _SUBJECT,
            "With --input measurements: for each of 2 or 4 levels, the chance of a misreading.",
        ),
        since=4,
        absent=(),
        notation=CHANCES,
        fingerprint=True,
        with_circuit=True,
        accepted=_has_circuit,
    ),
)

SETTINGS = {row.name: row for row in _ROWS}
FLAGS = {
    row.name: row.flag for panel in PANELS for row in _ROWS if row.flag and row.flag.panel == panel
}
"""The settings that users can give, panel by panel."""
STORED = {row.name: row for row in _ROWS if row.since}
"""The settings that design.json holds as values. The seeds, logicals and circuit are its tables."""
SWITCHES = tuple(name for name, flag in FLAGS.items() if flag.kind is bool)
"""The flags that are on or off."""
WITH_THE_CIRCUIT = tuple(row.name for row in _ROWS if row.with_circuit)


def applies(design: "Design", name: str) -> bool:
    """Whether the setting has an effect on this design."""
    condition = SETTINGS[name].applies
    return condition is None or condition.holds(design)
