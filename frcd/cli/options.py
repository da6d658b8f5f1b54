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
from frcd.gen.design.setting import Flag
from frcd.gen.design.table import FLAGS, SETTINGS, SWITCHES
from frcd.gen.formats.matrices.read import MatrixFormat
from frcd.gen.store.source import Reading, Source, load

__all__ = [
    "Backend",
    "Baud",
    "CleanRounds",
    "Folder",
    "Json",
    "Native",
    "Port",
    "Rate",
    "Seed",
    "Timeout",
    "check_outputs",
    "check_rate",
    "typed",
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
Rate = Annotated[float, typer.Option("-p", "--p", help="Error rate.")]
CleanRounds = Annotated[
    int | None, typer.Option(help="Rounds with no errors at the end of a shot.", show_default="3")
]

_MATRIX = "Reading a matrix"
_READING = {
    "format": Flag(MatrixFormat, _MATRIX, "Form of the matrix file, if its content does not tell."),
    "transpose": Flag(bool, _MATRIX, "Swap rows and columns."),
    "pick": Flag(str, _MATRIX, "Name or number of one matrix in a file that holds several."),
    "as_seed": Flag(
        bool, _MATRIX, "Use the matrix as the seed, even if it is a quantum check matrix."
    ),
}
# A stored design keeps its settings, so each of its switches needs a way to be turned off.
_OFF = {
    f"no_{name}": Flag(
        bool, "A stored design's switches", f"Turn a stored design's {SETTINGS[name].dashed} off."
    )
    for name in SWITCHES
}


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", help=flag.help, rich_help_panel=flag.panel)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if flag.kind is bool else None,
        annotation=Annotated[flag.kind if flag.kind is bool else flag.kind | None, option],
    )


def with_design(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the DESIGN argument and its options, loaded into its first parameter.

    A parameter of the command's own takes the place of the option of that name.
    """
    text = "A Stim circuit, a matrix, an example's name, a design file, or a generated folder."
    kind = Annotated[str, typer.Argument(metavar="DESIGN", help=text, show_default=False)]
    _, *own = inspect.signature(command).parameters.values()
    taken = {parameter.name for parameter in own}
    shared = (_parameter(name, flag) for name, flag in (FLAGS | _READING | _OFF).items())
    parameters = [
        inspect.Parameter("design", inspect.Parameter.KEYWORD_ONLY, annotation=kind),
        *(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own),
        *(parameter for parameter in shared if parameter.name not in taken),
    ]

    @functools.wraps(command)
    def run(*, design: str, **arguments: Any) -> None:
        reading = Reading(**{name: arguments.pop(name) for name in _READING})
        options = {name: arguments.pop(name) for name in FLAGS if name not in taken}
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


def typed(context: typer.Context, *names: str) -> list[str]:
    """The options among `names` that the user gave, whatever their values."""
    sources = {name: context.get_parameter_source(name) for name in names}
    given = [name for name, source in sources.items() if source and source.name != "DEFAULT"]
    return ["-p" if name == "p" else f"--{name.replace('_', '-')}" for name in given]
