"""From a graph and the options that a user gave to a design with every setting resolved."""

import logging
import math
from collections.abc import Mapping
from fractions import Fraction
from numbers import Integral
from typing import Any, get_args

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_choice, check_range
from frcd.gen.codes.expansion import quick_expansion
from frcd.gen.codes.graph import Graph, Side, binary_matrix
from frcd.gen.codes.logicals import rows_of
from frcd.gen.codes.product import ErrorKind, ProductCode
from frcd.gen.codes.theorem import best_guarantee
from frcd.gen.design.design import Design, names_of
from frcd.gen.design.form import Form
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.options import Options
from frcd.gen.design.presets import Preset
from frcd.gen.design.readout import Input
from frcd.gen.design.rungs import Rung, Sweep, words
from frcd.gen.design.solvers import FAULT_SETTINGS
from frcd.gen.design.table import FLAGS, SETTINGS
from frcd.gen.design.thresholds.defaults import with_layers
from frcd.gen.design.window_defaults import Size, for_new_budget, window_defaults

__all__ = ["Options", "default_depth", "given_settings", "resolve", "revise"]

log = logging.getLogger(__name__)

# A dense inverse costs |B|^2 gates a row. Past this size, find and peel are the cheaper B side.
_INVERT_CHECKS = 128
# Rows times columns of one substitution layer, up to which each rung gets its own network.
_PARALLEL_CELLS = 160
# Block RAM sets the clock of folded and accurate cores, and this many levels of LUTs just match it.
_FOLDED_DEPTH = 5
# Up to this size, the accurate preset's first step is unrolled.
_UNROLLED_QUBITS = 600


def resolve(graph: Graph, options: Mapping[str, Any]) -> Design:
    """Here `second` is a graph and `logicals` a matrix. Files have been read by now."""
    return _resolve(graph, given_settings(options, graph, None))


def revise(design: Design, options: Mapping[str, Any]) -> Design:
    """A stored design with some options changed. Settings that they do not touch are kept."""
    layers, asked = design.threshold_layers, options.get("thresholds")
    if layers is None and asked is None:
        return _revise(design, options)
    revised = _revise(design.changed(thresholds=()), {**options, "thresholds": None})
    fixed = revised.settings | given_settings({"thresholds": asked}, None, None)
    revised = with_layers(revised, fixed, layers)
    return design if revised == design else revised


def _revise(design: Design, options: Mapping[str, Any]) -> Design:
    if design.readout and options.get("input") == "measurements":
        options = {**options, "input": None}
    if design.soft and options.get("input") == "detectors":
        raise FrcdError(
            "this design has --soft, so it takes measurements: for one that takes detectors, give "
            "the circuit itself as DESIGN"
        )
    for key in ("heralds", "soft"):
        if (value := options.get(key)) is not None:
            own = SETTINGS[key].notation.from_flag(key, value) == getattr(design, key)
            options = {**options, key: None} if own else options
    if design.program and options.get("stream") is False:
        raise FrcdError(
            "this design holds its circuit as a program: for one that does not stream, give the "
            "circuit itself as DESIGN"
        )
    options = {**options, "stream": None} if design.program else options
    given, old = given_settings(options, design.graph, design.second), design.settings
    changes = {key for key, value in given.items() if value != old.get(key)}
    # With two seeds, the other kind of error has the other graphs on its sides.
    new_sides = "second" in changes or (design.second and "errors" in changes)
    new_shape = "rounds" in changes and (design.rounds == 1) != (given["rounds"] == 1)
    new_windows = design.uses("min_sum") and new_shape
    if "arch" in changes:
        given.setdefault("logic_depth", default_depth(given["arch"], design.preset))
    if design.min_sum and design.min_sum.relays and not new_windows:
        followed = for_new_budget(design, given, product=design.uses("stages"))
        given = _with_overlap(design.min_sum, followed | given)
    if design.graph is None or not (new_sides or new_windows or changes & {"preset", "output"}):
        return design.changed(**given)
    # These settings get the defaults of the new design.
    stale = {"graph", "invert_b", "parallel_rungs"}
    if "preset" in changes:
        stale |= _of_the_preset(design, given["preset"])
    if "preset" in changes or new_windows:
        stale |= _of_the_windows(design)
    if new_sides and design.preset != "paper":
        stale |= {key for key, value in _tuned(design.code).items() if old[key] == value}
    return _resolve(design.graph, {k: v for k, v in old.items() if k not in stale} | given)


def _of_the_preset(design: Design, new: str) -> set[str]:
    """The settings of the paper's stages and of the form that do not pass to the `new` preset."""
    presets = design.preset, new
    # The accurate preset has the tuned one's stages, so a schedule passes between the two.
    stale = set(names_of(design.decoder)) if "paper" in presets else set()
    if "accurate" in presets:
        stale |= {"logic_depth", "arch"} if design.form.arch == Form.arch else {"logic_depth"}
    return stale


def _of_the_windows(design: Design) -> set[str]:
    """The settings that were chosen for this design's windows."""
    # Under the relay rules, the lanes and the queue were chosen to suit the window.
    sized = design.min_sum is not None and design.min_sum.relays
    form = (k for k in ("lanes", "queue") if sized or getattr(design.form, k) == getattr(Form, k))
    return {*FAULT_SETTINGS, *form}


def _with_overlap(min_sum: MinSum, given: dict[str, Any]) -> dict[str, Any]:
    """A new window or a new stride alone keeps the overlap of one window with the next."""
    overlap, window, stride = min_sum.window - min_sum.stride, *map(given.get, ("window", "stride"))
    if type(window) is int and stride is None:
        return given | {"stride": max(1, window - overlap)}
    if type(stride) is int and window is None:
        return given | {"window": max(1, min(limits.WINDOW, stride + overlap))}
    return given


def default_depth(arch: object, preset: str = "tuned") -> int:
    return _FOLDED_DEPTH if arch == "folded" or preset == "accurate" else Form.logic_depth


def given_settings(
    options: Mapping[str, Any], graph: Graph | None, second: Graph | None
) -> dict[str, Any]:
    """Options as fields of a design."""
    for key in options.keys() - FLAGS.keys():
        raise FrcdError(f"{key} is not an option; there are {', '.join(FLAGS)}")
    settings: dict[str, Any] = {
        key: int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value
        for key, value in options.items()
        if value is not None
    }
    settings = {k: SETTINGS[k].notation.from_flag(k, value) for k, value in settings.items()}
    if settings.pop("detectors", None):
        raise FrcdError("--detectors chooses among a circuit's detectors: give it with the circuit")
    for key in ("stream", "heralds", "soft"):
        if settings.pop(key, False) is not False:
            raise FrcdError(
                f"--{key} needs the Stim circuit itself: give it as DESIGN, or with --circuit"
            )
    if "input" in settings:
        check_choice("input", settings["input"], get_args(Input))
        if settings.pop("input") == "measurements":
            raise FrcdError(
                "--input measurements needs the Stim circuit itself: give it as DESIGN, or with "
                "--circuit"
            )
        settings["readout"] = None
    if graph is None:
        for key in settings.keys() & {"second", "logicals", "errors"}:
            raise FrcdError(f"--{key} is for a product code, and this design has no seed")
    elif settings.get("second") == graph:
        settings["second"] = None
    if graph and "logicals" in settings:
        qubits = ProductCode(graph, second=settings.get("second", second)).qubits
        matrix = binary_matrix(settings["logicals"])
        if matrix.shape[1] != qubits:
            raise FrcdError(
                f"the logicals have {matrix.shape[1]} columns, and the code has {qubits} qubits"
            )
        settings["logicals"] = rows_of(matrix)
    if "rungs" in settings:
        first, slash, then = settings.pop("rungs").partition("/")
        settings["rungs_a"] = tuple(map(Rung.parse, words(first)))
        settings["rungs_b"] = tuple(map(Rung.parse, words(then if slash else first)))
    return settings


def _resolve(graph: Graph, given: dict[str, Any]) -> Design:
    preset, errors = given.get("preset", "tuned"), given.get("errors", "x")
    check_choice("preset", preset, get_args(Preset))
    check_choice("errors", errors, get_args(ErrorKind))
    code = ProductCode(graph, errors, given.get("second"))
    defaults = _paper(code, given) if preset == "paper" else _tuned(code)
    if preset == "accurate":
        defaults |= _accurate(code, given)
    arch = given.get("arch", defaults.get("arch"))
    defaults |= {"preset": preset, "logic_depth": default_depth(arch, preset)}
    design = Design.of(graph=graph, **defaults | given)
    # The accurate preset needs the whole correction from its first step.
    short = design.output == "observables" and preset != "accurate"
    small = preset != "paper" and code.b.size <= _INVERT_CHECKS
    invert_b = not code.b.echelon.free and (short or small)
    columns = len(code.b.dual.free) if short and invert_b else code.b.checks
    parallel = short and code.a.size * columns <= _PARALLEL_CELLS
    return design.changed(invert_b=invert_b, parallel_rungs=parallel)


def _accurate(code: ProductCode, given: dict[str, Any]) -> dict[str, Any]:
    if given.get("rounds", 1) != 1:
        check_range("rounds", given["rounds"], 1, limits.ROUNDS)
        size = Size.assumed(code, given["rounds"])
        return window_defaults(size, given, product=True) | {"arch": "folded"}
    # Small codes gain nothing from more iterations, and a short worst case matters most there.
    iterations = 4 if code.qubits <= 500 else 8 if code.qubits <= 5000 else 12
    arch = "pipelined" if code.qubits <= _UNROLLED_QUBITS else "folded"
    # Where a seed's bits have at most two checks, as in a toric code, the paper's decoder clears
    # most syndromes, but often not in the lightest way. Min-sum then goes first.
    stringy = any(max(seed.a.degrees) <= 2 for seed in code.seeds)
    if given.get("rules", "relay" if given.get("retries", stringy) else "restart") == "relay":
        found = window_defaults(Size.assumed(code, 1), given, product=True)
        return found | {"answers": 3 if stringy else 1, "queue": 1, "arch": arch}
    return {"iterations": iterations, "retries": 0, "arch": arch}


def _paper(code: ProductCode, given: dict[str, Any]) -> dict[str, Any]:
    missing = [key for key in ("beta", "layers", "peel_layers") if given.get(key) is None]
    if not missing:
        return {}
    if code.second:
        reason = "is stated for one seed, and guarantees nothing for two"
    elif found := best_guarantee(code.graph, quick_expansion(code.graph), given.get("beta")):
        return {key: getattr(found, key) for key in missing}
    else:
        reason = "guarantees nothing for this graph"
        reason += f" at beta = {given['beta']}" if "beta" in given else ""
    peel_layers = max(2, math.ceil(math.log(max(seed.edges for seed in code.seeds), 3)))
    sensible = {"beta": Fraction(2, 3), "layers": 2, "peel_layers": peel_layers}
    used = ", ".join(f"{key} = {sensible[key]}" for key in missing)
    log.warning("Theorem 1 %s; using %s", reason, used)
    return {key: sensible[key] for key in missing}


def _tuned(code: ProductCode) -> dict[str, Any]:
    # Sweeps stop one step short of a bare majority: a wrong flip costs more than a missed one.
    sweeps = [
        Sweep(side.name, unlit)
        for unlit in range(3)
        for side in (code.b, code.a)
        if unlit < max(1, _minority(side))
    ]
    checks = max(seed.checks for seed in code.seeds)
    return {
        "sweeps": tuple(sweeps),
        "rungs_a": _rungs(code.a),
        "rungs_b": _rungs(code.b),
        "peel_layers": 2 if checks < 16 else 3 if checks < 48 else 4,
    }


def _minority(side: Side) -> int:
    """The most unlit checks that leave a typical vertex with a lit majority."""
    return max(0, (sorted(side.degrees)[side.size // 2] - 1) // 2)


def _rungs(side: Side) -> tuple[Rung, ...]:
    unlit = max(1, _minority(side))
    if min(side.degrees) < 3 or side.overlaps.max() > 1:
        # One error can bring many vertices into a loose set here, so start from the strictest.
        return Rung((0,), True), Rung((0,)), Rung((unlit,), True), Rung((unlit,))
    checks = len(side.vertices_of)
    if checks < 16:  # A second layer would flood so small a graph.
        return Rung((unlit,), True), Rung((unlit,))
    if checks < 24:
        return Rung((unlit,), True), Rung((unlit, unlit - 1), aligned=unlit > 1)
    # In a large graph this set is rarely stuck, and one rung needs no trial peeling.
    return (Rung((unlit, unlit - 1), True),)
