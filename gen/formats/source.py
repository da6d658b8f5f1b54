"""What a user names as DESIGN: a graph file, an example, a design file, a folder or a matrix."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.graph import Graph, binary_matrix
from frcd.gen.codes.recognition import looks_quantum, recover_seed, too_large
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import resolve, revise
from frcd.gen.design.stored import DESIGN_FILE, is_design, parse_design, read_design
from frcd.gen.emit.verilog import emit_verilog
from frcd.gen.examples import EXAMPLES
from frcd.gen.formats.read import MatrixFormat, detect, read_matrix
from frcd.gen.formats.text import decode_text, parse_json, read_bytes

__all__ = ["Reading", "Source", "from_matrix", "load"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reading:
    """How to read a matrix."""

    format: MatrixFormat | None = None
    transpose: bool = False
    pick: str | None = None
    as_seed: bool = False


@dataclass(frozen=True)
class Source:
    design: Design
    as_read: dict[str, Any] = field(default_factory=dict)
    """The form, shape and ones of the matrix that was given."""
    folder: Path | None = None
    """A folder whose Verilog was generated for exactly this design."""
    path: Path | None = None
    given: frozenset[str] = frozenset()
    """The options that the user set."""

    def verilog(self) -> str:
        """The folder's own file, with any edits that were made to it, or else a fresh one."""
        if self.folder is None:
            return emit_verilog(self.design)
        path = self.folder / f"{self.design.form.name}.v"
        try:
            return path.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise FrcdError(f"{path}: {error.strerror}; run frcd generate again") from None


def from_matrix(
    matrix: Any, options: Mapping[str, Any], reading: Reading | None = None, form: str = "array"
) -> Source:
    reading = reading or Reading()
    given = binary_matrix(matrix)
    given = sparse.csr_array(given.T) if reading.transpose else given
    # A quantum check matrix is wide. Some tools write alists with the rows first.
    wide = sparse.csr_array(given.T) if given.shape[0] > given.shape[1] else given
    code = None if reading.as_seed else recover_seed(wide)
    if code:
        given, graph, kind = wide, code.graph, code.errors
        if options.get("errors") not in (None, kind):
            raise FrcdError(
                f"syndromes of this check matrix decode only with --errors {kind} (ldpc, bposd and "
                "qldpc swap X and Z): leave --errors out, or save the seed with frcd graph convert"
            )
        options = {**options, "errors": kind}
        log.warning(
            "this is a whole %d x %d quantum check matrix: using its %d x %d seed and --errors %s, "
            "so that its syndromes decode as they are",
            *(*given.shape, graph.checks, graph.bits, kind),
        )
    elif max(given.shape) > limits.VERTICES:
        raise FrcdError(too_large(*given.shape))
    else:
        graph = Graph.from_matrix(given)
        if not reading.as_seed:
            _warn_if_odd(graph)
    as_read = {"format": form, "rows": given.shape[0], "columns": given.shape[1]}
    return Source(resolve(graph, options), as_read | {"ones": int(given.nnz)})


def _warn_if_odd(graph: Graph) -> None:
    if looks_quantum(graph):
        log.warning(
            "this %d x %d matrix looks like a quantum check matrix, but it is not the hypergraph "
            "product of a graph with itself in frcd's bit order, so its own syndromes cannot be "
            "decoded; it is used as the seed of a larger code (--as-seed if you mean that)",
            *(graph.checks, graph.bits),
        )
    elif graph.checks > graph.bits:
        log.warning(
            "read %d checks and %d bits; if it should be the other way round, give --transpose",
            *(graph.checks, graph.bits),
        )


def _locate(name: str, reading: Reading) -> tuple[Path, str | None]:
    """The path, and the matrix to pick, which may follow it after a colon."""
    before, _, after = name.rpartition(":")
    if os.path.exists(name):
        return Path(name), reading.pick
    if name in EXAMPLES:
        return EXAMPLES[name], reading.pick
    if os.path.isfile(before) and reading.pick is None:
        return Path(before), after
    raise FrcdError(f"{name}: no such file or folder; the examples are {', '.join(EXAMPLES)}")


def _stored(design: Design, options: Mapping[str, Any], reading: Reading) -> Design:
    if reading.transpose or reading.pick:
        raise FrcdError("--transpose and --pick are for matrix files, and this is a design")
    return revise(design, options)


def _load_folder(path: Path, options: Mapping[str, Any], reading: Reading) -> Source:
    if not (path / DESIGN_FILE).exists():
        raise FrcdError(f"{path} has no {DESIGN_FILE}: name a folder that frcd generate wrote")
    stored = read_design(path / DESIGN_FILE)
    design = _stored(stored, options, reading)
    if design != stored:
        log.warning("the options change the design in %s, so its Verilog is not used", path)
    return Source(design, folder=path if design == stored else None)


def _load_file(path: Path, options: Mapping[str, Any], reading: Reading) -> Source:
    try:
        data = read_bytes(path)
        form = reading.format or detect(data)
        if form == "json" and is_design(document := parse_json(decode_text(data))):
            return Source(_stored(parse_design(document), options, reading))
        return from_matrix(read_matrix(data, form, reading.pick)[0], options, reading, form)
    except FrcdError as error:
        raise FrcdError(f"{path.stem if path in EXAMPLES.values() else path}: {error}") from None


def load(name: str | Path, options: Mapping[str, Any], reading: Reading | None = None) -> Source:
    path, pick = _locate(str(name), reading or Reading())
    reading = replace(reading or Reading(), pick=pick)
    source = (_load_folder if path.is_dir() else _load_file)(path, options, reading)
    given = frozenset(key for key, value in options.items() if value is not None)
    return replace(source, path=path, given=given)
