"""The DESIGN argument and the options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from frcd.backends import BackendName
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.outputs import check_writable, write_folder
from frcd.gen.codes.product import ErrorKind
from frcd.gen.design.design import Output
from frcd.gen.design.form import Arch, Interface
from frcd.gen.design.presets import Preset
from frcd.gen.design.readout import Input
from frcd.gen.formats.circuits.reading import Detectors
from frcd.gen.formats.matrices.read import MatrixFormat
from frcd.gen.store.source import Reading, Source, load

__all__ = [
    "SETTINGS",
    "Backend",
    "Baud",
    "CleanRounds",
    "Folder",
    "Json",
    "Native",
    "Port",
    "Seed",
    "Timeout",
    "check_outputs",
    "check_rate",
    "with_design",
    "write_outputs",
]

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Seed of all that is random.")]
Folder = Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="Folder to write.")]
Backend = Annotated[BackendName, typer.Option(help="What decodes the shots.")]
Port = Annotated[str | None, typer.Option(help="Serial port of the board.")]
Baud = Annotated[int, typer.Option(min=300, max=50_000_000, help="Speed of the serial link.")]
Native = Annotated[bool, typer.Option("--native", help="Use the tools on PATH, not those of pip.")]
Timeout = Annotated[int, typer.Option(min=1, help="Seconds that each tool may take.")]
CleanRounds = Annotated[
    int | None, typer.Option(help="Rounds with no errors at the end of a shot.", show_default="3")
]

_READING: dict[str, tuple[Any, str]] = {
    "format": (MatrixFormat, "Form of the matrix file, if its content does not tell."),
    "transpose": (bool, "Swap rows and columns."),
    "pick": (str, "Name or number of one matrix in a file that holds several."),
    "as_seed": (bool, "Use the matrix as the seed, even if it is a quantum check matrix."),
}
_MOST_USED: dict[str, tuple[Any, str]] = {
    "preset": (Preset, "tuned by default. paper is the paper exactly; accurate adds min-sum."),
    "circuit": (str, "A Stim circuit or error model of the code whose seed is DESIGN."),
    "output": (Output, "The correction by default, or only the logical flips."),
    "budget": (int, "accurate: the most iterations of a window in all. It sets the worst case."),
    "interface": (Interface, "raw by default, AXI4-Stream, or that for a DMA controller."),
    "name": (str, "Name of the Verilog module; frcd_decoder by default."),
}
_SUBJECT: dict[str, tuple[Any, str]] = {
    "second": (str, "File or example with the second seed. By default it is the first again."),
    "logicals": (str, "File with your logical operators, one in each row."),
    "errors": (ErrorKind, "The kind of error to decode; x by default."),
    "rounds": (int, "Rounds of detection events in a shot."),
    "detectors": (Detectors, "basis, the default, skips a circuit's other basis; all does not."),
    "input": (Input, "A circuit's detectors by default, or its measurement record."),
}
_ALGORITHM: dict[str, tuple[Any, str]] = {
    "beta": (str, "paper: a vertex joins when lit > beta * degree. Such as 2/3."),
    "layers": (int, "paper: layers of the find stage, l."),
    "peel_layers": (int, "Layers of peeling and substitution, j."),
    "sweeps": (str, "tuned: such as B0,A0 or none."),
    "rungs": (str, "tuned: narrowest first, such as a1,1+0. Side B may follow a slash."),
    "iterations": (int, "accurate: the most iterations of one attempt of min-sum."),
    "retries": (int, "accurate: the most attempts on a window after its first."),
    "window": (int, "accurate, with rounds: rounds that are decoded together."),
    "stride": (int, "accurate, with rounds: how many of those are committed each time."),
}
_PORTS: dict[str, tuple[Any, str]] = {
    "axis_width": (int, "Bits of tdata; 32 by default."),
    "dma_batch": (bool, "axis-dma: one transfer holds any number of shots, in and out."),
    "confidence_port": (bool, "accurate: the core gives a confidence with each result."),
    "loadable_priors": (bool, "A circuit's core takes new priors through an AXI4-Lite port."),
    "queue": (int, "accurate, with rounds: rounds that can wait; about a stride's by default."),
}
_AREA: dict[str, tuple[Any, str]] = {
    "arch": (Arch, "pipelined takes a whole round at once; folded is smaller, and takes rows."),
    "logic_depth": (int, "LUTs between registers. 8 for low latency, 2 for throughput."),
    "shallow": (bool, "pipelined: spend LUTs on a lower latency."),
    "rows_per_clock": (int, "folded: rows handled at once, so that area buys time; 1 by default."),
    "serial_b": (bool, "folded: side B takes more cycles and far fewer long wires."),
    "check_clocks": (int, "accurate: clocks a check. More take less block RAM and more time."),
    "lanes": (int, "accurate, with rounds: rounds updated at once. More take more area."),
}
_PANELS = {
    "Settings that most designs need": _MOST_USED,
    "What is decoded": _SUBJECT,
    "The algorithm": _ALGORITHM,
    "Ports": _PORTS,
    "Area and speed, which change no result": _AREA,
}
SETTINGS = {name: entry for panel in _PANELS.values() for name, entry in panel.items()}
"""The type and the help of each of the decoder's settings."""
# A stored design keeps its settings, so each of its switches needs a way to be turned off.
_OFF: dict[str, tuple[Any, str]] = {
    f"no_{name}": (bool, f"Turn a stored design's --{name.replace('_', '-')} off.")
    for name, (kind, _) in SETTINGS.items()
    if kind is bool
}


def _parameters(table: dict[str, tuple[Any, str]], panel: str) -> list[inspect.Parameter]:
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind is bool else None,
            annotation=Annotated[
                kind if kind is bool else kind | None,
                typer.Option(f"--{name.replace('_', '-')}", help=text, rich_help_panel=panel),
            ],
        )
        for name, (kind, text) in table.items()
    ]


def with_design(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the DESIGN argument and its options, loaded into its first parameter.

    A parameter of the command's own takes the place of the option of that name.
    """
    text = "A Stim circuit, a matrix, an example's name, a design file, or a generated folder."
    kind = Annotated[str, typer.Argument(metavar="DESIGN", help=text, show_default=False)]
    _, *own = inspect.signature(command).parameters.values()
    taken = {parameter.name for parameter in own}
    panels = _PANELS | {"Reading a matrix": _READING, "A stored design's switches": _OFF}
    shared = (each for title, panel in panels.items() for each in _parameters(panel, title))
    parameters = [
        inspect.Parameter("design", inspect.Parameter.KEYWORD_ONLY, annotation=kind),
        *(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own),
        *(parameter for parameter in shared if parameter.name not in taken),
    ]

    @functools.wraps(command)
    def run(*, design: str, **arguments: Any) -> None:
        reading = Reading(**{name: arguments.pop(name) for name in _READING})
        options = {name: arguments.pop(name) for name in SETTINGS if name not in taken}
        options = {name: value for name, value in options.items() if value is not False}
        for name in (name[3:] for name in _OFF if arguments.pop(name)):
            if name in options:
                flag = name.replace("_", "-")
                raise FrcdError(f"give --{flag} or --no-{flag}, not both")
            options[name] = False
        command(load(design, options, reading), **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def check_rate(p: float) -> float:
    if not 0 < p <= 0.5:
        raise FrcdError(f"an error rate is above 0 and at most 0.5, such as 0.003, not {p:g}")
    return p


def check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output."""
    taken = {path.resolve() for path in inputs if path and path.is_file()}
    for path in filter(None, outputs):
        if str(path) != "-":
            check_writable(path)
        if path.resolve() in taken and str(path) != "/dev/null":
            raise FrcdError(f"{path} is named twice, and one use would overwrite the other")
        taken.add(path.resolve())


def write_outputs(folder: Path, files: Mapping[str, str | bytes], source: Source) -> None:
    """Write a folder, unless that would change a file that the design was read from."""
    paths = {folder / n: c.encode() if isinstance(c, str) else c for n, c in files.items()}
    changed = [path for path, new in paths.items() if path.is_file() and path.read_bytes() != new]
    check_outputs([*changed], source.matrices)
    write_folder(folder, files)
