"""Decoding shots with the real Verilog, in a test bench that needs no Python while it runs."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.errors import FrcdError
from frcd.gen.base.process import child, run, workspace
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.network import PriorSet
from frcd.gen.emit.ports import Ports
from frcd.gen.formats.priors import priors_file
from frcd.hw.bus.axis import CONFIDENCE_AT, status_bits
from frcd.hw.bus.registers import load_writes
from frcd.hw.plan import Streams
from frcd.sim.compare.pace import overlap_of
from frcd.sim.compare.queueing import Timetable
from frcd.sim.models.results import OPEN, Feed, Results, Streaming
from frcd.sim.rtl.simulators import Simulator, icarus, verilate

__all__ = ["simulate"]

_HERE = Path(__file__).parent
# Verilator formats only this many bits at once.
_CHUNK_BITS = 512
# A record has `ok`, the step and the confidence after the data. These are their bits in a status.
_STATUS_PLACES = [0, 3, 4, *range(CONFIDENCE_AT, status_bits(True))]


def _chunk(streams: Streams) -> tuple[int, int, int]:
    """The bits of a record, of a chunk of it, and of all its chunks."""
    bits = streams.out_width + len(_STATUS_PLACES) + streams.closed_width
    chunk = min(_CHUNK_BITS, -(-bits // 8) * 8)
    return bits, chunk, -(-bits // chunk) * chunk


class _Simulation:
    """A compiled harness, which `command` runs in any folder. It first makes the `writes`."""

    def __init__(
        self,
        ports: Ports,
        simulator: str,
        command: list[str],
        writes: str,
        timetable: Timetable | None,
    ) -> None:
        self._ports, self._design, self._writes = ports, ports.design, writes
        self._simulator, self._command = simulator, command
        self._timetable = timetable

    def _prepare(self, folder: Path, times: tuple[int, int, int], *, in_pieces: bool) -> None:
        numbers = *times, self._design.program is not None, in_pieces
        (folder / "timetable.hex").write_text("".join(f"{number:x}\n" for number in numbers))
        (folder / "writes.hex").write_text(self._writes)

    def _give(self, folder: Path, rounds: Bits) -> None:
        packed = np.packbits(self._ports.pack(rounds), axis=2, bitorder="little")
        (folder / "in.bin").write_bytes(packed[:, :, ::-1].tobytes())

    def _records(self, folder: Path, count: int) -> tuple[Bits, Bits, Bits]:
        """`count` results, each as its data, its status and its `out_closed`."""
        streams = self._ports.streams
        (used, _, size), words = _chunk(streams), streams.out_words
        try:
            raw = np.frombuffer(bytes.fromhex((folder / "out.hex").read_text()), np.uint8)
        except ValueError:
            raise FrcdError("the core's outputs held unknown (x or z) bits") from None
        if 8 * len(raw) != count * words * size:
            raise FrcdError(
                f"the core gave {8 * len(raw) // size} words where {count * words} were due: run "
                "frcd verify on it"
            )
        records = raw.reshape(count, words, size // 8)[:, :, ::-1]
        bits = np.unpackbits(records, axis=2, count=used, bitorder="little")
        data, status, closed = self._ports.unpack(bits[:, :, : streams.out_width])
        beside = np.split(bits[:, -1, streams.out_width :], [len(_STATUS_PLACES)], axis=1)
        places = [place for place in _STATUS_PLACES if place < status.shape[1]]
        return data, status[:, places] if places else beside[0], np.hstack([closed, beside[1]])

    def _results(self, data: Bits, status: Bits, closed: NDArray | None = None) -> Results:
        ok, low, high = status[:, :3].T
        if not self._ports.streams.varies:
            return Results(data, ok != 0)
        confidence = None
        if self._design.gives_confidence:
            confidence = np.packbits(status[:, 3:], axis=1, bitorder="little")[:, 0]
        return Results(data, ok != 0, low + 2 * high, confidence=confidence, closed=closed)

    def _of_rounds(self, folder: Path, shots: int, rounds: int) -> Results:
        """The results of a program's shots, from those of all their rounds."""
        data, status, closed = (
            each.reshape(shots, rounds, each.shape[1])
            for each in self._records(folder, shots * rounds)
        )
        if (closed[:, :-1] > closed[:, 1:]).any() or (data != closed & data[:, -1:]).any():
            raise FrcdError(
                "an observable changed after it had closed: run frcd verify on the core"
            )
        first = np.where(closed[:, -1], closed.argmax(axis=1), OPEN)
        return self._results(data[:, -1], status[:, -1], first)

    def _run(self, shots: Bits, period: int, due: int, start: int) -> tuple[Results, NDArray]:
        """The first round is `due` at that clock, and the run begins at `start`."""
        design = self._design
        with workspace() as folder:
            self._prepare(folder, (period, due, start), in_pieces=False)
            self._give(folder, shots.reshape(-1, design.round_bits))
            run(self._simulator, self._command, folder)
            if design.program:
                results = self._of_rounds(folder, len(shots), design.rounds)
            else:
                results = self._results(*self._records(folder, len(shots))[:2])
            listed = (folder / "times.txt").read_text().split()
        return results, np.array(listed, np.int64).reshape(-1, design.rounds)

    def _at_full_speed(self, shots: Bits) -> Results:
        results, cycles = self._run(shots, 0, 0, 0)
        return replace(results, cycles=cycles) if self._ports.streams.varies else results

    def __call__(self, shots: Bits) -> Results:
        if (timetable := self._timetable) is None:
            return self._at_full_speed(shots)
        varies, start = self._ports.streams.varies, max(timetable.due, timetable.free)
        results, times = self._run(shots, timetable.period, timetable.due, start)
        # Where the time varies, the first round may be quicker than the overlap. So it waits for
        # the last result of the call before, and the results stay in order.
        overlap = overlap_of(self._design)
        waits = timetable.answered(times, min(0, overlap) if varies else overlap)
        # What a round costs shows only at full speed, where the core never waits for one.
        cycles = self._at_full_speed(shots).cycles if varies else None
        return replace(results, cycles=cycles, waits=waits)

    @contextmanager
    def stream(self) -> Iterator[Feed]:
        """The simulator runs on, and stands still between two pieces."""
        closed, fed = np.full((1, self._design.observables), OPEN), 0

        def wait() -> None:
            assert process.stdout
            if process.stdout.readline().strip() != b"ready":
                raise FrcdError("the core has stopped answering: run frcd verify on it")

        def feed(rounds: Bits) -> Results:
            nonlocal closed, fed
            assert process.stdin
            self._give(folder, rounds)
            with suppress(BrokenPipeError):
                process.stdin.write(b".")
            wait()
            results = self._of_rounds(folder, 1, len(rounds))
            assert results.closed is not None
            closed = np.where(
                (closed == OPEN) & (results.closed != OPEN), fed + results.closed, closed
            )
            fed += len(rounds)
            return replace(results, closed=closed)

        with workspace() as folder:
            self._prepare(folder, (0, 0, 0), in_pieces=True)
            (folder / "in.bin").touch()
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            with child(self._command, cwd=folder, stderr=subprocess.STDOUT, **pipes) as process:
                wait()
                yield feed


@contextmanager
def simulate(
    design: Design,
    verilog: str,
    simulator: Simulator,
    priors: PriorSet | None = None,
    *,
    round_period: int | None = None,
) -> Iterator[Streaming]:
    """Compile `verilog` once, and give a back end that runs it, after loading any `priors`.

    With a `round_period`, rounds are due that far apart, in one timetable over all calls, and
    the results have `waits`. Each call starts the core anew, as late as the call before left it.
    So a backlog carries over, and may grow by the few clocks that taking in one round needs.
    """
    ports, top = Ports(design), f"{design.form.name}_harness"
    timetable = None if round_period is None else Timetable(round_period)
    loads = load_writes(priors_file(design, priors)) if priors else []
    writes = "".join(f"{at:x}{word:08x}\n" for at, word in loads)
    with workspace() as folder:
        chunk = _chunk(ports.streams)[1]
        macros = f"{ports.macros()}`define HARNESS {top}\n`define CHUNK {chunk}\n"
        (folder / "macros.v").write_text(macros)
        (folder / "core.vh").write_text(ports.instance())
        (folder / "core.v").write_text(verilog)
        shutil.copy(_HERE / "harness.v", folder)
        sources = ["macros.v", "harness.v", "core.v"]
        if simulator == "icarus":
            command = [*icarus(folder, sources, [top]), str(folder / "sim.vvp")]
        else:
            command = [str(verilate(folder, sources, top, _HERE / "clock.cpp"))]
        yield _Simulation(ports, simulator, command, writes, timetable)
