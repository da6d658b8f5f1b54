"""What given matrices stand for: a seed, a whole quantum code, or logical operators.

Each guess is told to the user in a note.
"""

import logging
from dataclasses import dataclass, replace

from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.logicals import check_logicals, rows_of
from frcd.gen.codes.product import ErrorKind, ProductCode
from frcd.gen.codes.recognition import Match, looks_quantum, looks_stacked, match_pair, matches
from frcd.gen.formats.matrices.named import Matrices, NamedMatrix
from frcd.gen.formats.matrices.read import MatrixFormat

__all__ = ["BY_NAME", "Meaning", "Reading", "logicals_for", "meaning_of", "seed_of"]

log = logging.getLogger(__name__)

BY_NAME = "name one as FILE:NAME or FILE:NUMBER"


@dataclass(frozen=True)
class Reading:
    """How to read a matrix."""

    format: MatrixFormat | None = None
    transpose: bool = False
    pick: str | None = None
    as_seed: bool = False
    for_circuit: bool = False
    """A circuit will decide the kind of error, so no note should name one."""


@dataclass(frozen=True)
class Meaning:
    matrix: sparse.csr_array
    found: Graph | ProductCode
    """A seed, or the code whose own syndromes are to be decoded."""


def _turned(matrix: sparse.csr_array, turn: bool) -> sparse.csr_array:
    return sparse.csr_array(matrix.T) if turn else matrix


def _seeds_text(code: ProductCode) -> str:
    shapes = " and ".join(f"{seed.checks} x {seed.bits}" for seed in dict.fromkeys(code.seeds))
    return f"{shapes} seed" + "s" * bool(code.second)


def _fits(matrix: sparse.csr_array) -> tuple[list[Match], sparse.csr_array]:
    """The sure matches and the matrix as they have it, or else the lesser ones.

    Some tools write alists with the rows first, so the transpose is tried next.
    """
    lesser: list[Match] = []
    for turn in (False, True):
        given = _turned(matrix, turn)
        lesser += matches(given)
        if sure := [match for match in lesser if match.is_sure]:
            return sure, given
    return lesser, matrix


def _chosen(code: ProductCode, errors: ErrorKind | None) -> ProductCode:
    """Of two check matrices, the one that --errors asks for."""
    return replace(code, errors="z" if errors == "z" else "x")


def _check_kind(code: ProductCode, errors: ErrorKind | None) -> None:
    if errors not in (None, code.errors):
        raise FrcdError(
            f"syndromes of this check matrix decode only with --errors {code.errors} (ldpc, bposd "
            "and qldpc swap X and Z): leave --errors out, or save the seeds with frcd export"
        )


def _announce(whole: str, code: ProductCode, part: str, reading: Reading) -> None:
    if reading.for_circuit:
        log.warning("this is %s: using its %s", whole, _seeds_text(code))
        return
    log.warning(
        "this is %s: using its %s and --errors %s, so that %s decode as they are",
        *(whole, _seeds_text(code), code.errors, part),
    )


def _whole(
    match: Match, matrix: sparse.csr_array, reading: Reading, errors: ErrorKind | None
) -> ProductCode:
    (code, stacked), (height, width) = match, matrix.shape
    if not stacked:
        _check_kind(code, errors)
        _announce(
            f"a whole {height} x {width} quantum check matrix", code, "its syndromes", reading
        )
        return code
    code = _chosen(code, errors)
    end = "first" if code.errors == match.code.errors else "last"
    part = f"the syndromes of its {end} {code.syndrome_bits} rows"
    _announce("a quantum code's two check matrices, one above the other", code, part, reading)
    return code


def _pair(matrices: Matrices, reading: Reading, errors: ErrorKind | None) -> Meaning | None:
    """Two named check matrices vouch for each other, so the seeds may be of any size."""
    pair = matrices.with_role("checks")
    picked = None if reading.pick is None else matrices.pick(reading.pick)
    if reading.as_seed or len(pair) != 2 or picked not in (None, *pair):
        return None
    pair.sort(key=lambda entry: entry != picked)
    try:
        both = [entry.matrix() for entry in pair]
    except FrcdError:
        if picked:  # The other one need not be sound.
            return None
        raise
    for turn in (False, True):
        if first := match_pair(*(_turned(matrix, turn) for matrix in both)):
            if picked:
                _check_kind(first, errors)
            code = first if picked else _chosen(first, errors)
            name = pair[code.errors != first.errors].name
            _announce("a whole quantum code", code, f"the syndromes of its {name}", reading)
            return Meaning(code.check_matrix(), code)
    if picked:
        return None
    raise FrcdError(
        f"{pair[0].name} and {pair[1].name} are not the check matrices of a hypergraph product in "
        "frcd's bit order, so their syndromes cannot be decoded; to use one as the seed of a "
        f"larger code, give --pick {pair[0].name} or --pick {pair[1].name}"
    )


def _seed(matrix: sparse.csr_array) -> Graph:
    if max(matrix.shape) > limits.VERTICES:
        raise FrcdError(
            f"the {matrix.shape[0]} x {matrix.shape[1]} matrix is past the limit of "
            f"{limits.VERTICES} rows and columns for a seed, and it is not the quantum check "
            "matrix of a graph's product with itself or with another"
        )
    return Graph.from_matrix(matrix)


def _doubt(
    graph: Graph, fits: list[Match], matrices: Matrices, reading: Reading, turn: str
) -> str | None:
    """What else this seed could have meant. `turn` says how to get its transpose."""
    this = f"this {graph.checks} x {graph.bits} matrix"
    assumed = "it is used as the seed of a larger code (--as-seed if you mean that)"
    for code, _ in fits:
        if code.logicals or min(min(seed.matrix.shape) for seed in code.seeds) > 1:
            return (
                f"{this} also fits the [[{code.qubits},{code.logicals}]] product of "
                f"{_seeds_text(code)}, which is too slight a code to be sure of; {assumed}"
            )
    pair = matrices.with_role("checks")
    named = len(pair) == 2 and matrices.pick(reading.pick) in pair
    if named or looks_quantum(graph) or looks_stacked(graph):
        return (
            f"{this} looks like a quantum check matrix, but it is not a hypergraph product in "
            f"frcd's bit order, so its own syndromes cannot be decoded; {assumed}"
        )
    if graph.checks > graph.bits:
        return (
            f"read {graph.checks} checks and {graph.bits} bits; if it should be the other way "
            f"round, {turn}"
        )
    either_way = matrices.form == "alist" and not reading.format and not reading.transpose
    if either_way and graph.checks == graph.bits and (graph.matrix != graph.matrix.T).any():
        return (
            "a square alist can be read both ways, and this one is read with its columns first; "
            f"if its rows come first, as ldpc writes them, {turn}"
        )
    return None


def meaning_of(matrices: Matrices, reading: Reading, errors: ErrorKind | None) -> Meaning:
    if meaning := _pair(matrices, reading, errors):
        return meaning
    matrix = _turned(matrices.pick(reading.pick).matrix(), reading.transpose)
    if reading.as_seed:
        return Meaning(matrix, _seed(matrix))
    fits, matrix = _fits(matrix)
    if fits and fits[0].is_sure:
        match = min(fits, key=lambda fit: (bool(fit.code.second), fit.code.errors != errors))
        return Meaning(matrix, _whole(match, matrix, reading, errors))
    graph = _seed(matrix)
    if doubt := _doubt(graph, fits, matrices, reading, "give --transpose"):
        log.warning("%s", doubt)
    return Meaning(matrix, graph)


def seed_of(matrices: Matrices, reading: Reading, label: str) -> Graph:
    """A matrix that can only be a seed. `label` starts its notes."""
    matrix = matrices.pick(reading.pick, BY_NAME).matrix()
    fits = [] if reading.as_seed else _fits(matrix)[0]
    if fits and fits[0].is_sure:
        raise FrcdError(
            "this is a whole quantum check matrix: give it as DESIGN, or add --as-seed to use it "
            "as the seed of a larger code"
        )
    graph, turn = _seed(matrix), "turn it with frcd graph convert --transpose"
    if not reading.as_seed and (doubt := _doubt(graph, fits, matrices, reading, turn)):
        log.warning("%s: %s", label, doubt)
    return graph


def _operators(entry: NamedMatrix, code: ProductCode) -> sparse.csr_array:
    rows = entry.rows()
    rows = _turned(rows, rows.shape[0] == code.qubits != rows.shape[1])
    if rows.shape[1] == code.qubits:  # Else the design refuses them.
        check_logicals(code, rows_of(rows))
    return rows


def logicals_for(code: ProductCode, matrices: Matrices, pick: str | None) -> sparse.csr_array:
    """Packages differ in which operators they call X, so the set that suits is taken."""
    named = matrices.with_role("logicals") if pick is None else []
    if len(named) < 2:
        return _operators(named[0] if named else matrices.pick(pick, BY_NAME), code)
    problems = []
    for entry in named:
        try:
            return _operators(entry, code)
        except FrcdError as error:
            problems.append(f"{entry.name}: {error}")
    raise FrcdError("; ".join(problems))
