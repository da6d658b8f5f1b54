"""design.json: a code or a circuit with every resolved setting. It needs no other file."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from frcd.gen.base.errors import FrcdError, blaming, check_range, excerpt
from frcd.gen.codes.graph import Graph, Neighbours
from frcd.gen.design.design import Design
from frcd.gen.design.product_faults import ProductFaults
from frcd.gen.design.settings import settings_of
from frcd.gen.design.table import STORED
from frcd.gen.emit import hardware
from frcd.gen.formats.text import decode_text, parse_json, read_bytes
from frcd.gen.store.circuit_entry import circuit_json, parse_circuit
from frcd.gen.store.readout_entry import parse_readout, readout_json
from frcd.gen.store.restart_circuit import parse_restart_circuit, restart_circuit_json

__all__ = ["DESIGN_FILE", "design_json", "is_design", "parse_design", "read_design"]

DESIGN_FILE = "design.json"
FORMAT = "frcd-design"
VERSION = max(row.since or 1 for row in STORED.values())
"""A design is written in the earliest version that can hold it."""

# Written for other tools to read, and worked out afresh on loading.
_DERIVED = ["fingerprint", "design_fingerprint", "latency_cycles", "period_cycles"]


def _lists(rows: Iterable[Iterable[int]]) -> str:
    return "[\n" + ",\n".join(f"    {list(row)}" for row in rows) + "\n  ]"


def _parse_lists(name: str, rows: Any) -> Neighbours:
    if not isinstance(rows, list):
        raise FrcdError(f"{name} must be a list of lists")
    for index, row in enumerate(rows):
        if not isinstance(row, list) or any(type(bit) is not int for bit in row):
            raise FrcdError(f"{name}[{index}] must be a list of whole numbers")
    return tuple(tuple(sorted(row)) for row in rows)


def _graph(graph: Graph) -> str:
    return f'{{"bits": {graph.bits}, "checks": {_lists(graph.rows)}}}'


def _parse_graph(name: str, entry: Any) -> Graph:
    if not isinstance(entry, dict):
        raise FrcdError(f"{name} must hold bits, a number, and checks, a list of lists")
    check_range(f"{name}.bits", entry.get("bits"), 1, 2**31)
    return Graph(entry["bits"], _parse_lists(f"{name}.checks", entry.get("checks")))


# The large parts, each with its writer and its reader. Each may be absent.
_TABLES: dict[str, tuple[Callable[[Any], str], Callable[[str, Any], Any]]] = {
    "graph": (_graph, _parse_graph),
    "second": (_graph, _parse_graph),
    "logicals": (_lists, _parse_lists),
    "readout": (readout_json, parse_readout),
    "part_qubits": (_lists, _parse_lists),
}


def _cycles(design: Design) -> tuple[int, int] | tuple[None, None]:
    try:
        streams = hardware.streams(design)
    except FrcdError:  # Too large for this architecture, though the model still runs.
        return None, None
    latency, period = design.stated_cycles or (0, 0)
    if streams.latency <= latency and streams.period <= period:
        return latency, period
    return streams.latency, streams.period


def design_json(design: Design) -> str:
    code = design.code.fingerprint if design.graph else None
    derived = zip(_DERIVED, [code, design.fingerprint, *_cycles(design)], strict=True)
    settings, given = settings_of(design), design.settings
    # With conditional priors, a product's qubits belong to the faults' parts, and stand apart.
    qubits = () if design.split else design.fault_qubits
    given["part_qubits"] = design.fault_qubits if design.split else ()
    tables = {key: write(given[key]) for key, (write, _) in _TABLES.items() if given[key]}
    if design.circuit and design.min_sum:
        write = circuit_json if design.min_sum.relays else restart_circuit_json
        tables["circuit"] = write(ProductFaults(design.circuit, qubits))
    first = tables.keys() == {"graph"} and design.form.interface != "axis-dma"
    version = max(1 if first else 2, *(STORED[key].since or 1 for key in settings))
    entries = {"format": FORMAT, "version": version, **settings, **dict(derived)}
    texts = {key: json.dumps(value) for key, value in entries.items()} | tables
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in texts.items()) + "\n}\n"


def is_design(document: object) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def _parse_circuit(entry: Any, settings: dict[str, Any]) -> ProductFaults:
    if settings.get("rules", "restart") != "restart":
        return parse_circuit(
            "circuit", entry, product="graph" in settings and "bases" not in settings
        )
    return parse_restart_circuit("circuit", entry, settings)


def _with_stated_cycles(design: Design, document: dict[str, Any]) -> Design:
    """A windowed core may have become quicker since its file was written.

    The file then keeps the bounds that it states, because flow.json names a design by its text.
    """
    latency, period = (document.get(key) for key in ("latency_cycles", "period_cycles"))
    same = document["version"] == 2 and document.get("design_fingerprint") == design.fingerprint
    if same and design.windowed and type(latency) is int and type(period) is int:
        return replace(design, stated_cycles=(latency, period))
    return design


def parse_design(document: Any) -> Design:
    if not is_design(document):
        raise FrcdError(f'not a design file: it lacks "format": "{FORMAT}"')
    version = document.get("version")
    check_range("version", version, 1, 2**31)
    if version > VERSION:
        raise FrcdError(
            f"the design has format version {version}, and this frcd reads up to version "
            f"{VERSION}: a newer frcd may read it"
        )
    known = {"format", "version", "circuit", *_TABLES, *STORED, *_DERIVED}
    for key in sorted(document.keys() - known):
        raise FrcdError(f"{excerpt(key)} is not a setting")
    required = {key for key, row in STORED.items() if row.since == 1}
    required.add("circuit" if "circuit" in document else "graph")
    for key in sorted(required - document.keys()):
        raise FrcdError(f"the setting {key} is missing")
    settings = {
        key: row.notation.from_json(key, document[key])
        for key, row in STORED.items()
        if key in document
    }
    for key, (_, parse) in _TABLES.items():
        if key in document:
            settings[key] = parse(key, document[key])
    if "circuit" in document:
        faults = _parse_circuit(document["circuit"], settings)
        settings |= {
            "circuit": faults.model,
            "fault_qubits": settings.pop("part_qubits", faults.qubits),
        }
        if "readout" in settings:
            settings["readout"].check(faults.model)
    if "part_qubits" in settings or ("soft" in settings and "readout" not in settings):
        raise FrcdError("part_qubits needs a circuit, and soft needs its readout")
    if settings.pop("input", "detectors") != (
        "measurements" if "readout" in settings else "detectors"
    ):
        raise FrcdError('input must be "measurements" with a readout, and else "detectors"')
    if settings.pop("stream", False) is not bool("circuit" in settings and faults.model.program):
        raise FrcdError("stream must be true if the circuit has a program, and else false")
    return _with_stated_cycles(Design.of(**settings), document)


def read_design(path: Path) -> Design:
    with blaming(path):
        return parse_design(parse_json(decode_text(read_bytes(path))))
