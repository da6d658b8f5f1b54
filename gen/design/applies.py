"""Which settings have an effect on which designs."""

from collections.abc import Callable

from frcd.gen.design.design import Design

__all__ = ["CONDITIONS", "applies"]


def _pipelined(design: Design) -> bool:
    return design.graph is not None and design.form.arch == "pipelined"


def _folded(design: Design) -> bool:
    return design.graph is not None and design.form.arch == "folded"


def _has_serial_b(design: Design) -> bool:
    return _folded(design) and design.form.rows_per_clock == 1 and not design.invert_b


_PRODUCT = "a design with a seed", lambda design: design.graph is not None
_ACCURATE = "the accurate preset", lambda design: design.min_sum is not None
_WINDOWED = "the accurate preset where min-sum goes first", lambda design: design.windowed
_SLIDING = "the accurate preset with several rounds", lambda d: d.windowed and d.rounds > 1
_PIPELINED = "a pipelined core of a product", _pipelined

CONDITIONS: dict[str, tuple[str, Callable[[Design], bool]]] = {
    **dict.fromkeys(("errors", "invert_b", "logic_depth"), _PRODUCT),
    **dict.fromkeys(("retries", "answers", "hint_period", "queue"), _WINDOWED),
    **dict.fromkeys(("window", "stride", "lanes"), _SLIDING),
    **dict.fromkeys(("shallow", "parallel_rungs"), _PIPELINED),
    "rows_per_clock": ("a folded core of a product", _folded),
    "serial_b": ("a folded core of one row a clock that peels side B", _has_serial_b),
    **dict.fromkeys(("check_clocks", "confidence_port"), _ACCURATE),
    "dma_batch": ("--interface axis-dma", lambda design: design.form.interface == "axis-dma"),
    "axis_width": ("an AXI4-Stream interface", lambda design: design.form.has_packets),
}
"""For each setting that only some designs use: those designs in words, and as a test."""


def applies(design: Design, setting: str) -> bool:
    return setting not in CONDITIONS or CONDITIONS[setting][1](design)
