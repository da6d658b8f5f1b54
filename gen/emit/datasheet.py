"""The data sheet of one core, in Markdown."""

from collections.abc import Mapping
from typing import Any

from frcd.gen.design.design import Design
from frcd.gen.design.settings import settings_of
from frcd.gen.design.table import applies
from frcd.gen.emit import hardware
from frcd.gen.emit.circuit_sheet import circuit_sections, layers_summary, markdown_table
from frcd.gen.emit.ports import Pin, Ports
from frcd.gen.emit.timing_text import (
    PERIOD_COLUMNS,
    SPREAD,
    period_cells,
    spread_cells,
    sustained_text,
)
from frcd.gen.emit.verilog import describe
from frcd.hw.bus.axis import closed_at
from frcd.hw.cores.accurate.single import SingleLayout
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout

__all__ = ["SPENT_ON", "datasheet"]

SPENT_ON = {
    "layers": "the threshold layers",
    "checks": "updating checks",
    "pauses": "pauses, while a fault is in the pipeline",
    "triggers": "lowering priors by their triggers",
    "priors": "loading priors",
    "memory": "the biases of retries",
    "answers": "reading and weighing answers",
    "commit": "committing faults",
    "hints": "finding hints",
    "lines": "the line stage and the paper's decoder",
    "rounds": "taking rounds in and answering them",
}
"""What a windowed core spends its clocks on."""


def _typical(design: Design, timing: Mapping[str, Any]) -> list[str]:
    names = {"round": "a round of these shots"}
    names |= {"last_round_to_result": "from the last round to the result, with no backlog"}
    spread = ([name, *spread_cells(timing[kind])] for kind, name in names.items())
    backlog = (period_cells(timing, each) for each in timing["backlog"])
    spent = ([text, n] for key, text in SPENT_ON.items() if (n := timing["spent_a_round"].get(key)))
    cut = (
        f" The design's shots have {design.rounds:,} rounds and may meet a deeper backlog, so go "
        "by the chance of a full queue."
    ) * (timing["rounds"] < design.rounds)
    return [
        "",
        f"With the circuit's own noise, on {timing['shots']} shots of {timing['rounds']:,} rounds "
        "in the model, whose counts for the raw ports are slightly high. `frcd bench` takes more "
        "shots, and any `--round-period`.",
        "",
        f"**Sustained cycles a round**: {sustained_text(timing)}. The core cannot keep up with "
        "rounds that come more often.",
        "",
        *markdown_table(["Cycles", *map(str.capitalize, SPREAD.values())], spread),
        "",
        "Below, those shots follow each other without a pause. The reaction is the cycles from "
        f"when a shot's last round is due until its result, with its wait in the queue.{cut}",
        "",
        *markdown_table(list(map(str.capitalize, PERIOD_COLUMNS)), backlog),
        "",
        *markdown_table(["Spent on", "Mean cycles a round"], spent),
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
        if design.circuit:
            lines.append(f"- Threshold layers: {layers_summary(design)}.")
        lines += [
            f"- At worst a round takes **{streams.period} cycles**, averaged over the rounds "
            f"that share a window, which then takes all its "
            f"{design.network.settings.most_iterations} iterations. A smaller `--budget` lowers "
            "that.",
            f"- From the last round to the result takes at most {layout.ending + forming} "
            "cycles on the raw ports, once the rounds before it have been answered.",
            f"- {design.form.queue} rounds can wait behind the one in hand. A full queue holds "
            f"`{ports.pins['in_ready'].port}` low, and no round is ever dropped.",
        ]
    lines.append("- `frcd synth` turns cycles into nanoseconds for a device.")
    return lines + (_typical(design, timing) if timing else [])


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
    assert design.readout
    words, bits = hardware.raw_streams(design), design.readout.bits
    held = f"its measurement {words.in_width}w + b"
    if design.soft:
        held = (
            f"its bit {words.in_width}w + b. Measurement i has its value in bit {bits}i, and its "
            f"level in the {'next bit' if bits == 2 else 'next two bits, the low one first'}"
        )
    return [
        f"- A round is {words.in_words} word{'s' * (words.in_words > 1)}, and bit b of word w is "
        f"{held}. Bits beyond a round's measurements are ignored.",
        "- Bit i of the result is the circuit's observable i, corrected, once that has closed."
        if design.program
        else "- Bit i of a shot's last result is the circuit's observable i, corrected. It is "
        "0 where the memory held. Earlier results have only the flips that are predicted so far.",
    ]


def _order(design: Design, ports: Ports) -> list[str]:
    order = _product_order if design.graph and not design.split else _plain_order
    order = _measured_order if design.readout else order
    streams, lines = ports.streams, order(design)
    if design.form.interface == "axis-dma":
        lines.append(
            "- Each output word starts with a status byte: bit 0 is `ok`, bit 1 marks a malformed "
            "packet, bit 2 ends the shot, and bits 3 and 4 are the accurate preset's step."
            + " A second byte is the confidence, from 0 to 255."
            * design.gives_confidence
        )
        lines.append(
            "- A transfer holds any number of packets, each padded with zeros to whole beats. "
            "Their results come back as one transfer, so `tlast` ends only the last of them."
            if design.form.dma_batch
            else "- Send each round as a transfer of its own, padded with zeros. A buffer of "
            "several rounds with one `tlast` gives one void result, and needs `--dma-batch`."
        )
    if design.form.has_packets:
        batch = design.form.dma_batch and design.form.interface == "axis-dma"
        lines.append(
            f"- Each word starts on a new beat, low bits first. An input packet has "
            f"{streams.in_words} beats and a result {streams.out_words}. A packet "
            f"{'that is cut short' if batch else 'of another length'} "
            "still gives one result, marked as malformed."
        )
    held = "measurements" if design.readout else "detection events"
    if ports.closed_bits:
        at = closed_at(hardware.raw_streams(design))
        after = " after the status" * (design.form.interface == "axis-dma")
        lines.append(f"- `out_closed` follows the data in a result, from bit {at}{after} on.")
    if design.program:
        return [*lines, f"- A shot is {design.rounds:,} rounds of {held}, and each gets a result."]
    if design.rounds > 1:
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
        f"| {key} | {' '.join(map(str, value)) if isinstance(value, list) else value} |"
        for key, value in settings_of(design).items()
        if value not in (None, []) and applies(design, key) and key != "bases"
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
        *circuit_sections(design),
        ["## Settings"],
        ["| Setting | Value |", "|---|---|", *settings],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"
