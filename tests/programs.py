"""Programs that the tests make for themselves."""

import re

import numpy as np
import stim

from frcd.gen.emit.program_circuit import program_circuit
from helpers import REPETITION, design

STREAM = {"stream": True}
SMALL_SEARCH = {"iterations": 3, "retries": 2, "lanes": 2}


def exported(p=0.01, rounds=4, graph=REPETITION, gates=False, **options):
    return stim.Circuit(program_circuit(design(graph, options), p, rounds, gates=gates))


def without_coordinates(circuit):
    return stim.Circuit(re.sub(r"DETECTOR\([^)]*\)", "DETECTOR", str(circuit)))


class Patches:
    """Stim's text for steps on repetition codes. Each ends with a round of all their checks."""

    def __init__(self, count=2, size=3, p=0.01):
        self.count, self.size, self.p, self.checks = count, size, p, count * (size - 1)

    def data(self, patch):
        return range(patch * self.size, (patch + 1) * self.size)

    def _round(self, earlier, p=None):
        """`earlier` gives each check the earlier measurements that it is compared with."""
        qubits = " ".join(map(str, range(self.count * self.size)))
        pairs = " ".join(f"{q} {q + 1}" for at in range(self.count) for q in self.data(at)[:-1])
        lines = [f"X_ERROR({p or self.p}) {qubits}", f"MZZ({p or self.p}) {pairs}"]
        for check in range(self.checks):
            backs = [self.checks - check, *(self.checks + back for back in earlier(check))]
            lines.append("DETECTOR " + " ".join(f"rec[-{back}]" for back in backs))
        return "\n".join(lines) + "\n"

    def start(self):
        return self._round(lambda check: [])

    def idle(self, p=None):
        return self._round(lambda check: [self.checks - check], p)

    def cnot(self, control=0, target=1):
        pairs = zip(self.data(control), self.data(target), strict=True)
        shift = (control - target) * (self.size - 1)

        def earlier(check):
            own = self.checks - check
            return [own, own - shift] if check // (self.size - 1) == target else [own]

        return "CX " + " ".join(f"{a} {b}" for a, b in pairs) + "\n" + self._round(earlier)

    def _readout(self, patch, observable, since):
        lines = [f"M({self.p}) " + " ".join(map(str, self.data(patch)))]
        for at in range(self.size - 1):
            check = self.checks - patch * (self.size - 1) - at + self.size + since
            lines.append(
                f"DETECTOR rec[-{self.size - at}] rec[-{self.size - at - 1}] rec[-{check}]"
            )
        return "\n".join([*lines, f"OBSERVABLE_INCLUDE({observable}) rec[-1]\n"])

    def readout(self, patch, observable):
        """The patch is read out and prepared again."""

        def earlier(check):
            return [] if check // (self.size - 1) == patch else [self.checks - check + self.size]

        reset = "R " + " ".join(map(str, self.data(patch))) + "\n"
        return self._readout(patch, observable, 0) + reset + self._round(earlier)

    def end(self, first_observable=0):
        each = range(self.count)
        return "".join(self._readout(at, first_observable + at, at * self.size) for at in each)


def loop(passes, body):
    return f"REPEAT {passes} {{\n{body}}}\n"


def readouts(count, p=0.01, size=3):
    """`count` times: a CNOT from a patch that lives on to another, which is then read out."""
    two = Patches(size=size, p=p)
    steps = (two.idle() + two.cnot() + two.idle() + two.readout(1, k) for k in range(count))
    return stim.Circuit(two.start() + "".join(steps) + loop(6, two.idle()) + two.end(count))


def random_program(seed, steps=14):
    rng, three, observables = np.random.default_rng(seed), Patches(3), 0
    text = three.start()
    for choice in rng.integers(5, size=steps):
        first, second = rng.permutation(3)[:2].tolist()
        if choice == 0:
            text, observables = text + three.readout(first, observables), observables + 1
        elif choice == 1:
            body = three.cnot(first, second) + three.idle() * int(rng.integers(3))
            text += loop(int(rng.integers(2, 40)), body)
        else:
            text += three.cnot(first, second) if choice == 2 else three.idle(0.01 * choice)
    return stim.Circuit(text + three.end(observables))


def sampled(made, circuit, count, seed=0):
    """Shots in the circuit's order, as that design takes them, and the true results."""
    record = circuit.compile_sampler(seed=seed).sample(count)
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=record, separate_observables=True
    )
    return (record, flips & False) if made.readout else (events, flips)
