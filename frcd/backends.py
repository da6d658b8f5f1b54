"""Back ends by name: the models, the simulators and the boards."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, get_args

from frcd.boards.driver import connect
from frcd.boards.top import BAUD
from frcd.boards.virtual import virtual_board
from frcd.gen.base.errors import FrcdError, check_choice, require
from frcd.gen.store.source import Source
from frcd.sim.models.golden import port_model
from frcd.sim.models.results import Backend
from frcd.sim.rtl.harness import simulate

__all__ = ["NO_CONFIDENCE", "BackendName", "needing_confidence", "open_backend", "with_confidence"]

log = logging.getLogger(__name__)

BackendName = Literal["model", "sequential", "verilator", "icarus", "board", "virtual-board"]

NO_CONFIDENCE = (
    "this core has no port for the confidence: generate or build it again with --confidence-port, "
    "or use the model"
)


def with_confidence(source: Source, name: str) -> Source | None:
    """The source whose core gives that back end a confidence, or None if the core is set without.

    A board says for itself whether it has the port.
    """
    design, simulated = source.design, name in ("verilator", "icarus")
    if not design.min_sum or design.gives_confidence or not (simulated or name == "virtual-board"):
        return source
    if (simulated and source.folder) or "confidence_port" in source.given:
        return None
    return replace(source, design=design.changed(confidence_port=True))


def needing_confidence(source: Source, name: str) -> Source:
    """`with_confidence`, for a command that cannot do without, and says what that changes."""
    found = with_confidence(source, name)
    if found is None:
        raise FrcdError(NO_CONFIDENCE)
    if found is not source:
        log.warning("the simulated core is built with --confidence-port")
    return found


@contextmanager
def open_backend(
    source: Source, name: str, port: str | None = None, baud: int = BAUD
) -> Iterator[Backend]:
    check_choice("the back end", name, get_args(BackendName))
    if (name == "board") != (port is not None):
        raise FrcdError("--backend board and --port go together")
    if name in ("verilator", "virtual-board"):
        require("verilator", "sim")
    if name in ("board", "virtual-board"):
        require("serial", "boards")
    if name in ("model", "sequential"):
        yield port_model(source.design, sequential=name == "sequential")
    elif name in ("verilator", "icarus"):
        simulator: Literal["verilator", "icarus"] = "icarus" if name == "icarus" else "verilator"
        with simulate(source.design, source.verilog(), simulator) as backend:
            yield backend
    elif port is not None:
        with connect(source.design, port, baud) as board:
            yield board
    else:
        with virtual_board(source.design) as virtual, connect(source.design, virtual.port) as board:
            yield board
