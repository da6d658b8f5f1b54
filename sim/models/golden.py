"""The golden model of any design."""

from typing import TYPE_CHECKING

from frcd.gen.design.design import Design
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.results import Backend
from frcd.sim.models.sequential import SequentialModel

if TYPE_CHECKING:
    from frcd.sim.models.accurate import AccurateModel

__all__ = ["golden_model", "sequential_model"]


def _accurate(design: Design, first: Backend) -> "AccurateModel":
    # Numba takes a while to load, so the other presets do without it.
    from frcd.sim.models.accurate import AccurateModel

    return AccurateModel(design, first)


def golden_model(design: Design) -> "BatchModel | AccurateModel":
    if design.preset == "accurate":
        return _accurate(design, BatchModel(design.first_step))
    return BatchModel(design)


def sequential_model(design: Design) -> Backend:
    """With the paper's linear-time algorithm in place of the bit-sliced one."""
    if design.preset == "accurate":
        return _accurate(design, SequentialModel(design.first_step))
    return SequentialModel(design)
