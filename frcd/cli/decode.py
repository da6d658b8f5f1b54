"""The commands decode and priors."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal, cast

import numpy as np
import typer
from numpy.typing import NDArray

from frcd.backends import NO_CONFIDENCE, needing_confidence, open_backend, read_priors
from frcd.boards.top import BAUD
from frcd.cli.console import fields, report
from frcd.cli.options import Backend, Baud, Json, Port, check_outputs, with_design
from frcd.cli.pace_text import note_pace, pace_text
from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.base.outputs import open_output
from frcd.gen.circuits.rates import priors_for
from frcd.gen.codes.gf2 import Bits
from frcd.gen.formats.levels import with_levels_of
from frcd.gen.formats.pieces import read_pieces
from frcd.gen.formats.priors import priors_crc, priors_file
from frcd.gen.formats.shots import InFormat, ShotFormat, format_shots, read_shots
from frcd.gen.store.source import Source
from frcd.sim.compare.pace import Pace
from frcd.sim.compare.sustained import sustained
from frcd.sim.models.results import Streaming
from frcd.sim.peers.fallback import WithFallback
from frcd.stream import decode_pieces

__all__ = ["decode", "priors"]

log = logging.getLogger(__name__)

_BATCH_BITS = 2**22
# Slow back ends get small batches, so that their progress shows.
_SLOW_BATCH = 256
_PIPE = Path("-")
# With fewer shots, a majority of flagged ones says little.
_TELLING_SHOTS = 4


def _warn_if_misread(shots: int, flagged: int) -> None:
    if shots >= _TELLING_SHOTS and 2 * flagged > shots:
        log.warning(
            "the decoder flagged %d of %d shots. Unless the noise is that high, they are misread: "
            "observables may follow each shot (--appended-observables), or --in-format, --errors, "
            "--rounds or the order of the checks may not be the file's",
            *(flagged, shots),
        )


def _write_numbers(stream: BinaryIO | None, numbers: NDArray | None) -> None:
    if stream and numbers is not None:
        stream.write("".join(f"{number}\n" for number in numbers.tolist()).encode())
        stream.flush()


def _counted(pieces: Iterable[Bits]) -> Iterator[Bits]:
    with progress.task("bits decoded") as advance:
        for piece in pieces:
            yield piece
            advance(len(piece))


@with_design
def decode(
    source: Source,
    shots_in: Annotated[Path, typer.Option("--in", help="Shots; - is standard input.")] = _PIPE,
    out: Annotated[Path, typer.Option("-o", "--out", help="- is standard output.")] = _PIPE,
    status: Annotated[Path | None, typer.Option(help="Gets one ok bit a shot, as 01.")] = None,
    steps: Annotated[
        Path | None, typer.Option(help="accurate: gets each shot's step, 1 to 3, on a line.")
    ] = None,
    confidence: Annotated[
        Path | None, typer.Option(help="Gets each shot's confidence, 0 to 255, on a line.")
    ] = None,
    levels: Annotated[
        Path | None, typer.Option(help="With --soft: each measurement's level, a line a shot.")
    ] = None,
    in_format: Annotated[
        InFormat, typer.Option(help="One of Stim's formats. Gzip and .npy are recognised.")
    ] = "01",
    appended: Annotated[
        bool, typer.Option("--appended-observables", help="Skip the observables after each shot.")
    ] = False,
    out_format: Annotated[ShotFormat, typer.Option(help="One of Stim's formats.")] = "01",
    fallback: Annotated[
        Literal["bposd", "bplsd"] | None, typer.Option(help="Software decoder for flagged shots.")
    ] = None,
    priors: Annotated[
        Path | None, typer.Option(help="Decode with the priors that frcd priors wrote.")
    ] = None,
    round_period: Annotated[
        int | None,
        typer.Option(help="A round is due every N cycles: give the reaction and backlog."),
    ] = None,
    backend: Backend = "model",
    port: Port = None,
    baud: Baud = BAUD,
    as_json: Json = False,
) -> None:
    """Decode shots. Flagged shots are results, not errors."""
    design, piped = source.design, _PIPE in (out, status, steps, confidence)
    if as_json and piped:
        raise FrcdError("--json needs standard output for itself: give --out FILE")
    if steps and design.preset != "accurate":
        raise FrcdError("only --preset accurate has steps: leave out --steps")
    design.check_levels(levels is not None, "--levels")
    if shots_in == levels == _PIPE:
        raise FrcdError("the shots and the levels cannot both be standard input: give --in FILE")
    for path in filter(None, (shots_in, levels)):
        if path != _PIPE and not path.exists():
            raise FrcdError(f"{path}: no such file")
    if fallback:
        require("ldpc", "bench")
    check_outputs([out, status, steps, confidence], [shots_in, levels, priors, *source.inputs])
    pages = read_priors(design, priors) if priors else None
    source = needing_confidence(source, backend) if confidence else source
    if (
        "logicals" in source.given
        and "output" not in source.given
        and design.output != "observables"
    ):
        log.warning("this gives corrections: add --output observables for your logicals' flips")
    in_pieces = design.is_long and not (fallback or round_period)
    if design.is_long and not in_pieces:
        design.check_whole("--fallback" if fallback else "--round-period")
    batch = max(
        1 if design.is_long else 64, _BATCH_BITS // max(design.input_bits, design.result_bits)
    )
    quick = backend == "model" or (backend == "verilator" and not design.windowed)
    batch = batch if quick else min(batch, _SLOW_BATCH)
    prefix, cycles, worst = "L" if design.output == "observables" else "M", 0, 0
    counts: dict[str, Any] = {"shots": 0, "flagged": 0}
    pace = None if round_period is None else Pace(source.design, round_period)
    with ExitStack() as stack:
        opened = open_backend(source, backend, port, baud, pages, round_period)
        decoder = stack.enter_context(opened)
        decoder = WithFallback(design, decoder, fallback) if fallback else decoder
        results = stack.enter_context(open_output(out))
        flags = stack.enter_context(open_output(status)) if status else None
        stepped = stack.enter_context(open_output(steps)) if steps else None
        rated = stack.enter_context(open_output(confidence)) if confidence else None
        advance = stack.enter_context(progress.task("shots decoded"))
        skipped = design.observables * appended
        if in_pieces:
            parts = _counted(read_pieces(shots_in, in_format, design.input_bits, skipped))
        else:
            parts = read_shots(shots_in, in_format, design.input_bits, batch, skipped)
        if levels:
            parts = with_levels_of(parts, levels, design.input_bits, len(design.soft))
        if in_pieces:
            decoded = decode_pieces(design, cast(Streaming, decoder), parts)
        else:
            decoded = (decoder(design.select(shots)).rated() for shots in parts)
        for found in decoded:
            data, ok = found
            if rated and found.confidence is None:
                raise FrcdError(NO_CONFIDENCE)
            results.write(format_shots(data, out_format, prefix))
            results.flush()
            if flags:
                flags.write(format_shots(ok[:, None].astype(np.uint8), "01"))
                flags.flush()
            _write_numbers(rated, found.confidence)
            _write_numbers(stepped, found.step)
            if found.step is not None:
                for step in (1, 2, 3):
                    key = f"step_{step}"
                    counts[key] = counts.get(key, 0) + int((found.step == step).sum())
            if found.cycles is not None:
                cycles += int(found.cycles.sum())
                worst = max(worst, int(found.cycles.sum(axis=1).max()))
            if pace:
                pace.add(found)
            counts["shots"] += len(ok)
            counts["flagged"] += int((~ok).sum())
            advance(len(ok))
    if isinstance(decoder, WithFallback):
        counts["fallback"] = decoder.reached
    if cycles:
        counts |= {"mean_cycles": round(cycles / counts["shots"], 2), "worst_cycles": worst}
    _warn_if_misread(counts["shots"], counts.get("fallback", counts["flagged"]))
    text = ", ".join(f"{key}: {count:,}" for key, count in counts.items())
    if pace:
        times = pace.report() | {"estimated": backend in ("model", "sequential")}
        times |= sustained(source.design, pace.means)
        note_pace(design, times, counts)
        counts, text = counts | times, f"{text}\n{pace_text(times)}"
    if as_json:
        report(as_json, counts, text)
    else:
        print(text, file=sys.stderr)


@with_design
def priors(
    source: Source,
    circuit: Annotated[Path, typer.Option(help="The design's circuit with other error rates.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="File to write.")],
    as_json: Json = False,
) -> None:
    """Write the priors of other error rates, for decode --priors or a core's registers."""
    design = source.design
    design.check_takes_priors("frcd priors")
    if as_json and out == _PIPE:
        raise FrcdError("--json needs standard output for itself: give --out FILE")
    check_outputs([out], [circuit, *source.inputs])
    found = priors_for(design, circuit)
    file, changed = priors_file(design, found), np.not_equal(found.pages, design.network.pages)
    with open_output(out) as stream:
        stream.write(file)
    data = {"file": str(out), "bytes": len(file), "crc": f"{priors_crc(file):08x}"}
    data |= {"priors": changed.size, "changed": int(changed.sum())}
    data["design_fingerprint"] = design.fingerprint
    if out != _PIPE:
        report(as_json, data, fields(data))
