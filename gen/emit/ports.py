"""A design's ports by role, and where each bit of a shot travels on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from amaranth.lib.wiring import In
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits, from_ints
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.hw.bus.axis import CONFIDENCE_AT, STATUS_BITS, closed_at, status_bits
from frcd.hw.bus.lite import LITE, PREFIX
from frcd.hw.plan import CONFIDENCE_BITS, Streams

__all__ = ["Pin", "Ports"]

_PADDING = -1
_CHANNELS = dict.fromkeys(("aw", "wd", "ws", "wv", "wr"), "AXI4-Lite: a write to a register")
_CHANNELS |= dict.fromkeys(("br", "bv"), "AXI4-Lite: the response to a write")
_CHANNELS |= dict.fromkeys(("ar", "rd", "rr", "rv"), "AXI4-Lite: a read of a register")


@dataclass(frozen=True)
class Pin:
    """The part of a port that plays one role. It starts at bit `offset` of the port."""

    port: str
    is_input: bool
    meaning: str
    width: int = 1
    offset: int = 0
    active_low: bool = False


def _pad(rows: NDArray[np.intp], width: int) -> NDArray[np.intp]:
    """Fill each row up to a multiple of `width`."""
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % width)), constant_values=_PADDING)


def _group(rows: NDArray[np.intp], width: int) -> NDArray[np.intp]:
    """Consecutive rows side by side, in words of `width` bits. The last word is filled up."""
    return _pad(rows.reshape(1, -1), width).reshape(-1, width)


@dataclass(frozen=True)
class Ports:
    """Every interface is a stream of words in and one out, with some handshake roles left out."""

    design: Design

    @cached_property
    def streams(self) -> Streams:
        return hardware.streams(self.design)

    @cached_property
    def pins(self) -> dict[str, Pin]:
        design, streams = self.design, self.streams
        axis, rounds, steps = design.form.has_packets, design.rounds > 1, streams.varies
        stalls, dma = axis or design.stalls, design.form.interface == "axis-dma"
        ends = not dma and (rounds or (axis and steps))
        rates = design.gives_confidence and not dma
        takes = "measurements" if design.readout else "syndrome bits"
        # role, whether it exists, its raw port, its AXI port, meaning
        table = [
            ("clk", True, "clk", "aclk", "clock; everything happens on its rising edge"),
            ("rst", True, "rst", "aresetn", f"synchronous reset, active {('high', 'low')[axis]}"),
            ("in_valid", True, "in_valid", "s_axis_tvalid", "a word is on offer"),
            ("in_ready", stalls or rounds, "in_ready", "s_axis_tready", "the word is taken"),
            ("in_data", True, "in_syndrome", "s_axis_tdata", takes),
            ("in_last", axis, "", "s_axis_tlast", "last word of a packet"),
            ("in_keep", dma, "", "s_axis_tkeep", "the bytes that are present"),
            (
                "in_end",
                rounds and not dma,
                "in_end",
                "s_axis_tuser",
                "this round ends its shot early",
            ),
            ("out_valid", True, "out_valid", "m_axis_tvalid", "a word is on offer"),
            ("out_ready", stalls, "out_ready", "m_axis_tready", "the word is taken"),
            ("out_data", True, "out_data", "m_axis_tdata", f"bits of the {design.output}"),
            (
                "out_closed",
                streams.closed_width,
                "out_closed",
                "",
                "the observables that have closed",
            ),
            ("out_last", stalls, "out_last", "m_axis_tlast", "last word of a result"),
            ("out_keep", dma, "", "m_axis_tkeep", "all ones"),
            ("out_ok", not dma, "out_ok", "m_axis_tuser", "the syndrome was cleared"),
            (
                "out_malformed",
                axis and not dma,
                "",
                "m_axis_tuser",
                "an input packet had the wrong length",
            ),
            ("out_end", ends, "out_end", "m_axis_tuser", "this result is the last of its shot"),
            ("out_step", steps and not dma, "out_step", "m_axis_tuser", "the step that answered"),
            ("out_spare", rates and axis, "", "m_axis_tuser", "zero"),
            (
                "out_confidence",
                rates,
                "out_confidence",
                "m_axis_tuser",
                "0 to 255, higher where the result is more likely right",
            ),
        ]
        inputs = {"clk", "rst", "in_valid", "in_data", "in_last", "in_keep", "in_end", "out_ready"}
        widths = {"in_data": streams.in_width, "out_data": streams.out_width, "out_step": 2}
        widths |= dict.fromkeys(("in_keep", "out_keep"), streams.in_width // 8)
        widths |= {"out_spare": CONFIDENCE_AT - STATUS_BITS, "out_confidence": CONFIDENCE_BITS}
        widths["out_closed"] = streams.closed_width
        offsets = {"out_malformed": 1, "out_end": 2, "out_step": 3}
        offsets |= {"out_spare": STATUS_BITS, "out_confidence": CONFIDENCE_AT}
        pins = {
            role: Pin(
                bus if axis else raw,
                role in inputs,
                meaning,
                widths.get(role, 1),
                offsets.get(role, 0) if axis else 0,
                active_low=axis and role == "rst",
            )
            for role, exists, raw, bus, meaning in table
            if exists
        }
        return pins | self.lite

    @cached_property
    def lite(self) -> dict[str, Pin]:
        """The AXI4-Lite port, if there is one. Each role is its port's name."""
        ports = LITE if self.design.form.loadable_priors else {}
        return {
            name: Pin(name, port.flow == In, _CHANNELS[name.removeprefix(PREFIX)[:2]], port.shape)
            for name, port in ports.items()
        }

    def instance(self, label: str = "core") -> str:
        """Verilog that wires the core to nets named for the roles.

        The caller declares them, except for `out_step`, `out_closed`, those that come with a
        confidence, those of `tkeep`, whose input is ones, and those of AXI4-Lite, whose inputs it
        must drive.
        """
        nets: dict[str, list[str]] = {}
        for role, pin in self.pins.items():
            nets.setdefault(pin.port, []).insert(0, "~" * pin.active_low + role)
        joined = {port: n[0] if len(n) == 1 else f"{{{', '.join(n)}}}" for port, n in nets.items()}
        lines = ["wire [1:0] out_step;"]
        for role in filter(
            self.pins.__contains__, ("out_closed", "out_spare", "out_confidence", *LITE)
        ):
            lines.append(f"wire [{self.pins[role].width - 1}:0] {role};")
        if keep := self.pins.get("in_keep"):
            lines += [
                f"wire [{keep.width - 1}:0] out_keep;",
                f"wire [{keep.width - 1}:0] in_keep = ~0;",
            ]
        lines += [f"{self.design.form.name} {label} ("]
        lines += [",\n".join(f"  .{port}({net})" for port, net in joined.items()), ");"]
        # Outputs that this core lacks are constants.
        absent = {"in_ready": 1, "out_last": 1, "out_end": 1, "out_malformed": 0}
        absent |= {"out_ok": 0, "out_step": 0}
        lines += [f"assign {r} = 1'b{v};" for r, v in absent.items() if r not in self.pins]
        return "\n".join(lines) + "\n"

    def macros(self) -> str:
        """Verilog macros with the sizes, the timing, and each optional net or else zeros.

        With AXI4-Lite, LITE is defined, and so are all its inputs and all its outputs as vectors.
        """
        values = vars(self.streams) | {"rounds": f"64'd{self.design.rounds}"}
        values |= {"closed": "out_closed" if self.streams.closed_width else "1'b0"}
        values |= {"stalls": int("out_ready" in self.pins), "round_bound": self.streams.round_bound}
        rates = "out_confidence" in self.pins
        values |= {"confidence": "out_confidence" if rates else "8'd0"}
        values |= {"confidence_bytes": int(rates)}
        for side, is_input in (("in", True), ("out", False)) * bool(self.lite):
            own = [pin for pin in self.lite.values() if pin.is_input == is_input]
            values |= {"lite": 1, f"lite_{side}": f"{{{', '.join(pin.port for pin in own)}}}"}
            values |= {f"lite_{side}_width": sum(pin.width for pin in own)}
        return "".join(f"`define {name.upper()} {value}\n" for name, value in values.items())

    @property
    def status_bits(self) -> int:
        return status_bits(self.design.gives_confidence)

    @property
    def closed_bits(self) -> int:
        """The bits of `out_closed` that travel within the output words."""
        return self.design.observables * (
            bool(self.design.program) and self.design.form.has_packets
        )

    @cached_property
    def feed(self) -> NDArray[np.intp]:
        """[word, bit]: the bit of a round that travels there, or -1."""
        design, width = self.design, self.streams.in_width
        if design.form.arch == "pipelined":
            words = np.arange(design.round_bits)[None]
        else:
            by_rows = design.graph and not (design.readout or design.split)
            order = design.code.syndrome_order if by_rows else np.arange(design.round_bits)
            words = _group(order, hardware.raw_streams(design).in_width)
        return _pad(words, width).reshape(-1, width)

    @cached_property
    def result(self) -> NDArray[np.intp]:
        """[word, bit]: the result bit that travels there, or -1.

        The status is numbered after the result, and then come a program's bits of `out_closed`.
        """
        design, width = self.design, self.streams.out_width
        in_order = design.basis or (design.uses("min_sum") and design.output == "observables")
        if design.form.arch == "pipelined" or in_order:
            words = np.arange(design.result_bits)[None]
        elif design.output == "observables":
            words = design.code.logical_order[None]
        else:
            blocks = design.code.blocks(design.code.qubit_order)
            widest = max(block.shape[1] for block in blocks)
            rows = np.concatenate([_pad(block, widest) for block in blocks])
            words = _group(rows, hardware.layout(design).streams.out_width)
        if self.closed_bits:
            closed = design.result_bits + self.status_bits + words
            words = np.hstack([_pad(words, closed_at(hardware.raw_streams(design))), closed])
        if design.form.interface == "axis-dma":
            status = _pad(design.result_bits + np.arange(self.status_bits)[None], 8)
            words = np.hstack([status.repeat(len(words), axis=0), words])
        return _pad(words, width).reshape(-1, width)

    def pack(self, rounds: Bits) -> Bits:
        """From [round, bit] to the input words, [round, word, bit]."""
        return _spread(rounds, self.feed)

    def expect(self, results: Bits, status: int, closed: Bits | None = None) -> Bits:
        """From [round, bit] to the output words, [round, word, bit]. A program's have `closed`."""
        bits = np.tile(from_ints([status], self.status_bits), (len(results), 1))
        return _spread(
            np.hstack([results, bits, *([] if closed is None else [closed])]), self.result
        )

    def unpack(self, words: Bits) -> list[Bits]:
        """From the output words to [round, bit]: the result, and any status and `out_closed` that
        lie in them."""
        numbers, places = np.unique(self.result, return_index=True)
        bits = np.take(words.reshape(len(words), self.result.size), places[numbers >= 0], axis=1)
        return np.split(bits, [self.design.result_bits, bits.shape[1] - self.closed_bits], axis=1)


def _spread(rows: Bits, places: NDArray[np.intp]) -> Bits:
    return np.take(rows, places, axis=1) & (places != _PADDING)
