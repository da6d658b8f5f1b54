"""A software decoder behind any back end, for the shots that it flags."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.faults import FaultMatrices
from frcd.sim.models.measured import Sums
from frcd.sim.models.results import Backend, Results
from frcd.sim.peers.circuits import bposd
from frcd.sim.peers.propagation import belief_propagation, is_possible

__all__ = ["WithFallback"]


class WithFallback:
    """`fallback` is "bposd", "bplsd", or a function from one shot to a correction.

    A correction counts as `ok` only if it reproduces the syndrome. With observables as the output,
    the function may return those instead, and they are taken on trust. On a product, a shot that
    no error gives stays flagged, and the fallback never sees it. The fallback does not rate its
    results, so they keep the confidence 0 of a flagged shot. It gets checks and predicts flips,
    even where the design takes measurements. It gets one shot at a time, even from several threads.
    """

    def __init__(
        self, design: Design, front: Backend, fallback: str | Callable[[Bits], Any]
    ) -> None:
        self._design, self._front, self._lock = design, front, threading.RLock()
        if design.graph:
            self._checks, self._logicals = design.code.check_matrix(), design.observable_matrix()
        self.reached, self._sums = 0, Sums(design) if design.readout else None
        self._retry: Callable[[Bits], tuple[Bits, bool]] = self._checked
        if callable(fallback):
            self._decode = fallback
        elif design.circuit and fallback == "bposd":
            self._peer, self._retry = bposd(design.circuit), self._by_peer
        elif design.circuit:
            raise FrcdError(f"a circuit's fallback is bposd or a function, not {excerpt(fallback)}")
        elif fallback in ("bposd", "bplsd"):
            # Any round may be noisy: nothing here says how many at the end were clean.
            model = FaultMatrices.of(design, clean_rounds=0)
            faults = belief_propagation(design, model, lsd=fallback == "bplsd")
            self._decode = lambda shot: model.qubits @ faults(shot) & 1
        else:
            raise FrcdError(f"the fallback is bposd, bplsd or a function, not {excerpt(fallback)}")

    def __call__(self, shots: Bits) -> Results:
        data, ok = results = self._front(shots).rated()
        flagged = np.flatnonzero(~ok)
        checks, measured = shots[flagged], np.zeros_like(data[flagged])
        if self._sums:
            checks, by_round = self._sums(checks)
            measured = by_round[:, -1]
        for index, shot, observables in zip(flagged, checks, measured, strict=True):
            with self._lock:
                self.reached += 1
                if not self._design.graph or self._design.split or is_possible(self._design, shot):
                    flips, ok[index] = self._retry(shot)
                    data[index] = flips ^ observables
        return results

    def _by_peer(self, shot: Bits) -> tuple[Bits, bool]:
        (data,), (ok,) = self._peer(shot[None])
        return data, ok

    def _checked(self, shot: Bits) -> tuple[Bits, bool]:
        design, answer = self._design, np.asarray(self._decode(shot.copy()))
        qubits = [design.code.qubits] if design.graph else []
        sizes = {*qubits, design.result_bits}
        if answer.ndim != 1 or len(answer) not in sizes or not np.isin(answer, (0, 1)).all():
            raise FrcdError(
                f"the fallback must return {' or '.join(map(str, sorted(sizes)))} zeros and ones, "
                f"and gave an array of shape {answer.shape}"
            )
        answer = answer.astype(np.uint8)
        if len(answer) not in qubits:
            return answer, True
        (rounds,), _ = design.parted(shot.reshape(1, design.rounds, -1))
        syndrome = np.bitwise_xor.reduce(rounds)
        ok = bool((self._checks @ answer & 1 == syndrome).all())
        return answer if design.output == "correction" else self._logicals @ answer & 1, ok
