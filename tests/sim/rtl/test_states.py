"""The search of states, against every run of small random circuits."""

import itertools

import numpy as np
import pytest

from frcd.sim.rtl.states import is_never_set, longest_run

INPUTS, REGISTERS, GATES = 2, 5, 14


class RandomCircuit:
    def __init__(self, seed, any_start):
        rng, leaves = np.random.default_rng(seed), 1 + INPUTS + REGISTERS
        self.gates = [rng.integers(2, 2 * (leaves + at), size=2).tolist() for at in range(GATES)]
        self.output, *self.next = rng.integers(2, 2 * (leaves + GATES), size=1 + REGISTERS).tolist()
        self.starts = [(0, 1) if any_start and rng.integers(2) else (0,) for _ in self.next]

    def aiger(self):
        first = 2 * (1 + INPUTS)
        lines = [f"aag {INPUTS + REGISTERS + GATES} {INPUTS} {REGISTERS} 1 {GATES}"]
        lines += map(str, range(2, first, 2))
        for own, following, starts in zip(itertools.count(first, 2), self.next, self.starts):
            lines.append(f"{own} {following}" + f" {own}" * (len(starts) > 1))
        lines.append(str(self.output))
        gates = zip(itertools.count(first + 2 * REGISTERS, 2), self.gates)
        return "\n".join([*lines, *(f"{own} {left} {right}" for own, (left, right) in gates)])

    def steps(self, states):
        for state, inputs in itertools.product(states, itertools.product((0, 1), repeat=INPUTS)):
            values = [x for bit in (0, *inputs, *state) for x in (bit, 1 - bit)]
            for left, right in self.gates:
                values += [values[left] & values[right], 1 - (values[left] & values[right])]
            yield values[self.output], tuple(values[x] for x in self.next)

    def longest(self):
        states = set(itertools.product(*self.starts))
        for length in range(2**REGISTERS + 1):
            if not (states := {state for output, state in self.steps(states) if output}):
                return length
        return None

    def is_never_set(self):
        states = set(itertools.product(*self.starts))
        for _ in range(2**REGISTERS):
            states |= {state for _, state in self.steps(states)}
        return not any(output for output, _ in self.steps(states))


@pytest.mark.parametrize("any_start", [False, True])
def test_it_is_exact_from_a_known_start_and_otherwise_safe(any_start):
    seen = set()
    for seed in range(200):
        circuit = RandomCircuit(seed, any_start)
        found = longest_run(circuit.aiger(), 60), is_never_set(circuit.aiger(), 60)
        length, holds = circuit.longest(), circuit.is_never_set()
        seen.add(found)
        if any_start:
            assert found[0] is None or (length is not None and found[0] >= length)
            assert holds or not found[1]
        else:
            assert found == (length, holds)
    assert {(None, False), (0, True), (1, False), (2, False)} <= seen


def test_it_gives_up_in_time():
    assert longest_run(RandomCircuit(0, False).aiger(), -1) is None
    assert is_never_set(RandomCircuit(0, False).aiger(), -1) is None
