"""A C header for the software that drives a core: its sizes, its status bits and its registers."""

import textwrap
from collections.abc import Iterable

from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.verilog import describe
from frcd.gen.formats.priors import priors_file, priors_header
from frcd.hw.bus.axis import CONFIDENCE_AT, closed_at
from frcd.hw.bus.registers import BITS, MEANINGS, Register

__all__ = ["c_header"]

_FUNCTIONS = """\
/* `base` is where the AXI4-Lite port is mapped. */
static inline uint32_t {name}_read(const volatile void *base, uint32_t offset) {{
    return ((const volatile uint32_t *)base)[offset / 4];
}}

static inline void {name}_write(volatile void *base, uint32_t offset, uint32_t word) {{
    ((volatile uint32_t *)base)[offset / 4] = word;
}}

/* Whether these bytes are a whole and undamaged file that `frcd priors` wrote for this design. */
static inline int {name}_priors_valid(const uint8_t *file, uint32_t bytes) {{
    static const uint8_t header[] = {{{header}}};
    uint32_t at, bit, crc = 0xffffffffu;
    if (bytes != {NAME}_PRIORS_BYTES) return 0;
    for (at = 0; at < bytes; at++) {{
        if (at < sizeof header && file[at] != header[at]) return 0;
        crc ^= file[at];
        for (bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1u) * 0xedb88320u;
    }}
    return crc == 0xdebb20e3u; /* What any bytes leave that end with their own CRC-32. */
}}

/* Loads the {NAME}_PRIORS_BYTES bytes of a file from `frcd priors`. Returns 1 if the core took
 * them: each shot that is sent from now on has these priors. Otherwise nothing has changed.
 *
 * The core answers the writes of a load that it refuses with SLVERR, which many processors make a
 * bus fault. So this writes nothing to another design's core, nor while a load waits, nor if the
 * file is not valid. */
static inline int {name}_load_priors(volatile void *base, const uint8_t *file) {{
    uint32_t at;
    if ({name}_read(base, {NAME}_REG_FINGERPRINT_LOW) != (uint32_t){NAME}_FINGERPRINT
        || {name}_read(base, {NAME}_REG_FINGERPRINT_HIGH) != {NAME}_FINGERPRINT >> 32
        || {name}_read(base, {NAME}_REG_STATUS) & {NAME}_STATUS_WAITING
        || !{name}_priors_valid(file, {NAME}_PRIORS_BYTES))
        return 0;
    {name}_write(base, {NAME}_REG_CONTROL, {NAME}_CONTROL_BEGIN);
    for (at = 0; at < {NAME}_PRIORS_BYTES; at += 4)
        {name}_write(base, {NAME}_REG_PRIORS,
                     file[at] | (uint32_t)file[at + 1] << 8 | (uint32_t)file[at + 2] << 16
                         | (uint32_t)file[at + 3] << 24);
    return !({name}_read(base, {NAME}_REG_STATUS) & {NAME}_STATUS_REFUSED);
}}"""


_OBSERVABLE = """\
/* Observable `number` in the bytes of a round's result: 0 or 1 once it has closed, and else -1. */
static inline int {name}_observable(const uint8_t *result, uint32_t number) {{
    uint32_t closed = {NAME}_CLOSED_AT + number, data = {NAME}_DATA_AT + number;
    return result[closed / 8] >> closed % 8 & 1 ? result[data / 8] >> data % 8 & 1 : -1;
}}"""


def _section(design: Design, title: str, rows: Iterable[tuple[str, str, str]]) -> str:
    prefix = design.form.name.upper()
    lines = (f"#define {prefix}_{name} {value} /* {meaning} */" for name, value, meaning in rows)
    return "\n".join([f"/* {title} */", *lines])


def _number(value: int) -> str:
    return f"{value}u" if value < 2**32 else f"UINT64_C({value})"


def _closed(design: Design) -> list[str]:
    """A packet's bytes hold both the observables and `out_closed`. Raw ports have one for each."""
    rows = [("OBSERVABLES", f"{design.observables}u", "bits of the data, and of out_closed")]
    if not design.form.has_packets:
        return [_section(design, "An observable is final once its bit of out_closed is set.", rows)]
    first = 8 * -(-Ports(design).status_bits // 8) * (design.form.interface == "axis-dma")
    closed = first + closed_at(hardware.raw_streams(design))
    rows += [
        ("DATA_AT", f"{first}u", "observable 0"),
        ("CLOSED_AT", f"{closed}u", "its bit of out_closed"),
    ]
    name = design.form.name
    title = "The bits of a result, whose bytes are in the order of tdata, beat after beat."
    return [_section(design, title, rows), _OBSERVABLE.format(name=name, NAME=name.upper())]


def _sizes(design: Design) -> str:
    streams, word = hardware.streams(design), "beat" if design.form.has_packets else "word"
    rows = [
        ("FINGERPRINT", f"UINT64_C(0x{design.fingerprint})", "names what the decoder computes"),
        ("ROUNDS", _number(design.rounds), "of a shot"),
        ("IN_BITS", f"{streams.in_width}u", f"of an input {word}"),
        ("IN_WORDS", f"{streams.in_words}u", f"{word}s of a round"),
        ("OUT_BITS", f"{streams.out_width}u", f"of an output {word}"),
        ("OUT_WORDS", f"{streams.out_words}u", f"{word}s of a round's result"),
        ("LATENCY", f"UINT64_C({min(streams.latency, 2**64 - 1)})", "clock cycles, at worst"),
    ]
    return _section(design, f"The streams. {design.form.name}.md has the bit order.", rows)


def _status(design: Design) -> str:
    dma = design.form.interface == "axis-dma"
    rows = [
        ("RESULT_OK", "0x1u", "the syndrome was cleared"),
        ("RESULT_MALFORMED", "0x2u", "an input packet had the wrong length"),
    ]
    if dma or design.rounds > 1 or design.uses("min_sum"):
        rows.append(("RESULT_END", "0x4u", "this result is the last of its shot"))
    if design.uses("min_sum"):
        rows.append(("RESULT_STEP(status)", "((status) >> 3 & 0x3u)", "the step that answered"))
    if design.gives_confidence:
        value = f"((status) >> {CONFIDENCE_AT} & 0xffu)"
        rows.append(("RESULT_CONFIDENCE(status)", value, "higher where it is more likely right"))
    where = "which starts each output word" if dma else "on m_axis_tuser"
    return _section(design, f"The status of a result, {where}.", rows)


def _registers(design: Design) -> list[str]:
    name, file = design.form.name, priors_file(design)
    places = [(f"REG_{each.name}", f"{each:#04x}u", MEANINGS[each.name]) for each in Register]
    bits = [
        (f"{register.name}_{bit}", f"{int(value):#x}u", MEANINGS[bit])
        for register, kind in BITS.items()
        for bit, value in kind.__members__.items()
    ]
    size = [("PRIORS_BYTES", f"{len(file)}u", "a whole number of words")]
    header = ", ".join(map(str, priors_header(design)))
    return [
        _section(design, "The byte offset of each register. All have 32 bits.", places),
        _section(design, "The bits of STATUS and of CONTROL.", bits),
        _section(design, "The length of a priors file.", size),
        _FUNCTIONS.format(name=name, NAME=name.upper(), header=header),
    ]


def c_header(design: Design) -> str:
    guard = f"{design.form.name.upper()}_H"
    summary = "\n * ".join(textwrap.wrap(f"{describe(design)} Generated by frcd.", 94))
    parts = [f"/* {summary} */", f"#ifndef {guard}\n#define {guard}", "#include <stdint.h>"]
    parts += [_sizes(design), *[_status(design)] * design.form.has_packets]
    if design.program:
        parts += _closed(design)
    if design.form.loadable_priors:
        parts += _registers(design)
    return "\n\n".join([*parts, "#endif"]) + "\n"
