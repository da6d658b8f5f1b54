"""The data sheet of one core, in Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from frcd.gen.design.applies import applies
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import SKIPPED, ErrorModel
from frcd.gen.design.readout import Readout
from frcd.gen.design.settings import settings_of
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Pin, Ports
from frcd.gen.emit.verilog import describe
from frcd.gen.formats.priors import priors_file
from frcd.hw.bus.registers import MEANINGS, Control, Register, Status
from frcd.hw.cores.accurate.single import SingleLayout
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout

__all__ = ["SPENT_ON", "circuit_summary", "datasheet", "detectors_summary"]

SPENT_ON = {
    "checks": "updating checks",
    "pauses": "pauses, while a fault is in the pipeline",
    "priors": "loading priors",
    "memory": "the biases of retries",
    "answers": "reading and weighing answers",
    "commit": "committing faults",
    "hints": "finding hints",
    "lines": "the line stage and the paper's decoder",
    "rounds": "taking rounds in and answering them",
}
"""What a windowed core spends its clocks on."""

# A longer list of detectors is left to design.json.
_LISTED_DETECTORS = 64


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    lines = [header, ["---"] * len(header), *rows]
    return [f"| {' | '.join(map(str, line))} |" for line in lines]


def circuit_summary(circuit: ErrorModel) -> str:
    sizes = f"{circuit.checks:,} checks and {len(circuit.faults):,} faults"
    if circuit.rounds == 1:
        return f"one window of {sizes}, as no rounds repeat"
    return f"{circuit.rounds:,} rounds of {sizes}; a fault spans up to {circuit.span}"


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
    return [*lines, "", *_table(header, rows), *more]


def _measurements(circuit: ErrorModel, readout: Readout, ends_early: bool) -> list[str]:
    """Which of the circuit's measurements the ports take in each round."""
    rows, index, counts = [], 0, readout.counts.tolist()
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
    return [*lines, "", *_table(header, rows), *more]


def _circuit_sections(design: Design) -> list[list[str]]:
    if design.circuit and design.readout:
        ends_early = "in_end" in Ports(design).pins
        return [["## Measurements"], _measurements(design.circuit, design.readout, ends_early)]
    return [["## Detectors"], _detectors(design.circuit)] if design.circuit else []


def _registers(design: Design) -> list[str]:
    rows = [[f"{each:#04x}", each.name, MEANINGS[each.name]] for each in Register]
    rows += [
        ["", f"{kind.__name__.upper()} bit {int(value).bit_length() - 1}, {bit}", MEANINGS[bit]]
        for kind in (Status, Control)
        for bit, value in kind.__members__.items()
    ]
    words = len(priors_file(design, design.network.pages)) // 4
    return [
        f"To load priors, write BEGIN to CONTROL, and then the {words:,} little-endian words of a "
        "file from `frcd priors` to PRIORS. They take effect between two shots, whole or not at "
        f"all. `{design.form.name}.h` has this map, and a function that loads a file.",
        "",
        *_table(["Address", "Register", "Meaning"], rows),
    ]


def _typical(timing: Mapping[str, Any]) -> list[str]:
    names = {"round": "a round", "last_round_to_result": "from the last round to the result"}
    keys = ("mean", "p99", "p999", "longest")
    spread = ([name, *(timing[kind].get(key, "") for key in keys)] for kind, name in names.items())
    backlog = ([each["period"], each["deepest"]] for each in timing["backlog"])
    spent = ([text, n] for key, text in SPENT_ON.items() if (n := timing["spent_a_round"].get(key)))
    return [
        "",
        f"With the circuit's own noise, on {timing['shots']} shots of {timing['rounds']} rounds in "
        "the model, whose counts for the raw ports are slightly high. `frcd bench` takes more "
        "shots, and any `--round-period`.",
        "",
        *_table(["Cycles", "Mean", "99 %", "99.9 %", "Longest"], spread),
        "",
        *_table(["Cycles between rounds", "Deepest backlog (rounds)"], backlog),
        "",
        *_table(["Spent on", "Mean cycles a round"], spent),
    ]


def _varying(design: Design, ports: Ports, timing: Mapping[str, Any] | None) -> list[str]:
    streams, layout = ports.streams, hardware.layout(design)
    forming = hardware.readout_cycles(design)
    lines = [
        f"- Worst case: **{streams.latency} cycles** for a whole shot, for any input. It counts "
        "rising edges from the one that takes the first word to the one that puts the last word on "
        "the outputs, both included, when the core is idle at the start and neither stream pauses.",
    ]
    if isinstance(layout, SingleLayout):
        lines += [
            f"- On the raw ports, a shot that step 1 answers takes {layout.fastest + forming} "
            f"cycles. Each iteration of step 2 adds {layout.iteration}. `frcd bench` gives the "
            "mean.",
            "- The core takes one shot at a time, so results come in order.",
        ]
    elif isinstance(layout, WindowedLayout):
        lines += [
            f"- At worst a round takes **{streams.period} cycles**, averaged over the rounds "
            f"that share a window, which then takes all its {layout.plan.network.budget} "
            "iterations. A smaller `--budget` lowers that.",
            f"- From the last round to the result takes at most {layout.ending + forming} "
            "cycles on the raw ports, once the rounds before it have been answered.",
            f"- {design.form.queue} rounds can wait behind the one in hand. A full queue holds "
            f"`{ports.pins['in_ready'].port}` low, and no round is ever dropped.",
        ]
    lines.append("- `frcd synth` turns cycles into nanoseconds for a device.")
    return lines + (_typical(timing) if timing else [])


def _timing(design: Design, ports: Ports) -> list[str]:
    streams, stalls = ports.streams, "out_ready" in ports.pins
    unit = "round" if design.rounds > 1 else "syndrome"
    lines = [
        f"- Latency: **{streams.latency} cycles** for every input, so this is also the worst case. "
        "It counts rising edges from the one that takes the first word to the one that puts the "
        "last word on the outputs, both included.",
        f"- Shortest {unit} period: **{streams.period} cycle{'s' * (streams.period > 1)}**.",
    ]
    if stalls:
        lines.append(
            "- Both figures hold when the core is idle at the start and neither stream pauses. "
            "A word on offer stays unchanged until it is taken."
        )
    if "in_ready" in ports.pins:
        ready = ports.pins["in_ready"].port
        lines.append(f"- A {unit} that comes too early is held back: `{ready}` stays low.")
    else:
        lines.append("- The core never stalls. Its outputs come from registers.")
    return [*lines, "- `frcd synth` turns cycles into nanoseconds for a device."]


def _product_order(design: Design) -> list[str]:
    """Where the checks and the result lie in the words of a product's core."""
    code, z = design.code, design.errors == "z"
    n1, (m2, n2) = code.graph.bits, code.seeds[1].matrix.shape
    lines = [
        f"- Syndrome entry (a, b) is bit {m2}a + b."
        if z
        else f"- Syndrome entry (b, a) is bit {n2}b + a."
    ]
    if design.output == "correction":
        lines.append(
            f"- Qubit (a, a') is bit {n2}a + a'. Qubit (b, b') is bit {n1 * n2} + {m2}b + b'."
        )
    elif design.circuit:
        lines.append("- Bit i is the circuit's observable i.")
    elif design.logicals:
        lines.append("- Bit i is the parity of the correction with row i of your logicals.")
    else:
        lines.append(f"- Bit i is row i of `observables_{design.errors}` from `frcd export`.")
    if design.form.arch == "folded":
        lines.append(
            f"- Input word b holds the {code.b.checks} entries of check b, with bit a for vertex a."
        )
        kind = "column" if z else "row"
        if design.output == "correction":
            lines.append(
                f"- The output is {code.a.size} words, each a {kind} of the A x A block, then "
                f"{code.a.checks} words, each a {kind} of the B x B block. "
                "Spare high bits are zero."
            )
        elif z and not design.logicals and not design.min_sum:
            first, then = (f"{columns} x {rows}" for rows, columns in code.logical_shapes)
            lines.append(f"- On the port, the {first} and {then} blocks are transposed.")
    if design.form.rows_per_clock > 1 and design.form.arch == "folded":
        lines.append(
            f"- Each word holds {design.form.rows_per_clock} of those rows, the first in its low "
            "bits. The last word of a stream is filled with zeros."
        )
    return lines


def _plain_order(design: Design) -> list[str]:
    words = hardware.layout(design).streams
    lines = ["- Bit i of the result is the circuit's observable i."]
    if words.in_words == 1:
        return ["- Bit c of the input is check c.", *lines]
    checks = (
        f"- A round is {words.in_words} words, and bit b of word w is check {words.in_width}w + b."
    )
    return [f"{checks} Spare high bits are ignored.", *lines]


def _measured_order(design: Design) -> list[str]:
    words = hardware.raw_streams(design)
    return [
        f"- A round is {words.in_words} word{'s' * (words.in_words > 1)}, and bit b of word w is "
        f"its measurement {words.in_width}w + b. Bits beyond a round's measurements are ignored.",
        "- Bit i of a shot's last result is the circuit's observable i, corrected. It is 0 where "
        "the memory held. Earlier results have only the flips that are predicted so far.",
    ]


def _order(design: Design, ports: Ports) -> list[str]:
    order = _measured_order if design.readout else _product_order if design.graph else _plain_order
    streams, lines = ports.streams, order(design)
    if design.form.interface == "axis-dma":
        lines.append(
            "- Each output word starts with a status byte: bit 0 is `ok`, bit 1 marks a malformed "
            "frame, bit 2 ends the shot, and bits 3 and 4 are the accurate preset's step."
            + " A second byte is the confidence, from 0 to 255."
            * design.gives_confidence
        )
        lines.append(
            "- A transfer holds any number of frames, each padded with zeros to whole beats. Their "
            "results come back as one transfer, so `tlast` ends only the last of them."
            if design.form.dma_batch
            else "- Send each round as a transfer of its own, padded with zeros. A buffer of "
            "several rounds with one `tlast` gives one void result, and needs `--dma-batch`."
        )
    if design.form.framed:
        batch = design.form.dma_batch and design.form.interface == "axis-dma"
        lines.append(
            f"- Each word starts on a new beat, low bits first. An input frame has "
            f"{streams.in_words} beats and a result {streams.out_words}. A frame "
            f"{'that is cut short' if batch else 'of another length'} "
            "still gives one result, marked as malformed."
        )
    if design.rounds > 1:
        held = "measurements" if design.readout else "detection events"
        lines.append(
            f"- A shot is {design.rounds} rounds of {held}. Each round's result is the "
            "running frame. After the result that ends the shot, the frame starts from zero."
        )
    if design.windowed and design.rounds > 1:
        lines.append(
            "- Until the shot's last round, the frame lacks the rounds still in the window."
        )
    return lines


def _bits(pin: Pin) -> str:
    return f"[{f'{pin.offset + pin.width - 1}:' * (pin.width > 1)}{pin.offset}]"


def datasheet(design: Design, timing: Mapping[str, Any] | None = None) -> str:
    ports = Ports(design)
    shared = [pin.port for pin in ports.pins.values()]
    table = [
        f"| `{pin.port}{_bits(pin) * (shared.count(pin.port) > 1)}` "
        f"| {'in' if pin.is_input else 'out'} | {pin.width} | {pin.meaning} |"
        for pin in ports.pins.values()
    ]
    settings = [
        f"| {key} | {' '.join(value) if isinstance(value, list) else value} |"
        for key, value in settings_of(design).items()
        if value not in (None, []) and applies(design, key)
    ]
    sections = [
        [f"# {design.form.name}"],
        [f"{describe(design)} Design fingerprint: `{design.fingerprint}`."],
        ["## Timing"],
        _varying(design, ports, timing) if ports.streams.varies else _timing(design, ports),
        ["## Ports"],
        ["| Port | Direction | Bits | Meaning |", "|---|---|---|---|", *table],
        ["## Bit order"],
        _order(design, ports),
        *_circuit_sections(design),
        *([["## Registers"], _registers(design)] if design.form.loadable_priors else []),
        ["## Settings"],
        ["| Setting | Value |", "|---|---|", *settings],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"
