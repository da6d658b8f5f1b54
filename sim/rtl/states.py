"""Proofs that list every state of a circuit: how long its output can stay set, and if it is ever.

A SAT solver is slow to add up the times of a long run, and BDDs take a step for each of its cycles.
But a control has few states, so they are simply listed here, with their data left unknown.

Each signal is low, high or unknown, and a state with unknown registers stands for all their values.
A register that is known must stay so. Where it would not, the step is split into the two cases of
an unknown input or register. Every real run is thus among those listed.
"""

import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

__all__ = ["is_never_set", "longest_run"]

# With these values, AND is the minimum and NOT is the difference from `_HIGH`.
_LOW, _UNKNOWN, _HIGH = 0, 1, 2
_MOST_STATES, _STATES_AT_ONCE = 5_000_000, 4096


class _Circuit:
    """An AIGER file in ASCII, with one output. Literal 2n is node n, and 2n + 1 its inverse."""

    def __init__(self, text: str) -> None:
        header, *lines = text.splitlines()
        nodes, inputs, latches, _, gates = map(int, header.split()[1:6])
        rows = [list(map(int, line.split())) for line in lines[inputs:][: latches + 1 + gates]]
        (self.output,), registers = rows[latches], rows[:latches]
        self.registers, self.next = (np.array([r[at] for r in registers], int) for at in (0, 1))
        starts = {0: _LOW, 1: _HIGH}
        self.first = np.array([starts.get([*r, 0][2], _UNKNOWN) for r in registers], np.int8)
        self.operands = np.zeros((nodes + 1, 2), int)
        self.is_gate = np.zeros(nodes + 1, bool)
        depth, levels = [0] * (nodes + 1), defaultdict(list)
        for gate, left, right in rows[latches + 1 :]:
            depth[gate // 2] = 1 + max(depth[left // 2], depth[right // 2])
            self.operands[gate // 2], self.is_gate[gate // 2] = (left, right), True
            levels[depth[gate // 2]].append((gate, left, right))
        self.levels = [np.array(levels[level]).T for level in sorted(levels)]

    def _values(self, leaves: NDArray) -> NDArray:
        """A row for each literal, from those of the inputs and registers. Each column is a case."""
        values = np.empty((2 * len(self.is_gate), leaves.shape[1]), np.int8)
        values[: 2 * len(leaves) : 2], values[1 : 2 * len(leaves) : 2] = leaves, _HIGH - leaves
        for gates, left, right in self.levels:
            values[gates] = result = np.minimum(values[left], values[right])
            values[gates + 1] = _HIGH - result
        return values

    def _cause(self, values: NDArray, literals: NDArray, cases: NDArray) -> NDArray:
        """For each case, an unknown input or register that its unknown literal depends on."""
        nodes = literals // 2
        while (is_gate := self.is_gate[nodes]).any():
            left, right = self.operands[nodes].T
            unknown = np.where(values[left, cases] == _UNKNOWN, left, right)
            nodes = np.where(is_gate, unknown // 2, nodes)
        return nodes

    def steps(self, states: NDArray, going: int) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
        """For each step from these states: its state's number, its output and the next state.

        The next state means nothing unless the output has the value `going`.
        """
        leaves = np.full((np.count_nonzero(~self.is_gate), len(states)), _UNKNOWN, np.int8)
        leaves[0], leaves[self.registers // 2] = _LOW, states.T
        watched = np.append(self.output, self.next)
        known = np.vstack([np.ones(len(states), bool), states.T != _UNKNOWN])
        pending = [(leaves, np.arange(len(states)))]
        while pending:
            leaves, numbers = pending.pop()
            values = self._values(leaves)
            lost = (values[watched] == _UNKNOWN) & known[:, numbers]
            is_open = lost.any(axis=0) & (values[self.output] != _HIGH - going)
            whole, split = np.flatnonzero(~is_open), np.flatnonzero(is_open)
            yield numbers[whole], values[self.output, whole], values[self.next].T[whole]
            for at in range(0, len(split), _STATES_AT_ONCE):
                cases = split[at : at + _STATES_AT_ONCE]
                causes = self._cause(values, watched[lost[:, cases].argmax(axis=0)], cases)
                both = leaves.take(cases.repeat(2), axis=1)
                both[causes.repeat(2), np.arange(both.shape[1])] = [_LOW, _HIGH] * len(cases)
                pending.append((both, numbers[cases].repeat(2)))


def _longest_path(steps: sparse.csr_array) -> int | None:
    """The most steps in a row, or None if they form a loop."""
    before = np.bincount(steps.indices, minlength=steps.shape[0])
    ready, length = np.flatnonzero(before == 0), -1
    while len(ready):
        reached, counts = np.unique(steps[ready].indices, return_counts=True)
        before[reached] -= counts
        ready, length = reached[before[reached] == 0], length + 1
    return None if before.any() else length


def _steps(aiger: str, timeout: float, going: int) -> tuple[sparse.csr_array, bool] | None:
    """The graph of the steps in which the output has the value `going`, and whether there is any
    other step. It is None if there are too many states to list."""
    circuit, deadline, stops = _Circuit(aiger), time.monotonic() + timeout, False
    states, sources, targets, done = [circuit.first.tobytes()], [], [], 0
    numbers = {states[0]: 0}
    while batch := states[done : done + _STATES_AT_ONCE]:
        listed = np.frombuffer(b"".join(batch), np.int8).reshape(len(batch), -1)
        for origins, outputs, following in circuit.steps(listed, going):
            if len(states) > _MOST_STATES or time.monotonic() > deadline:
                return None
            goes = outputs == going
            stops |= not goes.all()
            sources += (done + origins[goes]).tolist()
            for state in map(np.ndarray.tobytes, following[goes]):
                targets.append(numbers.setdefault(state, len(states)))
                if targets[-1] == len(states):
                    states.append(state)
        done += len(batch)
    marks = np.ones(len(sources), bool)
    return sparse.csr_array((marks, (sources, targets)), shape=(done, done)), stops


def longest_run(aiger: str, timeout: float) -> int | None:
    """A bound on the cycles from the first until the output is low, or None if none was found."""
    found = _steps(aiger, timeout, _HIGH)
    return _longest_path(found[0]) if found else None


def is_never_set(aiger: str, timeout: float) -> bool | None:
    """True is a proof, but False may rest on a case that no real run has. None means too long."""
    found = _steps(aiger, timeout, _LOW)
    return not found[1] if found else None
