"""What a circuit's reading gains by conditional priors: two bases, heralds and soft readout."""

import logging

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.levels import with_levels
from frcd.gen.circuits.roles import bases_of, given_heralds, with_assumed_rate
from frcd.gen.codes.graph import Neighbours
from frcd.gen.design.conditional.split import ASSUMED_HERALD_RATE
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.options import Heralds
from frcd.gen.design.readout import Readout

__all__ = ["in_order_of", "with_conditions"]

log = logging.getLogger(__name__)


def _named_heralds(model: ErrorModel, form: Heralds) -> set[int]:
    found = given_heralds(model, clearly=form == "joint")
    if found and form == "joint":
        log.warning(
            "%d of each round's detectors look like heralds whose faults have their rates given "
            "the herald, as leakage simulators write them. If so, add --heralds conditional, or "
            "many shots will fail",
            len(found),
        )
    if form == "joint":
        return set()
    if not found:
        raise FrcdError(
            "none of its detectors is a herald whose faults have high rates, as they have if "
            "those are given the herald: leave out --heralds conditional"
        )
    log.warning(
        "the model does not say how often a herald is lit. That changes no prior, but where frcd "
        "samples shots, it takes %g %% of rounds",
        100 * ASSUMED_HERALD_RATE,
    )
    # A herald may tell of nothing that the other checks see, and still be lit.
    lit = {light % model.checks for fault in model.faults for light in fault.lights}
    return found | (set(range(model.checks)) - lit)


def with_conditions(
    model: ErrorModel,
    readout: Readout | None,
    heralds: Heralds,
    soft: tuple[float, ...],
    *,
    splits: bool,
) -> tuple[ErrorModel, Readout | None, Neighbours]:
    """The model and the readout as a design holds them, and its `bases`.

    Unless it `splits`, all the model's checks are known to be those of one basis.
    """
    named = _named_heralds(model, heralds) if splits or heralds != "joint" else set()
    model = with_assumed_rate(model, named) if named else model
    bases = bases_of(model, named) if splits else ()
    if soft and readout:
        bases = bases or (tuple(range(model.checks)),)
        own = set(range(model.checks)).difference(*bases)
        model, readout = with_levels(model, readout, soft, own)
    return model, readout, bases


def in_order_of(model: ErrorModel, bases: Neighbours, product: ErrorModel) -> Neighbours:
    """The `bases`, with the first in the order of the checks of `product`, or else nothing.

    That is the same circuit, read with its seed and without the other basis.
    """
    if (product.rounds, product.checks) != (model.rounds, len(bases[0])):
        return ()
    ours, theirs = (each.columns() for each in (model, product))
    checks = {int(ours[-1, check]): check for check in bases[0]}
    first = tuple(checks.get(detector, -1) for detector in theirs[-1].tolist())
    return (first, *bases[1:]) if -1 not in first and np.array_equal(ours[:, first], theirs) else ()
