"""Commands about accuracy: bench, export and claims."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from frcd.backends import needing_confidence, open_backend
from frcd.boards.top import BAUD
from frcd.cli.bench_text import bench_text
from frcd.cli.console import report, table
from frcd.cli.options import (
    Backend,
    Baud,
    CleanRounds,
    Folder,
    Json,
    Port,
    Rate,
    Seed,
    check_outputs,
    check_rate,
    typed,
    with_design,
    write_outputs,
)
from frcd.cli.pace_text import note_whole_shots
from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_range, excerpt, require
from frcd.gen.design.rungs import words
from frcd.gen.emit.conditions_text import readout_summary
from frcd.gen.formats.matrices.write import WriteFormat
from frcd.gen.store.folders import circuit_files, export_files
from frcd.gen.store.source import Source
from frcd.sim.compare import plots
from frcd.sim.compare.benchmark import Benchmark, default_peer_shots, summary
from frcd.sim.compare.contender import CIRCUIT_DECODERS, DECODERS, OURS, Point, check_decoder
from frcd.sim.compare.noise import Experiment
from frcd.sim.search.claims import reproduce

__all__ = ["bench", "claims", "export"]

log = logging.getLogger(__name__)

_DECODERS = ["frcd", "bposd-serial", "bplsd-serial"]
_CIRCUIT_DECODERS = ["frcd", "bposd-quick", "bposd"]


def _listed(texts: list[str] | None, kind: type, option: str) -> list[Any]:
    """The values of an option that may be repeated, or hold a list with commas."""
    values = []
    for word in words(" ".join(texts or [])):
        try:
            values.append(kind(word))
        except ValueError:
            raise FrcdError(f"{option} cannot be {excerpt(word)}") from None
    return list(dict.fromkeys(values))


def _points(
    rates: list[str] | None, weights: list[str] | None, experiment: Experiment
) -> list[Point]:
    if experiment.design.circuit:
        if rates or weights or experiment.clean_rounds is not None:
            raise FrcdError(
                "a circuit has its own noise: leave out --p, --weight and --clean-rounds"
            )
        return [Point("scale", 1.0)]
    if rates and weights:
        raise FrcdError("give --p or --weight, not both")
    points = [Point("weight", weight) for weight in _listed(weights, int, "--weight")]
    for point in points:
        check_range("--weight", point.value, 1, min(experiment.model.faults, 1000))
    listed = _listed(rates, float, "--p") or [0.001, 0.003, 0.01]
    return points or [Point("p", check_rate(p)) for p in listed]


def _check_discards(rows: list[dict[str, Any]], *, drawn: bool) -> None:
    """Shots that an earlier release stored have no confidence, nor have those of some boards."""
    if drawn and not any("discards" in row for row in rows):
        raise FrcdError(
            "no shot has a confidence to draw: take more --shots than the CSV holds, or build the "
            "board with --confidence-port"
        )
    for row in rows:
        if "discards" in row and (rated := row["discards"][0]["kept"]) < row["shots"]:
            log.warning(
                "%s: the discards are of the %d shots that have a confidence, out of %d",
                *(row["decoder"], rated, row["shots"]),
            )


@with_design
def bench(
    source: Source,
    rates: Annotated[
        list[str] | None, typer.Option("-p", "--p", help="Rates.", show_default="0.001,0.003,0.01")
    ] = None,
    weights: Annotated[list[str] | None, typer.Option("--weight", help="Error weights.")] = None,
    decoders: Annotated[
        list[str] | None,
        typer.Option(
            help=f"{', '.join(DECODERS)}. On a circuit: {', '.join(CIRCUIT_DECODERS)}.",
            show_default=f"{','.join(_DECODERS)}; on a circuit {','.join(_CIRCUIT_DECODERS)}",
        ),
    ] = None,
    shots: Annotated[int, typer.Option(min=1, help="Shots at each point.")] = 100_000,
    peer_shots: Annotated[
        int | None, typer.Option(min=1, help="Give the peers only the first N shots.")
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option("-o", "--out", "--csv", help="sinter's CSV. A run resumes from it."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="A .png, .svg or .pdf to draw.")] = None,
    discard_plot: Annotated[
        Path | None, typer.Option(help="accurate: draw failures against the shots discarded.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, max=1024, show_default="all cores")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler.")] = None,
    clean_rounds: CleanRounds = None,
    round_period: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=limits.ROUND_PERIOD,
            help="accurate: cycles between rounds, for the reaction and the backlog.",
        ),
    ] = None,
    seed: Seed = 0,
    backend: Backend = "model",
    port: Port = None,
    baud: Baud = BAUD,
    as_json: Json = False,
) -> None:
    """Measure failure rates and speed beside other decoders, on the same shots."""
    source = needing_confidence(source, backend) if discard_plot else source
    if source.design.readout and backend != "model":
        cure = "use the model" if source.design.soft else "add --input detectors"
        raise FrcdError(
            f"bench samples detectors, and this core takes measurements: {cure}, or "
            "give frcd decode the records of stim sample"
        )
    source = replace(source, design=source.design.on_detectors())
    design, experiment = source.design, Experiment(source.design, clean_rounds)
    points = _points(rates, weights, experiment)
    names = _listed(decoders, str, "--decoders")
    names = names or (_CIRCUIT_DECODERS if design.circuit else _DECODERS)
    for name in names:
        check_decoder(name, design)
    require("sinter", "bench")
    if scheduler:
        require("distributed", "dask")
    if discard_plot and not (design.min_sum and set(names) & set(OURS)):
        raise FrcdError("--discard-plot needs --preset accurate, and frcd among the --decoders")
    check_outputs([csv, plot, discard_plot], source.inputs)
    for path in filter(None, (plot, discard_plot)):
        plots.check_plot(path)
    counts = dict.fromkeys(names, shots)
    for name in counts.keys() - OURS:
        counts[name] = min(shots, peer_shots or default_peer_shots(name, design, shots))
    with open_backend(source, backend, port, baud) as opened:
        front = None if backend == "model" else opened
        benchmark = Benchmark(experiment, points, counts, seed, backend, front)
        rows = [summary(stat) for stat in benchmark.run(csv, workers, scheduler)]
        for row in rows:
            if row["decoder"] == "frcd" and design.preset == "accurate" and "board" not in backend:
                point = Point(points[0].axis, row[points[0].axis])
                row["cycles"] = benchmark.timing(point, opened, round_period)
    if round_period and any(row.get("cycles") for row in rows):
        note_whole_shots(design)
    elif round_period:
        log.warning(
            "--round-period has no effect here: it is for frcd among the --decoders, with an "
            "accurate core that can be built, in the model or a simulator"
        )
    _check_discards(rows, drawn=discard_plot is not None)
    for picture, draw in ((plot, plots.draw_rates), (discard_plot, plots.draw_discards)):
        if picture:
            figure, (panel,) = plots.new_figure(1)
            draw(panel, rows)
            plots.save_figure(figure, picture)
    data: dict[str, Any] = {"noisy_rounds": experiment.noisy_rounds, "results": rows}
    text = bench_text(rows, points[0].axis, experiment.noisy_rounds)
    if design.soft:
        data["readout"] = readout_summary(design.soft)
        text = f"The shots are from {data['readout']}.\n\n{text}"
    report(as_json, data, text)


@with_design
def export(
    source: Source,
    context: typer.Context,
    out: Folder,
    p: Rate = 0.003,
    clean_rounds: CleanRounds = None,
    noise: Annotated[
        Literal["data", "gates"],
        typer.Option(
            help="data: errors on qubits and measurements. gates: a circuit whose gates fail."
        ),
    ] = "data",
    out_format: Annotated[WriteFormat, typer.Option(help="Form of the matrices.")] = "mtx",
    as_json: Json = False,
) -> None:
    """Write check matrices, logicals, a Stim memory and a program, for both kinds of error.

    For a circuit, write its error model as matrices and in Stim's form.
    """
    design = source.design
    if not design.graph and (idle := typed(context, "p", "clean_rounds", "noise")):
        raise FrcdError(f"a circuit has its own noise: leave out {' and '.join(idle)}")
    gates = noise == "gates"
    if gates and clean_rounds is not None:
        raise FrcdError("a circuit of gates has noise in every round: leave out --clean-rounds")
    if design.graph:
        files = export_files(design, check_rate(p), clean_rounds, out_format, gates=gates)
    else:
        files = circuit_files(design, out_format)
    write_outputs(out, files, source)
    paths = [str(out / name) for name in files]
    report(as_json, {"files": paths}, "\n".join(f"wrote {path}" for path in paths))


def claims(
    quick: Annotated[bool, typer.Option("--quick", help="Small sizes only.")] = False,
    as_json: Json = False,
) -> None:
    """Reproduce the paper's claims: the radius, linear time, logarithmic depth and 0.944 s."""
    found = reproduce(quick=quick)
    tables = (table(list(rows[0]), [list(r.values()) for r in rows]) for rows in found.values())
    report(as_json, found, "\n\n".join(tables))
