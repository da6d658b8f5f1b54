"""Bitstreams, and the clocks that their PLLs give."""

from collections.abc import Callable
from functools import partial

from experiments import design_for
from pages import TIMEOUT, Tables, design_of
from products import SHALLOW

from frcd.boards.build import build
from frcd.boards.platforms import BOARDS
from frcd.boards.top import BAUD
from frcd.gen.design.design import Design

_OTHERS: dict[str, Callable[[], Design]] = {
    "mkmn16-shallow": partial(design_of, "mkmn16", **SHALLOW),
    "gross": partial(design_for, "gross_z_0.001_1000"),
}


def _board(board: str, core: str = "") -> Tables:
    design = _OTHERS[core]() if core else design_of("mkmn16")
    made = build(design, board, baud=BAUD, fixed=frozenset(), native=False, timeout=TIMEOUT)
    clocks = f"{made.fmax_mhz:.1f}", f"{made.core_mhz:.1f}"
    return {"boards": [[f"{board}, {core or made.design.form.arch}", *clocks]]}


ROWS: dict[str, Callable[[], Tables]] = {f"board-{b}": partial(_board, b) for b in BOARDS}
ROWS |= {f"board-{core}": partial(_board, "ecpix5-85", core) for core in _OTHERS}
