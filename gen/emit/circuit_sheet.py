"""The parts of a data sheet that only a circuit's core has."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from frcd.gen.design.design import Design
from frcd.gen.design.error_model import SKIPPED, ErrorModel
from frcd.gen.design.readout import Readout
from frcd.gen.design.schedule import Run
from frcd.gen.emit.conditions_text import conditions_facts
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.program_text import ROUNDS_FROM, closing_delay, excerpted, numbers_text
from frcd.gen.formats.priors import priors_file
from frcd.hw.bus.registers import BITS, MEANINGS, Register

__all__ = [
    "circuit_sections",
    "circuit_summary",
    "detectors_summary",
    "layers_summary",
    "markdown_table",
]

# A longer list of detectors is left to design.json.
_LISTED_DETECTORS = 64


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    lines = [header, ["---"] * len(header), *rows]
    return [f"| {' | '.join(map(str, line))} |" for line in lines]


def circuit_summary(circuit: ErrorModel) -> str:
    sizes = f"{circuit.checks:,} checks and {len(circuit.faults):,} faults"
    if circuit.rounds == 1:
        return f"one window of {sizes}, as no rounds repeat"
    return f"{circuit.rounds:,} rounds of {sizes}; a fault spans up to {circuit.span}"


def layers_summary(design: Design) -> str:
    if not (layers := design.threshold_layers):
        return "none, so min-sum takes every window"
    limit = f"{layers.doubts} doubt{'s' * (layers.doubts != 1)}"
    return f"{','.join(map(str, layers.thresholds))}, with at most {limit} in three rounds"


def detectors_summary(circuit: ErrorModel) -> str:
    reasons = " and ".join(f"{count:,} {SKIPPED[reason]}" for reason, count in circuit.skipped)
    skipped = f"{circuit.detectors - circuit.used:,} skipped" + f" ({reasons})" * bool(reasons)
    return f"{circuit.detectors:,} in all, {circuit.used:,} used, {skipped}"


def _runs(places: Sequence[int | None]) -> str:
    """Such as "0 to 71, none, 75"."""
    runs: list[list[int | None]] = []
    for place in places:
        last = runs[-1][-1] if runs else False
        follows = last is place is None or (type(last) is int and place == last + 1)
        runs[-1].append(place) if follows else runs.append([place])
    texts = [
        f"none for {len(run)}"
        if run[0] is None
        else f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1)
        for run in runs
    ]
    return ", ".join(texts) if len(texts) <= _LISTED_DETECTORS else "see `places` in design.json"


def _detectors(circuit: ErrorModel) -> list[str]:
    """Which of the circuit's detectors the ports take in each round."""
    rows, index, origin = [], 0, 0
    for stretch in circuit.stretches[:_LISTED_DETECTORS]:
        places = [None if place is None else origin + place for place in stretch.places]
        rounds = f"{index}" + f" to {index + stretch.rounds - 1}" * (stretch.rounds > 1)
        rows.append([rounds, _runs(places), stretch.detectors if stretch.rounds > 1 else ""])
        index, origin = index + stretch.rounds, origin + stretch.rounds * stretch.detectors
    header = ["Rounds", "Detectors of checks 0 and up, in the first of them", "Added in each round"]
    lines = [f"- The circuit has {circuit_summary(circuit)}."]
    lines += [f"- Detectors: {detectors_summary(circuit)}. The ports take only those used."]
    lines += ["- Give 0 for a check that has no detector in some round."] * (
        circuit.used < circuit.rounds * circuit.checks
    )
    more = ["", "`stretches` in design.json has the later rounds."] * (index < circuit.rounds)
    return [*lines, "", *markdown_table(header, rows), *more]


def _measurements(circuit: ErrorModel, readout: Readout, ends_early: bool) -> list[str]:
    """Which of the circuit's measurements the ports take in each round."""
    rows, index, counts = [], 0, readout.counts(0, circuit.rounds).tolist()
    for count, run in groupby(counts):
        length, first = len(list(run)), sum(counts[:index])
        rows.append([f"{index}" + f" to {index + length - 1}" * (length > 1), count, first])
        index += length
        if len(rows) == _LISTED_DETECTORS:
            break
    lines = [f"- The circuit has {circuit_summary(circuit)}."]
    lines += [f"- Detectors: {detectors_summary(circuit)}. The core forms those used."]
    lines += [f"- A shot is all its {readout.measurements:,} measurements, in the circuit's order."]
    lines += [
        "- A round that ends its shot early is taken to be measured as the circuit's last is."
    ] * ends_early
    header = ["Rounds", "Measurements in each", "Number of the first in the record"]
    more = ["", "`readout` in design.json has the later rounds."] * (index < circuit.rounds)
    return [*lines, "", *markdown_table(header, rows), *more]


def _schedule(schedule: Run) -> str:
    return f"`{excerpted(schedule.text(), 'design.json has all')}`"


def _program(design: Design) -> list[str]:
    circuit, program = design.circuit, design.program
    assert circuit
    assert program
    listed = program.readiness()
    rows = ([numbers_text(observables), index] for index, observables in listed[:_LISTED_DETECTORS])
    lines = [
        f"- The circuit has {circuit_summary(circuit)}.",
        f"- Its rounds are from {ROUNDS_FROM[program.rounds_from]}. They are of "
        f"{len(circuit.kinds)} kinds, in the schedule {_schedule(circuit.kind_schedule)}.",
        "- An observable closes once its round below is committed. That is "
        f"{closing_delay(design)}, and with the shot's last round at the latest.",
        "- From then on its bit of `out_closed` is set, and its bit of the data never changes "
        "within the shot. Until then both are 0.",
    ]
    lines += [
        f"- A shot that ends early ends as the program's last {circuit.tail} rounds do. "
        "That is right if it only leaves out rounds in which nothing is done."
    ] * ("in_end" in Ports(design).pins)
    more = ["", "`frcd info --json` has the others."] * (len(listed) > _LISTED_DETECTORS)
    return [*lines, "", *markdown_table(["Observables", "Round"], rows), *more]


def _program_input(design: Design) -> list[str]:
    """Which of a program's detectors or measurements the ports take in each round."""
    circuit, readout = design.circuit, design.readout
    assert circuit
    lines = [f"- Detectors: {detectors_summary(circuit)}. The core takes or forms only those used."]
    if readout:
        counts = readout.schedule.renumbered([kind.measurements for kind in readout.kinds])
        return [
            *lines,
            f"- A shot is all its {readout.measurements:,} measurements, in the circuit's order.",
            f"- The numbers of measurements in its rounds are {_schedule(counts)}.",
        ]
    listed = circuit.stretches[:_LISTED_DETECTORS]
    rows = ([at, _runs(each.places), each.detectors] for at, each in enumerate(listed))
    header = ["Stretch", "Detectors of checks 0 and up, less the origin", "Added to the origin"]
    lines += [
        f"- The rounds go through these stretches: {_schedule(circuit.schedule)}. The origin "
        "starts at 0, and moves after each round. Give 0 for a check that has no detector."
    ]
    more = ["", "`stretches` in design.json has the others."] * (
        len(listed) < len(circuit.stretches)
    )
    return [*lines, "", *markdown_table(header, rows), *more]


def _registers(design: Design) -> list[str]:
    rows = [[f"{each:#04x}", each.name, MEANINGS[each.name]] for each in Register]
    rows += [
        ["", f"{register.name} bit {int(value).bit_length() - 1}, {bit}", MEANINGS[bit]]
        for register, kind in BITS.items()
        for bit, value in kind.__members__.items()
    ]
    words = len(priors_file(design)) // 4
    return [
        f"To load priors, write BEGIN to CONTROL, and then the {words:,} little-endian words of a "
        "file from `frcd priors` to PRIORS. They take effect between two shots, whole or not at "
        f"all. `{design.form.name}.h` has this map, and a function that loads a file.",
        "",
        *markdown_table(["Address", "Register", "Meaning"], rows),
    ]


def circuit_sections(design: Design) -> list[list[str]]:
    """Headings and their lines, by turns."""
    if not design.circuit:
        return []
    if design.program:
        title = "## Measurements" if design.readout else "## Detectors"
        sections = [["## Program"], _program(design), [title], _program_input(design)]
    elif not design.readout:
        sections = [["## Detectors"], _detectors(design.circuit)]
    else:
        ends_early = "in_end" in Ports(design).pins
        sections = [["## Measurements"], _measurements(design.circuit, design.readout, ends_early)]
    if design.split:
        facts = conditions_facts(design)[1].items()
        sections += [["## Conditional priors"], [f"- {k.capitalize()}: {v}." for k, v in facts]]
    return sections + (
        [["## Registers"], _registers(design)] if design.form.loadable_priors else []
    )
