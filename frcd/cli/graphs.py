"""Commands about graphs: info, certify, and the `graph` group."""

import logging
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from frcd.boards import flow
from frcd.cli.console import fields, report
from frcd.cli.options import Json, Seed, check_outputs, with_design
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.outputs import write_file
from frcd.gen.codes import construct
from frcd.gen.codes.graph import Graph, Side
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.settings import settings_of
from frcd.gen.design.table import applies
from frcd.gen.emit.circuit_sheet import circuit_summary, detectors_summary, layers_summary
from frcd.gen.emit.conditions_text import conditions_facts
from frcd.gen.emit.program_text import ROUNDS_FROM, closing_delay, closings_summary, excerpted
from frcd.gen.examples import EXAMPLES
from frcd.gen.formats.matrices.write import WriteFormat, format_for, matrix_bytes
from frcd.gen.store.source import Reading, Source, load
from frcd.sim.compare import plots
from frcd.sim.search import certificate, rewire

__all__ = ["certify", "graph", "info"]

log = logging.getLogger(__name__)

graph = typer.Typer(no_args_is_help=True, help="Construct, improve or convert a seed graph.")

Bits = Annotated[int, typer.Option(help="Columns of the matrix.")]
BitDegree = Annotated[int, typer.Option(help="Ones in each column.")]
CheckDegree = Annotated[int, typer.Option(help="Ones in each row.")]
Out = Annotated[Path, typer.Option("-o", "--out", help="File to write; - is standard output.")]
OutFormat = Annotated[WriteFormat | None, typer.Option(help="By default the extension decides.")]
STDOUT = Path("-")


def _degrees(side: Side) -> str:
    counts = sorted(Counter(side.degrees).items())
    return ", ".join(f"{count} of degree {degree}" for degree, count in counts)


def _seed_facts(made: Graph) -> tuple[dict[str, Any], dict[str, object]]:
    data = {"checks": made.checks, "bits": made.bits, "edges": made.edges, "rank": made.rank}
    text: dict[str, object] = {
        "matrix": f"{made.checks} checks x {made.bits} bits, {made.edges} ones, rank {made.rank}",
        "bits": _degrees(made.a),
        "checks": _degrees(made.b),
        "4-cycles": "yes" if made.has_four_cycles else "none",
        "fingerprint": made.fingerprint,
    }
    return {**data, "four_cycles": made.has_four_cycles, "fingerprint": made.fingerprint}, text


def _facts(code: ProductCode) -> tuple[dict[str, Any], dict[str, object]]:
    """The same facts twice: with the keys of `--json`, and with labels for people."""
    data, text = _seed_facts(code.graph)
    if code.second:
        data["second"], more = _seed_facts(code.second)
        text |= {f"second {key}": value for key, value in more.items()}
    data |= {"qubits": code.qubits, "logicals": code.logicals, "syndrome_bits": code.syndrome_bits}
    text["code"] = f"[[{code.qubits},{code.logicals}]], {code.syndrome_bits} syndrome bits"
    return data, text


def _circuit_facts(circuit: ErrorModel) -> tuple[dict[str, Any], dict[str, object]]:
    """The same facts twice: with the keys of `--json`, and with labels for people."""
    data: dict[str, Any] = {"rounds": circuit.rounds, "detectors": circuit.detectors}
    data |= {"faults_a_round": len(circuit.faults), "checks_a_round": circuit.checks}
    data |= {"span": circuit.span, "detectors_used": circuit.used}
    data |= {"detectors_skipped": circuit.detectors - circuit.used}
    data["skipped"] = dict(circuit.skipped)
    data["rounds_from"] = circuit.program.rounds_from if circuit.program else "errors"
    text: dict[str, object] = {"circuit": circuit_summary(circuit)}
    text["rounds from"] = ROUNDS_FROM[data["rounds_from"]]
    text["detectors"] = detectors_summary(circuit)
    return data, text


def _core_facts(design: Design) -> tuple[dict[str, Any], str]:
    try:
        area, fits = flow.estimated_fit(design)
    except FrcdError as error:
        return {"fits": [], "refused": str(error)}, str(error)
    names = [name for name, fit in fits.items() if fit]
    verdict = ", ".join(f"{name} {'yes' if fit else 'no'}" for name, fit in fits.items())
    size = f"{round(area.luts, -3):,} LUTs and {area.brams:,} block RAMs"
    text = f"by an estimate, {size}{'' if names else ' or more'}. It fits: {verdict}"
    return {"fits": names, "luts": area.luts, "brams": area.brams}, text


def _program_facts(design: Design) -> tuple[dict[str, Any], dict[str, object]]:
    circuit, program = design.circuit, design.program
    assert circuit
    assert program
    schedule, counts = circuit.kind_schedule, circuit.kind_schedule.counts()
    kinds = [
        {"rounds": counts[at], "faults": len(rates) - rates.count(0), "closes": gate.closes}
        for at, (rates, gate) in enumerate(circuit.kinds)
    ]
    closes = {k: index for index, observables in program.readiness() for k in observables}
    data = {
        "kinds": kinds,
        "schedule": schedule.text(),
        "closes": [closes[k] for k in sorted(closes)],
    }
    sizes = ", ".join(f"{each['faults']:,}" for each in kinds)
    return data, {
        "kinds of round": excerpted(f"{len(kinds)}, whose faults are {sizes}", "--json has all"),
        "schedule": excerpted(schedule.text(), "--json has all"),
        "observables close": closings_summary(design),
        "they are given": closing_delay(design),
    }


@with_design
def info(source: Source, as_json: Json = False) -> None:
    """Show the graph or the circuit as it was read, and the decoder's settings."""
    design, settings = source.design, settings_of(source.design)
    data, text = _facts(design.code) if design.graph else ({}, {})
    if "rows" in (read := source.as_read):
        text = {"read as": f"{read['format']}, {read['rows']} x {read['columns']}"} | text
    if design.circuit:
        data["circuit"], more = _circuit_facts(design.circuit)
        facts, conditions = conditions_facts(design)
        data["circuit"], text = data["circuit"] | facts, text | more | conditions
    if design.program:
        facts, more = _program_facts(design)
        data["circuit"], text = data["circuit"] | facts, text | more
    if design.readout:
        data["circuit"]["measurements"] = design.input_bits
        text["input"] = (
            f"{design.input_bits:,} measurements, up to {design.readout.width:,} a round"
        )
    shown = ["preset", "beta", "layers", "sweeps", "rungs_a", *["rungs_b"] * (not design.invert_b)]
    shown += ["peel_layers", "errors", "output", "iterations", "retries", "budget"]
    for key in [*shown, "window", "stride", "lanes"]:
        if (value := settings.get(key)) and applies(design, key):
            text[key] = " ".join(value) if isinstance(value, list) else value
    if design.circuit:
        text["thresholds"] = layers_summary(design)
    if design.observables:
        basis = "your logicals" if design.logicals else "in frcd's own basis"
        text["observables"] = (
            f"{design.observables}, {'as in the circuit' if design.circuit else basis}"
        )
    if design.windowed:
        data["core"], text["core"] = _core_facts(design)
    text["design fingerprint"] = design.fingerprint
    data |= {"observables": design.observables, "user_logicals": design.logicals is not None}
    data |= {"as_read": source.as_read, "design_fingerprint": design.fingerprint}
    report(as_json, data | {"settings": settings}, fields(text))


def _check_seed(source: Source, command: str) -> None:
    if not source.design.graph:
        raise FrcdError(
            f"frcd {command} works on the seed graph of a hypergraph product, and this design has "
            "only a circuit: give the seed as DESIGN. frcd info, bench, tune and export take a "
            "circuit alone"
        )


def _certificate_text(found: certificate.Certificate, two_seeds: bool) -> str:
    proved: dict[str, object] = {"girth": found.girth or "no cycles"}
    for key, d in found.distances.items():
        if d:
            value = f"{d.low}" if d.exact else f"between {d.low} and {d.high} (bounds)"
            proved[key.replace("_", " ")] = value
    for name, side in zip(("bits", "checks"), found.expansion, strict=True):
        # Theorem 1 has no use for sizes past the first that loses a third. The JSON has them all.
        worst = [side.worst_up_to(size) for size in range(1, side.size + 1)]
        worst = worst[: 1 + sum(3 * each.loss < 1 for each in worst)]
        losses = ", ".join(f"{each.loss} at size {size}" for size, each in enumerate(worst, 1))
        proved[f"worst loss of {name}"] = f"{losses}, by the set {list(worst[-1].vertices)}"
    proved["certified radius"] = "0: Theorem 1 guarantees nothing" + " for two seeds" * two_seeds
    if g := found.guarantee:
        options = f"--beta {g.beta} --layers {g.layers} --peel-layers {g.peel_layers}"
        proved["certified radius"] = f"{g.radius}, by Theorem 1, with --preset paper {options}"
    radius = found.radius
    proved["this design's radius"] = f"{'' if radius.exact else 'at least '}{radius.at_least}"
    if radius.witness:
        proved["it fails on qubits"] = list(radius.witness)
    sampled = {f"weight {w}": f"no failure in {n:,} errors" for w, n in radius.sampled.items()}
    return f"Proved\n{fields(proved)}" + (f"\n\nSampled\n{fields(sampled)}" if sampled else "")


@with_design
def certify(
    source: Source,
    seconds: Annotated[int, typer.Option(min=1, help="Roughly how long to enumerate.")] = 20,
    plot: Annotated[Path | None, typer.Option(help="Draw the expansion profile here.")] = None,
    as_json: Json = False,
) -> None:
    """Prove girth, distance, expansion and Theorem 1's radius, and measure the design's radius."""
    _check_seed(source, "certify")
    if source.design.circuit:
        log.warning("this is about the code and perfect syndromes: the circuit plays no part")
    if plot:
        plots.check_plot(plot)
    check_outputs([plot], source.inputs)
    found = certificate.certify(source.design, seconds)
    if plot:
        figure, (panel,) = plots.new_figure(1)
        plots.draw_expansion(panel, found.expansion)
        plots.save_figure(figure, plot)
    report(as_json, found.as_json(), _certificate_text(found, bool(source.design.second)))


def _write(made: Graph, out: Path, form: WriteFormat | None, as_json: bool, **more: object) -> None:
    data, text = _facts(ProductCode(made))
    if out == STDOUT and as_json:
        raise FrcdError("--json needs standard output for itself: give -o FILE")
    write_file(out, matrix_bytes(made.matrix, form or format_for(out)))
    if out == STDOUT:
        print(fields(text | more), file=sys.stderr)
    else:
        report(as_json, data | more, fields(text | more))


@graph.command()
def random(
    bits: Bits,
    bit_degree: BitDegree = 3,
    check_degree: CheckDegree = 4,
    seed: Seed = 0,
    out: Out = STDOUT,
    out_format: OutFormat = None,
    as_json: Json = False,
) -> None:
    """A random biregular graph with no 4-cycle."""
    _write(
        construct.random_biregular(bits, bit_degree, check_degree, seed), out, out_format, as_json
    )


@graph.command()
def peg(
    bits: Bits,
    bit_degree: BitDegree = 3,
    checks: Annotated[
        int | None, typer.Option(help="Rows.", show_default="3/4 of the bits")
    ] = None,
    seed: Seed = 0,
    out: Out = STDOUT,
    out_format: OutFormat = None,
    as_json: Json = False,
) -> None:
    """A graph of large girth, by progressive edge growth."""
    rows = 3 * bits // 4 if checks is None else checks
    _write(
        construct.progressive_edge_growth(bits, rows, bit_degree, seed), out, out_format, as_json
    )


@graph.command()
def plane(
    order: Annotated[int, typer.Option(help="A prime power.")],
    out: Out = STDOUT,
    out_format: OutFormat = None,
    as_json: Json = False,
) -> None:
    """The points and lines of a projective plane."""
    _write(construct.projective_plane(order), out, out_format, as_json)


@graph.command()
def cyclic(
    bits: Bits,
    polynomial: Annotated[str, typer.Option(help="1+x is a ring, 1+x+x^3 La-cross.")] = "1+x",
    periodic: Annotated[bool, typer.Option("--periodic/--open", help="Wrap around.")] = True,
    out: Out = STDOUT,
    out_format: OutFormat = None,
    as_json: Json = False,
) -> None:
    """The shifts of a polynomial."""
    _write(construct.cyclic(bits, polynomial, periodic=periodic), out, out_format, as_json)


@graph.command("search")
@with_design
def improve(
    source: Source,
    steps: Annotated[int, typer.Option(min=1, help="Edge swaps to try.")] = 20_000,
    distance: Annotated[int | None, typer.Option(min=1, help="Least distance to accept.")] = None,
    seed: Seed = 0,
    out: Out = STDOUT,
    out_format: OutFormat = None,
    as_json: Json = False,
) -> None:
    """Rewire a graph so that it has fewer trapping sets for this decoder."""
    _check_seed(source, "graph search")
    check_outputs([out], [*source.extras])
    found = rewire.search(source.design, steps=steps, seed=seed, distance=distance)
    counts = {"trapping_sets_before": found.before, "trapping_sets_after": found.after}
    _write(found.graph, out, out_format, as_json, distance=found.distance, **counts)


@graph.command()
@with_design
def convert(
    source: Source, out: Out = STDOUT, out_format: OutFormat = None, as_json: Json = False
) -> None:
    """Write a design's seed matrix in another form."""
    _check_seed(source, "graph convert")
    if source.design.second:
        raise FrcdError("this code has two seeds, and a file holds one: frcd export writes both")
    check_outputs([out], [*source.extras])
    _write(source.design.code.graph, out, out_format, as_json)


@graph.command()
def examples(as_json: Json = False) -> None:
    """List the named graphs that any command takes as DESIGN."""
    facts = {
        name: _facts(load(path, {}, Reading("alist")).design.code)
        for name, path in EXAMPLES.items()
    }
    lines = {name: f"{text['code']}; {text['matrix']}" for name, (_, text) in facts.items()}
    report(as_json, {name: data for name, (data, _) in facts.items()}, fields(lines))
