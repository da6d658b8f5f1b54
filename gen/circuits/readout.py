"""A circuit's readout: its measurements round by round, and the sums that Stim's m2d takes."""

from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.parse import Stim
from frcd.gen.circuits.record import terms_of
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.readout import Readout, RoundKind
from frcd.gen.design.schedule import Run

__all__ = ["Measured", "measured_rounds", "readout_of"]

_INSTEAD = "use --input detectors"
# Kinds of round may take turns, with a period of up to this many.
_PERIOD = 8


class Measured(NamedTuple):
    kinds: tuple[RoundKind, ...]
    schedule: list[int]
    """The kind of each round."""
    last_rounds: dict[int, int]
    """For each observable that has measurements, the round of its last."""


def _matrix(terms: NDArray, rows: int, measurements: int) -> sparse.csr_array:
    """A measurement that a sum takes twice drops out of it."""
    matrix = sparse.csr_array((np.ones(len(terms), np.uint8), terms.T), (rows, measurements))
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def _ends(sums: sparse.csr_array, declared: NDArray) -> NDArray:
    """For each round, the measurements up to its end. `declared` is [round, check].

    A round has what its checks need. It also has what the circuit measures after that, until it
    declares those checks or comes to a measurement that the next round needs.
    """
    rounds, checks = declared.shape
    ends, bounds = np.zeros(rounds, np.int64), sums.indptr[::checks]
    for index in range(rounds):
        terms = sums.indices[bounds[index] : bounds[index + 1]]
        needed = ends[index - 1] if index else 0
        ends[index] = max(needed, terms.max(initial=-1) + 1)
        if index:
            first = terms[terms >= needed].min(initial=ends[index])
            ends[index - 1] = max(needed, min(first, declared[index - 1].max()))
    ends[-1] = sums.shape[1]
    return ends


def _runs(schedule: NDArray) -> tuple[Run, ...]:
    """From the first round on, each run is the longest that there is."""
    runs, start = list[Run](), 0
    while start < len(schedule) and len(runs) <= limits.ROUND_KINDS:
        rest, best = schedule[start:], Run(0, ())
        for period in range(1, min(_PERIOD, len(rest)) + 1):
            breaks = np.flatnonzero(rest[period:] != rest[:-period])
            rounds = period + int(breaks[0]) if len(breaks) else len(rest)
            if rounds > best.rounds and (period == 1 or rounds >= 2 * period):
                best = Run(rounds, tuple(rest[:period].tolist()))
        runs.append(best)
        start += best.rounds
    return tuple(runs)


def _checked(source: Stim, streams: bool) -> stim.Circuit:
    if not isinstance(source, stim.Circuit):
        raise FrcdError(f"an error model has no measurements: give the circuit, or {_INSTEAD}")
    if source.num_sweep_bits:
        raise FrcdError(f"it has sweep bits, and a measurement record does not: {_INSTEAD}")
    if max(source.num_measurements, source.num_detectors) > limits.RECORD:
        cure = "use REPEAT for rounds that are alike" if streams else "add --stream"
        raise FrcdError(
            f"with --input measurements, a shot may have at most {limits.RECORD:,} measurements "
            f"and as many detectors: {cure}, or {_INSTEAD}"
        )
    return source


def measured_rounds(source: Stim, columns: NDArray, *, streams: bool) -> Measured:
    """`columns` is [round, check]: its detector, or -1.

    Where a design `streams`, an observable is inverted in the round of its last measurement, and
    otherwise in the shot's last.
    """
    circuit = _checked(source, streams)
    terms, included, declared, has_paulis = terms_of(circuit)
    if has_paulis:
        raise FrcdError(
            "an OBSERVABLE_INCLUDE has Pauli targets, which no measurement record holds: measure "
            f"those qubits, or {_INSTEAD}"
        )
    (rounds, checks), total = columns.shape, circuit.num_measurements
    observables, most = (
        circuit.num_observables,
        limits.MEASURED_KINDS if streams else limits.ROUND_KINDS,
    )
    # Detector -1, which stands for a check that has none, is a last row with no terms.
    sums = _matrix(terms, circuit.num_detectors + 1, total)[columns.ravel()]
    observed = _matrix(included[:, ::-1], total, observables)
    converter = circuit.compile_m2d_converter()
    zeros = np.zeros((1, total), np.bool_)
    (lit,), (flipped,) = converter.convert(measurements=zeros, separate_observables=True)
    lit, ends = np.append(lit, False)[columns], _ends(sums, np.append(declared, 0)[columns])
    starts, last = np.concatenate([[0], ends[:-1]]), np.full(observables, -1)
    np.maximum.at(last, included[:, 0], np.searchsorted(ends, included[:, 1], "right"))
    inverts = np.where(streams & (last >= 0), last, rounds - 1)
    width, schedule = max(1, int((ends - starts).max())), []
    kinds, numbers = list[RoundKind](), dict[tuple, int]()
    for index, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        bounds = sums.indptr[index * checks : (index + 1) * checks + 1]
        taken = sums.indices[bounds[0] : bounds[-1]]
        own = np.searchsorted(ends, taken, "right")
        if (back := index - own.min(initial=index)) > limits.HISTORY:
            raise FrcdError(
                f"a detector of round {index} takes a measurement from {back} rounds before, and "
                f"the limit is {limits.HISTORY}: {_INSTEAD}"
            )
        added = observed.indptr[start : end + 1]
        parts = (
            np.repeat(np.arange(checks), np.diff(bounds)),
            checks + observed.indices[added[0] : added[-1]],
            (index - own) * width + taken - starts[own],
            np.repeat(np.arange(end - start), np.diff(added)),
            np.flatnonzero(np.append(lit[index], flipped & (index == inverts))),
        )
        key = (end - start, *(part.tobytes() for part in parts))
        schedule.append(numbers.setdefault(key, len(kinds)))
        if len(numbers) > len(kinds):
            listed = np.stack([np.concatenate(parts[:2]), np.concatenate(parts[2:4])], axis=1)
            matrix = _matrix(listed, checks + observables, (limits.HISTORY + 1) * width)
            rows = tuple(tuple(row) for row in matrix.tolil().rows)
            kinds.append(RoundKind(end - start, rows, tuple(parts[-1].tolist())))
        if len(kinds) > most:
            raise _too_varied(most)
    return Measured(tuple(kinds), schedule, {k: int(at) for k, at in enumerate(last) if at >= 0})


def _too_varied(most: int) -> FrcdError:
    return FrcdError(
        f"the way in which its rounds are measured changes more than {most:,} times in a shot: "
        f"{_INSTEAD}"
    )


def readout_of(source: Stim, model: ErrorModel) -> Readout:
    """`model` is no program, and was read from the same `source`."""
    _checked(source, streams=False)  # The columns of a shot that is too long would be large.
    kinds, schedule, _ = measured_rounds(source, model.columns(), streams=False)
    runs = _runs(np.array(schedule))
    if sum(len(run.kinds) for run in runs) > limits.ROUND_KINDS:
        raise _too_varied(limits.ROUND_KINDS)
    return Readout(kinds, runs)
