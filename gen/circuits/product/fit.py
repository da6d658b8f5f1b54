"""A circuit read with its seed: as a memory of the product, or with the reason why it is not."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product

import numpy as np
from scipy import sparse

from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.bases import Bases
from frcd.gen.circuits.memory import Rounds, repeating
from frcd.gen.circuits.product.seed import ProductFit, Syndromes, fit_of
from frcd.gen.circuits.rounds.guess.search import RoundFinder
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import ErrorTable, Flags
from frcd.gen.codes.product import ProductCode

__all__ = ["as_product", "check_seed", "obstacle"]

_EXCHANGED = (
    "the circuit follows this code with the two seeds exchanged, so X and Z errors have changed "
    "names. To keep them, give the seeds in the other order: the circuits of QUITS's "
    "HgpCode(h1, h2) need h2 first and h1 as the second seed"
)


def _blocks(table: ErrorTable, checks: int, others: int) -> Iterator[Flags]:
    """Each basis in one block of each round, where errors of measurement bear that out for both.

    This finds the bases when Y errors come without X or Z errors, and tie them into one family.
    """
    total, size = len(table.used), checks + others
    for before, first, last in product((0, others), repeat=3):
        start, stop = checks + first, total - checks - last
        if stop - start < 2 * size or (stop - start) % size:
            continue
        if all((d, d + size) in table.errors for d in range(start, stop - size)):
            starts = [
                min(before, first),
                *range(start + before, stop, size),
                stop + min(before, last),
            ]
            yield np.isin(np.arange(total), np.add.outer(starts, np.arange(checks)))


def _selections(
    whole: ErrorTable, bases: Bases | None, checks: int, others: int
) -> Iterator[Flags]:
    """The detectors that may be the code's checks, where the rest are of the other basis."""
    if bases is None:
        yield whole.used
        return
    # Whole rounds at either end may be free of noise.
    lit, quiet = np.flatnonzero(~whole.quiet), np.zeros_like(whole.used)
    quiet[: lit[0] - lit[0] % checks] = True
    after = len(quiet) - 1 - lit[-1]
    quiet[len(quiet) - after + after % checks :] = True
    yield ~bases.other & ~whole.quiet | quiet
    yield ~bases.other
    # In a short shot of a small code, the last few checks of the other basis may pass for flags.
    own = np.logical_or.reduce([quiet, *bases.observed])
    doubtful = (~own & ~whole.quiet & ~bases.other).sum()
    if others and bases.other.any() and doubtful == -bases.other.sum() % others:
        yield own
    # In a code of several pieces, some have no observable.
    yield whole.used
    yield ~bases.largest_other
    yield from _blocks(whole, checks, others)


def _fitted(layers: Layers, code: ProductCode) -> tuple[Rounds, ProductFit] | None:
    complete = layers.table.used.sum() == layers.count * layers.checks
    rounds = repeating(layers) if complete and layers.span <= 2 else None
    if rounds is None or rounds.model.checks != code.syndrome_bits:
        return None
    fit = fit_of(rounds.model, code)
    return (rounds, fit) if fit else None


def _in_order(
    whole: ErrorTable, bases: Bases | None, search: RoundFinder, code: ProductCode
) -> Iterator[tuple[Layers, ProductCode]]:
    """Readings in which the detectors follow the rows of the check matrix, round after round."""
    attempts = [
        (rank, kind, used)
        for kind, other in permutations([code, code.other_kind])
        if kind.syndrome_bits
        for rank, used in enumerate(
            _selections(whole, bases, kind.syndrome_bits, other.syndrome_bits)
        )
        if not used.sum() % kind.syndrome_bits and used[whole.lit].any()
    ]
    tables = {search.table.used.tobytes(): search.table}
    attempts.sort(key=lambda attempt: attempt[0])
    for (kind, key), used in {(k, used.tobytes()): used for _, k, used in attempts}.items():
        table = tables[key] = tables.get(key) or whole.on(used)
        layers = Layers.in_order(table, kind.syndrome_bits)
        if layers.span <= 2 and Syndromes(layers).is_in_order(kind):
            yield layers, kind


def _in_any_order(search: RoundFinder, code: ProductCode) -> Iterator[tuple[Layers, ProductCode]]:
    for layers in [
        *(search.likely or search.sound()),
        Layers.in_order(search.table, int(search.table.used.sum())),
    ]:
        if layers.checks not in (code.syndrome_bits, code.other_kind.syndrome_bits):
            continue
        syndromes = Syndromes(layers)
        kinds = [code, code.other_kind]
        kinds.sort(key=lambda kind: not syndromes.has_all(kind.check_matrix()))
        for kind in kinds:
            for numbers in syndromes.numberings(kind.check_matrix()):
                yield layers.renumbered(numbers), kind


def as_product(
    whole: ErrorTable, bases: Bases | None, search: RoundFinder, code: ProductCode
) -> tuple[Rounds, ProductFit] | None:
    """`code.errors` is tried first, and then the other kind. With no bases, nothing is skipped."""
    for layers, kind in _in_order(whole, bases, search, code):
        if found := _fitted(layers, kind):
            return found
    for layers, kind in _in_any_order(search, code):
        if found := _fitted(layers, kind):
            first, second = code.seeds
            exchanged = ProductCode(second, code.errors, first)
            if first != second and next(_in_order(whole, bases, search, exchanged), None):
                return replace(found[0], notes=(*found[0].notes, _EXCHANGED)), found[1]
            return found
    return None


def _one_layer(table: ErrorTable, detectors: np.ndarray, ignored: Flags) -> Iterator[Syndromes]:
    """The errors that light no other detectors than these, and those that are ignored."""
    used = np.zeros_like(table.used)
    used[detectors] = True
    outside = np.bincount(table.owner, ~(used | ignored)[table.lit])
    errors = {s: table.errors[s] for s, n in zip(table.visible, outside, strict=True) if not n}
    part = replace(table, errors=errors, cuts=()).on(used)
    if part.visible:
        yield Syndromes(Layers.in_order(part, len(detectors)))


def _views(
    whole: ErrorTable, bases: Bases, search: RoundFinder, sizes: set[int]
) -> Iterator[Syndromes]:
    """Ways to look at one basis without its heralds and flags."""
    families = [used for used in [*bases.observed[:2], ~bases.other] if used[whole.lit].any()]
    for used in {used.tobytes(): used for used in families}.values():
        own = search if (used == search.table.used).all() else RoundFinder(whole.on(used))
        for layers in own.sound():
            yield Syndromes(layers)
            columns = layers.columns()
            for layer in (columns[-1], columns[0]):
                if 4 * (layer >= 0).sum() > layers.checks:
                    yield from _one_layer(whole, layer[layer >= 0], ~used)
            # Flags have no errors of measurement from one round to the next.
            checks = np.isin(layers.check, layers.measured())
            if checks.any() and (checks != used).any():
                table = layers.table.on(checks)
                yield Syndromes(Layers.of(table, layers.layer[checks], layers.check[checks]))
        yield Syndromes(Layers.in_order(own.table, int(used.sum())))
        # Where the rounds are unclear, the last detectors or the first may still be one round.
        for size in () if own.is_clear else sorted(sizes):
            yield from _one_layer(whole, np.flatnonzero(used)[-size:], ~used)
            yield from _one_layer(whole, np.flatnonzero(used)[:size], ~used)


def check_seed(
    whole: ErrorTable, bases: Bases, search: RoundFinder, code: ProductCode
) -> str | None:
    """Refuse a code that is not the circuit's. Gives what keeps it from being the whole code."""
    classical = "the circuit is a memory of the seed's own classical code, and not of its product"
    matrices = [(None, kind.check_matrix()) for kind in (code, code.other_kind)]
    wanted = [*matrices, *((classical, sparse.csr_array(seed.matrix)) for seed in code.seeds)]
    wanted = [(reason, matrix) for reason, matrix in wanted if matrix.nnz]
    for view in _views(whole, bases, search, {matrix.shape[0] for _, matrix in matrices} - {0}):
        for reason, matrix in wanted:
            if view.shows(matrix):
                return reason
    for layers in search.sound():
        if any(Syndromes(layers).might_show(matrix) for _, matrix in matrices):
            return "too few of the circuit's qubits have noise to find the code's checks by"
    sizes = " or ".join(map(str, dict.fromkeys(matrix.shape[0] for _, matrix in matrices)))
    raise FrcdError(
        f"it is a circuit of another code than the seed's: no {sizes} of its detectors are the "
        "checks of that product, in any order. Give the circuit's own seed, or leave the seed "
        "out: a circuit decodes without one"
    )


def obstacle(rounds: Rounds, bases: Bases, code: ProductCode, everything: bool) -> str:
    """Why the product's stages cannot serve a circuit that has the code in it."""
    model, sizes = rounds.model, (code.syndrome_bits, code.other_kind.syndrome_bits)
    if everything and bases.other.any():
        return "--detectors all takes in both bases"
    if model.checks not in sizes:
        if bases.both:
            return "the circuit has observables of both bases"
        if model.rounds == 1:
            return "the circuit's rounds do not repeat"
        return (
            f"a round has {model.checks} detectors, which are more than the code's checks, as "
            "with heralds, flags or noise that alternates"
        )
    if model.span > 2:
        return f"some faults reach over {model.span} rounds"
    if model.used < model.rounds * model.checks:
        return "some checks have no detector in some rounds"
    return (
        "some faults are no errors on the code's data that flip the observables as logical "
        "operators, as when the first detectors are missing or the observables are taken before "
        "a noisy readout"
    )
