"""Minimum-weight matching from the `pymatching` package, on faults split into a graph's edges."""

import numpy as np
import stim
from scipy import sparse

from frcd.gen.base.errors import require
from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.emit.shot_faults import ShotFaults
from frcd.sim.models.results import Backend, Results
from frcd.sim.peers.graphlike import Edge, graphlike

__all__ = ["decomposed_model", "matching_decoder"]


def _closed_parts(lights: sparse.csr_array) -> sparse.csr_array:
    """A row for each connected set of detectors that has no edge to the boundary."""
    edges = lights.astype(np.int32)
    count, labels = sparse.csgraph.connected_components(edges.T @ edges)
    ones = np.ones(len(labels), np.uint8)
    parts = sparse.csr_array((ones, (labels, np.arange(len(labels)))), (count, len(labels)))
    return parts[np.setdiff1d(np.arange(count), labels[edges[edges.sum(axis=1) == 1].indices])]


def decomposed_model(faults: list[tuple[list[Edge], float]]) -> stim.DetectorErrorModel:
    """The faults that `graphlike` has split, as Stim writes them with `decompose_errors`."""

    def text(edge: Edge) -> str:
        return " ".join([*(f"D{light}" for light in edge[0]), *(f"L{flip}" for flip in edge[1])])

    lines = (f"error({float(rate)!r}) {' ^ '.join(map(text, edges))}" for edges, rate in faults)
    return stim.DetectorErrorModel("\n".join(lines))


def matching_decoder(faults: ShotFaults) -> Backend:
    """A shot is `ok` unless it has no matching. Rates must be at most 1/2.

    Where a fault has several edges, it matches twice and uses their correlations.
    """
    require("pymatching", "bench")
    import pymatching

    split = graphlike(faults)
    rows, observables = faults.detectors.shape[0], faults.observables.shape[0]
    lights = dict.fromkeys(edge[0] for edges, _ in split for edge in edges)
    closed, model = _closed_parts(matrix_of(tuple(lights), rows)), decomposed_model(split)
    correlated = {"enable_correlations": any(len(edges) > 1 for edges, _ in split)}
    if split:
        model += stim.DetectorErrorModel(f"detector D{rows - 1}")
        matching = pymatching.Matching.from_detector_error_model(model, **correlated)
        matching.decode(np.zeros(rows, np.uint8), **correlated)  # The first shot builds its tables.

    def decode(shots: Bits) -> Results:
        data = np.zeros((len(shots), observables), np.uint8)
        ok = np.count_nonzero(parity(closed, shots), axis=1) == 0
        if split and ok.any():
            flips = matching.decode_batch(shots[ok], **correlated)[:, :observables]
            data[ok, : flips.shape[1]] = flips
        return Results(data, ok)

    return decode
