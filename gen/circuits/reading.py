"""Any Stim circuit or detector error model as an error model, and as a product if it is one."""

import logging
import os
from dataclasses import dataclass, replace
from itertools import compress, groupby
from pathlib import Path
from typing import get_args

import numpy as np
import stim

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, blaming, check_choice
from frcd.gen.circuits.bases import Bases
from frcd.gen.circuits.conditions import in_order_of, with_conditions
from frcd.gen.circuits.levels import with_flips
from frcd.gen.circuits.memory import Rounds, single
from frcd.gen.circuits.parse import Stim, error_model_of, is_stim, name_of, parse_stim
from frcd.gen.circuits.product.fit import as_product, check_seed, obstacle
from frcd.gen.circuits.product.seed import ProductFit, fit_of
from frcd.gen.circuits.program.reading import read_program, stated_rounds
from frcd.gen.circuits.readout import readout_of
from frcd.gen.circuits.rounds.guess.search import RoundFinder
from frcd.gen.circuits.unrolled import ErrorTable, Flags, table_of
from frcd.gen.codes.graph import Neighbours
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.conditional.split import split_of
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.options import Detectors, Heralds
from frcd.gen.design.readout import Readout
from frcd.gen.design.soft import check_chances

__all__ = ["CircuitReading", "ProductFit", "is_stim", "read_circuit"]

log = logging.getLogger(__name__)

# A memory that is read as so few rounds may be a program that was cut in the wrong places.
_FEW_ROUNDS = 32
_EARLY_ROUNDS = 2


@dataclass(frozen=True)
class CircuitReading:
    model: ErrorModel
    product: ProductFit | None
    """None with no code, and where the stages that need one cannot serve this circuit."""
    readout: Readout | None = None
    bases: Neighbours = ()
    """Those of a design with conditional priors."""


@dataclass(frozen=True)
class _Asked:
    code: ProductCode | None
    everything: bool
    measures: bool
    heralds: Heralds
    soft: tuple[float, ...]


def _quiet_others(whole: ErrorTable, other: Flags) -> Flags:
    """Detectors that nothing lights, if they are just the other basis's of one round or two."""
    if other.any() and whole.quiet.any():
        found = RoundFinder(whole.on(~other & ~whole.quiet)).best()
        if found:
            middle = max(found.model.stretches, key=lambda stretch: stretch.rounds)
            places = [place for place in middle.places if place is not None]
            if whole.quiet.sum() in (middle.detectors - len(places)) * np.array([1, 2]):
                return whole.quiet
    return np.zeros_like(other)


def _one_round(model: stim.DetectorErrorModel, table: ErrorTable, everything: bool) -> Rounds:
    if table.cuts:
        if model.num_detectors > limits.DETECTORS or model.num_errors > limits.FAULTS:
            raise FrcdError(
                f"its rounds do not repeat, and a whole shot may then have at most "
                f"{limits.DETECTORS:,} detectors and {limits.FAULTS:,} errors, where it has "
                f"{model.num_detectors:,} and {model.num_errors:,}: add --stream, or use fewer "
                "rounds"
            )
        # The cut may be what hid the rounds, as where a pass is only a part of one.
        return _read(model, None, everything, cut=False)[0]
    return single(table, model.num_detectors)


def _read(
    model: stim.DetectorErrorModel, code: ProductCode | None, everything: bool, cut: bool = True
) -> tuple[Rounds, ProductFit | None]:
    whole = table_of(model, cut)
    if not whole.visible:
        return single(whole, model.num_detectors), None
    bases = Bases(whole)
    skipped = ~whole.used if everything else bases.other | _quiet_others(whole, bases.other)
    search = RoundFinder(whole.on(~skipped))
    if code and (found := as_product(whole, None if everything else bases, search, code)):
        return found
    reason = code and check_seed(whole, bases, search, code)
    rounds = search.best() or _one_round(model, search.table, everything)
    if code:
        reason = reason or obstacle(rounds, bases, code, everything)
        note = f"min-sum decodes alone, without the stages that use the seed: {reason}"
        rounds = replace(rounds, notes=(*rounds.notes, note))
    return rounds, None


def _spread_of_closings(model: ErrorModel) -> int:
    """The rounds between the first observable's last fault and the last one's."""
    last, stop = dict[int, int](), 0
    for rates, alike in groupby(model.stretches, key=lambda stretch: stretch.rates):
        stop += sum(stretch.rounds for stretch in alike)
        flipped = {k for fault in compress(model.faults, rates) for k in fault.observables}
        last |= dict.fromkeys(flipped, stop)
    return max(last.values(), default=0) - min(last.values(), default=0)


def _use_of_stream(given: Stim, rounds: Rounds) -> str | None:
    model = rounds.model
    if rounds.averaged:
        return "with --stream, each round keeps its own rates"
    if model.faults and model.rounds <= _FEW_ROUNDS and stated_rounds(given) > 2 * model.rounds:
        return (
            "this circuit's rounds are not all alike, so no window slides over them, and its "
            "result comes late. With --stream it is decoded round by round"
        )
    if _spread_of_closings(model) > _EARLY_ROUNDS:
        return "some observables are settled long before the others: --stream gives them then"
    return None


def _with_seed(
    given: stim.DetectorErrorModel, found: CircuitReading, asked: _Asked
) -> CircuitReading | None:
    """A reading of both bases, as a product in the one that has the observables."""
    split = split_of(found.model, found.bases, False)
    if not asked.code or split.bases[-1].committed or asked.heralds != "joint":
        return None
    rounds, product = _read(given, asked.code, everything=False)
    if not (product and (bases := in_order_of(found.model, found.bases, rounds.model))):
        return None
    code = replace(asked.code, errors=product.errors)
    fit = fit_of(split_of(found.model, bases, False).models.committed, code)
    return replace(found, product=fit, bases=bases) if fit else None


def _memory(given: Stim, asked: _Asked) -> CircuitReading:
    errors = error_model_of(given)
    rounds, product = _read(errors, asked.code, asked.everything)
    rounds.model.check()
    readout = readout_of(given, rounds.model) if asked.measures else None
    model, readout, bases = with_conditions(
        rounds.model, readout, asked.heralds, asked.soft, splits=product is None
    )
    found, notes = CircuitReading(model, product, readout, bases), list(rounds.notes)
    if bases and (seeded := _with_seed(errors, found, asked)):
        found, notes = seeded, notes[:-1]  # The last note said that the seed is not used.
    if advice := _use_of_stream(given, rounds):  # It joins any other note, so that there is one.
        notes[-1:] = ["; ".join([*notes[-1:], advice])]
    for note in notes:
        log.warning(note)
    return found


def _program(given: Stim, asked: _Asked) -> CircuitReading:
    model, readout = read_program(given, everything=asked.everything, measures=asked.measures)
    model.check()
    if asked.code:
        log.warning(
            "min-sum decodes alone, without the stages that use the seed: those do not stream"
        )
    if model.rounds == 1:
        log.warning("no rounds were found in it, so the whole shot is one window")
    model, readout, bases = with_conditions(model, readout, asked.heralds, asked.soft, splits=True)
    return CircuitReading(model, None, readout, bases)


def read_circuit(
    source: str | os.PathLike[str] | Stim,
    code: ProductCode | None = None,
    *,
    detectors: Detectors = "basis",
    stream: bool = False,
    measures: bool = False,
    heralds: Heralds = "joint",
    soft: tuple[float, ...] = (),
) -> CircuitReading:
    """With `stream` it is a program. Otherwise only its errors are read, as in every release.

    With "basis", the detectors of the other basis are skipped where the errors keep it apart.
    A `code` that is not a memory's own is refused. Notes are logged as warnings.
    """
    check_choice("detectors", detectors, ("basis", "all"))
    check_choice("heralds", heralds, get_args(Heralds))
    if soft and (not measures or heralds != "joint"):
        raise FrcdError(
            "--soft needs --input measurements, and does not go with --heralds conditional"
        )
    if soft:
        check_chances(soft)
    with blaming(name_of(source)):
        given = source if isinstance(source, Stim) else parse_stim(Path(source))
        given = with_flips(given, soft) if soft and isinstance(given, stim.Circuit) else given
        asked = _Asked(code, detectors == "all", measures, heralds, soft)
        found = (_program if stream else _memory)(given, asked)
        if found.readout:
            found.readout.check(found.model)
    if unseen := [fault for fault in found.model.faults if not fault.lights]:
        log.warning(
            "a fault flips %s and lights no detector that is used, so the circuit's distance is 1, "
            "and no decoder can correct that fault",
            "an observable" if stream else f"L{unseen[0].observables[0]}",
        )
    return found
