"""The peers that decode any error model. Each takes the model and gives a decoder of batches.

Like our own back ends, they take the shots that `Design.select` gives, and predict observables.
"""

from collections.abc import Callable
from functools import partial

from frcd.gen.design.error_model import ErrorModel
from frcd.gen.emit.shot_faults import ShotFaults
from frcd.sim.models.results import Backend
from frcd.sim.peers.likely import assuming_likely_faults
from frcd.sim.peers.matching import matching_decoder
from frcd.sim.peers.relay import relay_decoder
from frcd.sim.peers.windowed import sliding_window_bposd

__all__ = ["CIRCUIT_PEERS", "bposd", "bposd_quick", "pymatching", "relay"]


def bposd(model: ErrorModel) -> Backend:
    """Sliding-window BP+OSD with QUITS's settings."""
    return assuming_likely_faults(model, sliding_window_bposd)


def bposd_quick(model: ErrorModel) -> Backend:
    """The same windows, with parallel min-sum and OSD-0."""
    return assuming_likely_faults(model, partial(sliding_window_bposd, quick=True))


def relay(model: ErrorModel) -> Backend:
    return assuming_likely_faults(model, lambda rest: relay_decoder(ShotFaults.of(rest)))


def pymatching(model: ErrorModel) -> Backend:
    return assuming_likely_faults(model, lambda rest: matching_decoder(ShotFaults.of(rest)))


CIRCUIT_PEERS: dict[str, Callable[[ErrorModel], Backend]] = {
    "bposd": bposd,
    "bposd-quick": bposd_quick,
    "relay": relay,
    "pymatching": pymatching,
}
"""The peers that decode a circuit, by their names in `frcd bench`."""
