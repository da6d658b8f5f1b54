"""The data sheet of one core, in Markdown."""

from frcd.gen.design.design import Design
from frcd.gen.design.stored import settings_of
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.verilog import describe

__all__ = ["datasheet"]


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


def _order(design: Design, ports: Ports) -> list[str]:
    code, streams, z = design.code, ports.streams, design.errors == "z"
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
        elif z and not design.logicals:
            first, then = (f"{columns} x {rows}" for rows, columns in code.logical_shapes)
            lines.append(f"- On the port, the {first} and {then} blocks are transposed.")
    if design.form.interface == "axis":
        lines.append(
            f"- Each word starts on a new beat, low bits first. An input frame has "
            f"{streams.in_words} beats and a result {streams.out_words}. A frame of another length "
            "still gives one result, marked as malformed."
        )
    if design.rounds > 1:
        lines.append(
            f"- A shot is {design.rounds} rounds of detection events. Each round's result is the "
            "running frame. After the result that ends the shot, the frame starts from zero."
        )
    return lines


def datasheet(design: Design) -> str:
    ports = Ports(design)
    shared = [pin.port for pin in ports.pins.values()]
    table = [
        f"| `{pin.port}{f'[{pin.offset}]' * (shared.count(pin.port) > 1)}` "
        f"| {'in' if pin.is_input else 'out'} | {pin.width} | {pin.meaning} |"
        for pin in ports.pins.values()
    ]
    settings = [
        f"| {key} | {' '.join(value) if isinstance(value, list) else value} |"
        for key, value in settings_of(design).items()
        if value not in (None, [])
    ]
    sections = [
        [f"# {design.form.name}"],
        [f"{describe(design)} Design fingerprint: `{design.fingerprint}`."],
        ["## Timing"],
        _timing(design, ports),
        ["## Ports"],
        ["| Port | Direction | Bits | Meaning |", "|---|---|---|---|", *table],
        ["## Bit order"],
        _order(design, ports),
        ["## Settings"],
        ["| Setting | Value |", "|---|---|", *settings],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"
