"""design.json: a graph and every resolved setting, enough to rebuild the same core and model."""

import json
from pathlib import Path
from typing import Any

from frcd.gen.base.errors import FrcdError, check_range, excerpt
from frcd.gen.codes.graph import Graph
from frcd.gen.design.design import Design
from frcd.gen.design.schedule import Rung, Sweep, parse_beta
from frcd.gen.emit import hardware
from frcd.gen.formats.text import decode_text, parse_json, read_bytes

__all__ = ["DESIGN_FILE", "design_json", "is_design", "parse_design", "read_design", "settings_of"]

DESIGN_FILE = "design.json"
FORMAT = "frcd-design"
VERSION = 1

_LISTS: dict[str, Any] = {"sweeps": Sweep, "rungs_a": Rung, "rungs_b": Rung}
_SETTINGS = [
    *("preset", "peel_layers", "beta", "layers", *_LISTS, "errors", "output", "rounds", "invert_b"),
    *("arch", "interface", "axis_width", "logic_depth", "parallel_rungs", "name"),
]
# Written for other tools to read, and worked out afresh on loading.
_DERIVED = ["fingerprint", "design_fingerprint", "latency_cycles", "period_cycles"]


def settings_of(design: Design) -> dict[str, Any]:
    settings = {key: design.settings.get(key) for key in _SETTINGS}
    settings |= {key: [str(item) for item in settings[key] or ()] for key in _LISTS}
    return settings | {"beta": None if settings["beta"] is None else str(settings["beta"])}


def design_json(design: Design) -> str:
    try:
        streams = hardware.streams(design)
        timing: list[int | None] = [streams.latency, streams.period]
    except FrcdError:  # Too large for this architecture, though the model still runs.
        timing = [None, None]
    derived = zip(_DERIVED, [design.graph.fingerprint, design.fingerprint, *timing], strict=True)
    entries = {"format": FORMAT, "version": VERSION, **settings_of(design), **dict(derived)}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}," for key, value in entries.items()]
    rows = ",\n".join(f"    {list(row)}" for row in design.graph.rows)
    graph = f'  "graph": {{"bits": {design.graph.bits}, "checks": [\n{rows}\n  ]}}'
    return "\n".join(["{", *lines, graph, "}", ""])


def is_design(document: object) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def _graph(entry: Any) -> Graph:
    rows = entry.get("checks") if isinstance(entry, dict) else None
    if not isinstance(rows, list):
        raise FrcdError("graph must hold bits, a number, and checks, a list of lists")
    check_range("graph.bits", entry.get("bits"), 1, 2**31)
    for index, row in enumerate(rows):
        if not isinstance(row, list) or any(type(bit) is not int for bit in row):
            raise FrcdError(f"graph.checks[{index}] must be a list of whole numbers")
    return Graph(entry["bits"], tuple(tuple(sorted(row)) for row in rows))


def parse_design(document: Any) -> Design:
    if not is_design(document):
        raise FrcdError(f'not a design file: it lacks "format": "{FORMAT}"')
    version = document.get("version")
    check_range("version", version, 1, 2**31)
    if version != VERSION:
        raise FrcdError(
            f"the design has format version {version}, and this frcd reads version "
            f"{VERSION}: a newer frcd may read it"
        )
    for key in sorted(document.keys() - {"format", "version", "graph", *_SETTINGS, *_DERIVED}):
        raise FrcdError(f"{excerpt(key)} is not a setting")
    for key in sorted({"graph", *_SETTINGS} - document.keys()):
        raise FrcdError(f"the setting {key} is missing")
    settings = {key: document[key] for key in _SETTINGS}
    for key, kind in _LISTS.items():
        if not isinstance(settings[key], list) or not all(
            isinstance(x, str) for x in settings[key]
        ):
            raise FrcdError(f"{key} must be a list of strings")
        settings[key] = tuple(map(kind.parse, settings[key]))
    if settings["beta"] is not None:
        settings["beta"] = parse_beta(settings["beta"])
    return Design.of(graph=_graph(document["graph"]), **settings)


def read_design(path: Path) -> Design:
    try:
        return parse_design(parse_json(decode_text(read_bytes(path))))
    except FrcdError as error:
        raise FrcdError(f"{path}: {error}") from None
