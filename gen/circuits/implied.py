"""The design for a user's circuit: everything that the circuit implies."""

import logging
from collections.abc import Mapping
from typing import Any

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.reading import CircuitReading, read_circuit
from frcd.gen.design.conditional.split import Split, split_of
from frcd.gen.design.design import Design, names_of
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.form import Form
from frcd.gen.design.presets import Paper, Tuned
from frcd.gen.design.resolve import default_depth, given_settings, revise
from frcd.gen.design.restart import suits_restart_rules
from frcd.gen.design.soft import CHANCES
from frcd.gen.design.solvers import FAULT_SETTINGS
from frcd.gen.design.thresholds.defaults import with_layers
from frcd.gen.design.thresholds.settings import ThresholdLayers
from frcd.gen.design.window_defaults import Size, for_new_budget, wanted_overlap, window_defaults

__all__ = ["design_for"]

log = logging.getLogger(__name__)

# A shorter stride is never suggested, as it would take far longer.
_LEAST_STRIDE = 4

_IMPLIED = {"preset": "accurate", "output": "observables"}
# The settings of the hardware whose defaults follow from the error model.
_SIZED = ("check_clocks", "lanes", "queue")


def _check_options(options: Mapping[str, Any], reading: CircuitReading) -> None:
    implied: dict[str, Any] = _IMPLIED | {"rounds": reading.model.rounds}
    implied |= {"errors": reading.product.errors} if reading.product else {}
    for key, value in implied.items():
        if options.get(key) not in (None, value):
            raise FrcdError(f"this circuit implies --{key} {value}: leave --{key} out")
    if options.get("logicals") is not None:
        raise FrcdError("a circuit has its own observables: leave --logicals out")


def _searched(split: Split | None) -> list[bool]:
    """For each basis, whether it is committed."""
    return [basis.committed for basis in split.bases] if split else [True]


def _kept(base: Design | None, reading: CircuitReading, split: Split | None) -> dict[str, Any]:
    """What a stored design's min-sum passes on to the design for this circuit."""
    # What was chosen for a single window does not suit rounds.
    if base is None or (base.windowed and base.rounds == 1 < reading.model.rounds):
        return {}
    old = base.settings
    kept = {key: old[key] for key in _SIZED if base.circuit or old[key] != getattr(Form, key)}
    if not (base.min_sum and base.windowed) or bool(base.graph) != bool(reading.product):
        return kept
    # A design of one graph has other defaults than one that searches two bases in turn.
    if _searched(base.split) != _searched(split):
        return {key: value for key, value in kept.items() if key == "queue"}
    suited = reading.model.rounds > 1 and not split and suits_restart_rules(reading.model)
    if base.min_sum.relays or suited:
        return kept | {k: v for k, v in old.items() if k in (*FAULT_SETTINGS, "lanes", "queue")}
    return {key: value for key, value in kept.items() if key != "lanes"}


def _product(base: Design, reading: CircuitReading) -> dict[str, Any]:
    """The settings of the product and of its stages, with the form that goes with them."""
    assert reading.product
    fit, bare = reading.product, base.without_circuit().changed(logicals=None)
    # With rounds, the core takes them row by row unless it is told otherwise.
    design = revise(bare, _IMPLIED | {"rounds": max(2, bare.rounds), "errors": fit.errors})
    settings = {k: v for k, v in design.settings.items() if k not in FAULT_SETTINGS}
    return settings | {"logicals": fit.logicals, "fault_qubits": fit.fault_qubits}


def _plain(base: Design | None) -> dict[str, Any]:
    """The settings of a design that has no product."""
    form: dict[str, Any] = {"arch": "folded", "logic_depth": default_depth("folded")}
    if base:
        old, unused = base.settings, {"parallel_rungs", *_SIZED}
        unused |= set() if base.uses("min_sum") else {"arch", "logic_depth"}
        form |= {key: old[key] for key in names_of(Form) if key not in unused}
    return _IMPLIED | form


def _has_even_noise(model: ErrorModel) -> bool:
    return model.rounds == 1 and max(model.steady) < 1.5 * min(model.steady)


def _one_round(base: Design, given: Mapping[str, Any]) -> dict[str, Any]:
    """Min-sum's settings for one round of like errors, which is decoded as with no circuit."""
    asked = {key: given[key] for key in ("iterations", "retries", "budget") if key in given}
    options = asked | {"preset": "accurate", "rounds": 1}
    single = revise(base.without_circuit(), options)
    if single.windowed != bool(asked.get("retries", single.windowed)):
        # The retries ask for the other step to go first, so none of these settings carries over.
        single = revise(revise(single, {"preset": "tuned"}), options)
    return {k: v for k, v in single.settings.items() if k in (*FAULT_SETTINGS, *_SIZED)}


def _note_poor_readout(design: Design) -> None:
    assert design.min_sum
    window, stride = design.min_sum.window, design.min_sum.stride
    wanted = min(wanted_overlap(design.faults.model), limits.WINDOW - _LEAST_STRIDE)
    if design.rounds > window and window - stride < wanted:
        log.warning(
            "this circuit's readout is so poor that a window of %d rounds is short for it. "
            "--window %d --stride %d would fail less often, and take longer",
            *(window, limits.WINDOW, limits.WINDOW - wanted),
        )


def design_for(source: Any, base: Design | None, options: Mapping[str, Any]) -> Design:
    """`source` is a file or an object of Stim's, and the user's `options` must not contradict it.

    `base` gives the seed, if there is one, and the settings that the options leave open.
    """
    detectors, stream = options.get("detectors"), options.get("stream")
    if stream is None:
        stream = bool(base and base.program)
    if not isinstance(stream, bool):
        raise FrcdError("stream must be true or false")
    kept_input = "measurements" if base and base.readout else "detectors"
    measures = (options.get("input") or kept_input) == "measurements"
    heralds = options.get("heralds") or (base.heralds if base else Design.heralds)
    soft = base.soft if base and measures else ()
    soft = soft if options.get("soft") is None else CHANCES.from_flag("soft", options["soft"])
    reading = read_circuit(
        source,
        base.code if base and base.graph else None,
        detectors="basis" if detectors is None else detectors,
        stream=stream,
        measures=measures,
        heralds=heralds,
        soft=soft,
    )
    _check_options(options, reading)
    model, product = reading.model, reading.product is not None
    done = {"circuit", "detectors", "stream", "heralds", "soft", "second", "errors", "logicals"}
    done |= {"input"} if measures else set()
    if base and base.graph and not product:
        staged = {"rungs", "errors", *names_of(Tuned), *names_of(Paper)}
        for key in sorted(key for key in staged if options.get(key) is not None):
            log.warning("--%s has no effect without those stages", key.replace("_", "-"))
        done |= staged
    elif options.get("errors") is not None and not product:
        raise FrcdError("--errors is for a product code, and no seed is given: leave it out")
    given = given_settings({k: v for k, v in options.items() if k not in done}, None, None)
    settings = _product(base, reading) if base and product else _plain(base)
    settings |= {"circuit": model, "rounds": model.rounds}
    settings["loadable_priors"] = base is not None and base.form.loadable_priors
    settings |= {"readout": reading.readout, "bases": reading.bases}
    settings |= {"heralds": heralds, "soft": soft}
    split = split_of(model, reading.bases, heralds != "joint") if reading.bases else None
    if base and product and not split and _has_even_noise(model) and suits_restart_rules(model):
        return Design.of(**settings | _one_round(base, given) | given)
    kept = {
        k: v for k, v in _kept(base, reading, split).items() if k not in names_of(ThresholdLayers)
    }
    inherited = None
    if base and "iterations" in kept:
        kept |= for_new_budget(base, given, product=product)
        # A circuit's stored design passes on its layers, or that it has none.
        inherited = base.threshold_layers
        kept |= {"thresholds": ()} if base.circuit and not inherited else {}
    if given.keys() & {"window", "stride"}:
        kept = {key: value for key, value in kept.items() if key not in ("window", "stride")}
    defaults = window_defaults(Size.of(model, split), kept | given, product=product)
    settings |= defaults | kept | given | {"thresholds": ()}
    design = with_layers(Design.of(**settings), kept | given, inherited)
    _note_poor_readout(design)
    return design
