"""Commands about boards: build, virtual-board and board-status."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from frcd.boards import build as builder
from frcd.boards import virtual
from frcd.boards.driver import connect
from frcd.boards.platforms import BOARDS
from frcd.boards.top import BAUD
from frcd.cli.console import fields, report
from frcd.cli.options import Baud, Folder, Json, Native, Seed, Timeout, with_design, write_outputs
from frcd.cli.synthesis import Mapping, Placement, chosen_recipe
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.base.outputs import check_writable
from frcd.gen.store.source import Source
from frcd.sim.rtl.core_folder import folder_files

__all__ = ["board_status", "build", "virtual_board"]


@with_design
def build(
    source: Source,
    context: typer.Context,
    board: Annotated[str, typer.Option(help=f"{', '.join(BOARDS)}, or module.Class.")],
    out: Folder,
    baud: Baud = BAUD,
    core_mhz: Annotated[
        float | None, typer.Option(help="The core's clock, or the nearest below. Else the fastest.")
    ] = None,
    program: Annotated[bool, typer.Option("--program", help="Load the board afterwards.")] = False,
    native: Native = False,
    mapping: Mapping = None,
    placement: Placement = None,
    seed: Seed = 1,
    timeout: Timeout = 1800,
    as_json: Json = False,
) -> None:
    """Make a bitstream that meets timing, with the decoder behind a serial link."""
    check_writable(out, folder=True)
    made = builder.build(
        source.design_for_board(),
        board,
        baud=baud,
        fixed=source.given,
        native=native,
        timeout=timeout,
        stored=not source.as_read,
        folder=source.folder,
        chosen=chosen_recipe(context),
        core_mhz=core_mhz,
    )
    data = {
        "board": board,
        "arch": made.design.form.arch,
        "baud": baud,
        "clock_mhz": made.clock_mhz,
        "core_mhz": round(made.core_mhz, 3),
    }
    data |= {"fmax_mhz": made.fmax_mhz, "margin_ns": made.margin_ns}
    data["design_fingerprint"] = made.design.fingerprint
    data["logic_depth"] = made.design.form.logic_depth
    data |= asdict(made.recipe) if made.recipe else {}
    data["bitstream"] = made.bitstream
    summary = {"build.json": json.dumps(data, indent=2) + "\n"}
    write_outputs(out, folder_files(made.design, out) | made.files | summary, source)
    data["bitstream"] = str(out / made.bitstream)
    report(as_json, data, fields(data))
    if program:
        builder.program(board, out)


@with_design
def virtual_board(source: Source, as_json: Json = False) -> None:
    """Run the board top in Verilator and print its serial port. Ctrl-C stops it."""
    require("verilator", "sim")
    with virtual.virtual_board(source.design_for_board()) as board:
        report(as_json, {"port": board.port}, board.port)
        board.process.wait()
    raise FrcdError("the virtual board stopped by itself")


@with_design
def board_status(
    source: Source,
    port: Annotated[str, typer.Option(help="Serial port of the board.")],
    baud: Baud = BAUD,
    as_json: Json = False,
) -> None:
    """Check that a board holds this design, and show its counters."""
    with connect(source.design, port, baud) as board:
        status = board.status()
    report(as_json, status, fields(status))
