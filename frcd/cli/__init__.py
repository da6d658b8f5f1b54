"""The `frcd` command."""

import gc
import os
import signal
import sys
from typing import Annotated

import typer

from frcd import __version__
from frcd.cli import boards, decode, graphs, hardware, measure, synthesis, trace, tune
from frcd.cli.console import set_up_console
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.process import kill_children

__all__ = ["app", "main"]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"frcd {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Real-time hardware decoders for quantum expander codes, and for any Stim circuit."""


for _command in (
    *(graphs.info, graphs.certify, measure.export, tune.tune, decode.decode, decode.priors),
    *(hardware.generate, hardware.verify, synthesis.synth, synthesis.explore),
    *(boards.build, boards.virtual_board, boards.board_status, measure.bench, trace.trace),
    measure.claims,
):
    app.command()(_command)
app.add_typer(graphs.graph, name="graph")


def _stop(number: int, frame: object) -> None:
    """Unwind as for Ctrl-C, so that drafts and child processes are cleared away."""
    raise SystemExit(128 + number)


def main() -> None:
    gc.freeze()  # What the imports made lasts as long as the process, so no collection scans it.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    set_up_console()
    try:
        app(prog_name="frcd")
    except FrcdError as error:
        sys.exit(f"frcd: error: {error}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)
    except OSError as error:
        sys.exit(f"frcd: error: {error.filename or 'input or output'}: {error.strerror or error}")
    except MemoryError:
        sys.exit("frcd: error: out of memory: use a smaller graph, or fewer rounds")
    finally:
        kill_children()
