"""The status word that a test bench expects beside a result."""

from frcd.gen.design.design import Design
from frcd.hw.bus.axis import CONFIDENCE_AT
from frcd.sim.models.results import Results

__all__ = ["status_of"]


def status_of(design: Design, results: Results, shot: int, *, ends: bool) -> int:
    """One of the model's results in the layout of `m_axis_tuser`, for input that is well formed."""
    step = 0 if results.step is None else int(results.step[shot])
    status = int(results.ok[shot]) | ends << 2 | step << 3
    if design.gives_confidence:
        assert results.confidence is not None
        status |= int(results.confidence[shot]) << CONFIDENCE_AT
    return status
