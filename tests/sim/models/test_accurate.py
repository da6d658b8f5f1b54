"""The accurate model against its definition, written out one shot and one number at a time."""

import itertools
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from definition import min_sum, search
from frcd.gen.codes.gf2 import from_ints, parity
from frcd.gen.design.trials import PATIENCE, most_lines, stuck_sides
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.models.lines import LineStage
from frcd.sim.models.results import WORK
from frcd.sim.models.sequential import SequentialModel
from frcd.sim.rtl.stimulus import Stimulus
from helpers import (
    ACCURATE,
    HAMMING,
    OBSERVABLES,
    RING,
    SMALL,
    THREE_STEPS,
    WIDE,
    Z,
    assert_same,
    design,
    gated,
    graphs,
)


def change_of(side, recent, lit):
    """Among the lightest, the one whose change on the free vertices is the least number."""
    changes = from_ints(list(range(2**side.size)), side.size)
    fits = changes[(changes @ side.matrix.T % 2 == lit).all(axis=1)]
    rank = lambda c: ((c ^ recent).sum(), c[list(side.echelon.free)][::-1].tolist())  # noqa: E731
    return min(fits, key=rank, default=changes[0])


class Shot:
    def __init__(self, made):
        self.made, self.code, self.checks = made, made.code, made.code.check_matrix().toarray()
        self.total = np.zeros(made.code.syndrome_bits, np.uint8)
        self.frame = np.zeros(made.code.qubits, np.uint8)
        self.settled, self.seen, self.step = {}, {}, 2

    @property
    def residual(self):
        return self.total ^ self.checks @ self.frame & 1

    def flip(self, faults):
        for _, fault in faults:
            self.frame[list(self.made.faults.qubits[fault])] ^= 1

    def tuned(self):
        data, ok = SequentialModel(self.made.first_step)(self.residual[None])
        self.frame ^= data[0]
        return ok[0]

    def lines_of(self, side):
        """The checks and the qubits of each line."""
        w = self.code.syndrome_order.reshape(self.code.syndrome_shape)
        x_a, x_b = self.code.blocks(self.code.qubit_order)
        return zip(*((w.T, x_a.T) if side.name == "A" else (w, x_b)), strict=True)

    def lines(self, patience):
        for side in stuck_sides(self.code):
            left = most_lines(self.code, side)
            for cells, qubits in self.lines_of(side):
                key, lit = (side.name, cells[0]), self.residual[cells]
                seen = self.seen[key] = [*self.seen.get(key, []), lit.tolist()]
                if lit.any() and seen[-patience:] == [seen[-1]] * patience and left:
                    left, self.step = left - 1, 3
                    recent = self.frame[qubits] ^ self.settled.get(key, 0)
                    self.frame[qubits] ^= change_of(side, recent, lit)
                    seen[-1] = self.residual[cells].tolist()
                if not self.residual[cells].any():
                    self.settled[key] = self.frame[qubits]

    def by_round(self, faults, rounds):
        flips = np.zeros((rounds, self.code.qubits), np.uint8)
        for index, fault in faults:
            flips[index : index + 1, list(self.made.faults.qubits[fault])] ^= 1
        return flips

    def proposals(self, side, residual, flips):
        """For the first few lit lines: the qubits, the added weight, the change and the error."""
        lit = [line for line in self.lines_of(side) if residual[line[0]].any()]
        for cells, qubits in lit[: most_lines(self.code, side)]:
            changes = [(change_of(side, own, residual[cells]), own) for own in flips[:, qubits]]
            found = [(int((c ^ own).sum()) - int(own.sum()), c, c ^ own) for c, own in changes]
            yield qubits, *min(found, key=lambda each: each[0])

    def hints(self, events, final, faults, earlier):
        rounds, model = len(events) - (not final and earlier % 2 == 0), self.made.faults.model
        flips, hinted = self.by_round(faults, rounds), set()
        residual = (np.sum(events[:rounds], axis=0) + self.checks @ flips.sum(axis=0)) % 2
        for side in stuck_sides(self.code):
            for qubits, added, change, error in self.proposals(side, residual, flips):
                hinted |= {(q,) for q in qubits[error > 0] if change.any() and added <= 5}
        listed = enumerate(zip(model.faults, self.made.faults.qubits, strict=True))
        return {at for at, (f, on) in listed if on in hinted and f.lights[-1] < model.checks}

    def single(self, syndrome):
        self.total ^= syndrome
        if self.tuned():
            self.step = 1
            return
        iterations = min_sum(self.made.network, [syndrome], [self.made.network.steady])
        for faults, *_ in itertools.islice(iterations, self.made.min_sum.iterations):
            self.frame[:] = 0
            self.flip(faults)
            if self.tuned():
                return
        self.lines(1)

    def rounds(self, shot):
        rounds, network = shot.reshape(self.made.rounds, -1), self.made.network
        for start in itertools.count(0, network.stride):
            events = rounds[start : start + network.window]
            final = start + network.window >= len(rounds)
            priors = network.window_priors(start, len(events), final=final)
            events = [events[0] ^ self.residual, *events[1:]]
            faults, _ = search(network, events, priors, final, partial(self.hints, events, final))
            self.flip(faults)
            self.total ^= np.bitwise_xor.reduce(rounds[start:][: None if final else network.stride])
            if final:
                self.tuned()
            if not network.settings.hint_period:
                self.lines(1 if final else PATIENCE)
            elif final:
                flips = self.by_round(faults, len(events))
                for side in stuck_sides(self.code):
                    for qubits, _, change, _ in self.proposals(side, self.residual, flips):
                        self.frame[qubits] ^= change
                        self.step = 3
            if final:
                return


def check_against_the_definition(made, count):
    shots = Stimulus(made, 0, "").every_step(count)
    results = golden_model(made)(shots)
    for index, bits in enumerate(shots):
        shot = Shot(made)
        shot.rounds(bits) if made.windowed else shot.single(bits)
        wanted = (
            shot.frame if made.output == "correction" else made.observable_matrix() @ shot.frame & 1
        )
        assert results.data[index].tolist() == wanted.tolist()
        assert (results.ok[index], results.step[index]) == (not shot.residual.any(), shot.step)
    return results


@settings(max_examples=20)
@given(
    graphs(5),
    st.none() | graphs(5),
    st.sampled_from("xz"),
    st.sampled_from([1, 1, 2, 5]),
    st.sampled_from(["restart", "relay"]),
)
def test_any_code(graph, second, errors, rounds, rules):
    options = {"second": second, "errors": errors, "rounds": rounds, "iterations": 2}
    options["retries"] = int(rounds > 1 or rules == "relay")
    made = design(graph, ACCURATE, options)
    if made.windowed:
        made = made.changed(rules=rules, hint_period=int(rules == "relay"), window=4, stride=2)
    check_against_the_definition(made, 4)


@pytest.mark.parametrize("given", [(SMALL, OBSERVABLES), (RING, Z)])
def test_every_step_is_reached(given):
    assert set(check_against_the_definition(design(*given, THREE_STEPS), 12).step) == {1, 2, 3}


def test_a_circuit_with_retries_and_lines_cleared_within_the_shot():
    made = gated(design(HAMMING), rounds=11, iterations=2, retries=1, window=4, stride=2)
    made = made.changed(hint_period=0)
    work = check_against_the_definition(made, 6).work
    assert work[..., 0].max() == 2
    assert work[:, :-1, WORK.index("lines_a")].any()


def test_hints_on_both_sides():
    made = gated(design(RING), rounds=8, iterations=2, retries=4, window=5, stride=3)
    work = check_against_the_definition(made.changed(hint_period=2), 8).work
    assert all(work[..., WORK.index(kind)].any() for kind in ("hinted_qubits", "lines_b"))
    assert work[:, :-1, WORK.index("attempts")].max() == 5


def test_hints_mend_what_retries_leave():
    """The errors are four in one column, whose syndrome is nearly empty."""
    made = design("hgp900", ACCURATE, OBSERVABLES, rounds=4, retries=5)
    side, rng = made.code.a, np.random.default_rng(0)
    fours = from_ints([sum(1 << k for k in c) for c in itertools.combinations(range(24), 4)], 24)
    hidden = fours[np.argsort((fours @ side.matrix.T % 2).sum(axis=1), kind="stable")[:60]]
    errors, shots = np.zeros((60, 900), np.uint8), np.zeros((60, 4, made.checks), np.uint8)
    errors[:, made.code.blocks(made.code.qubit_order)[0][:, rng.integers(24)]] = hidden
    shots[:, 1] = parity(made.code.check_matrix(), errors)
    hinted, alone = (
        golden_model(made.changed(hint_period=k))(shots.reshape(60, -1)) for k in (5, 6)
    )
    assert 4 * (hinted.step == 3).sum() < (alone.step == 3).sum()
    assert (hinted.data == parity(made.observable_matrix(), errors)).all(axis=1).mean() > 0.9


def test_the_sequential_first_step_gives_the_same():
    made = design(SMALL, ACCURATE)
    shots = Stimulus(made, 0, "").every_step(20)
    assert_same(port_model(made, sequential=True)(shots), golden_model(made)(shots))
    assert golden_model(made)(shots[:0]).data.shape == (0, 225)


def test_a_seed_too_large_to_scan_gets_nearly_always_the_lightest_line():
    code, rng = design(WIDE).code, np.random.default_rng(0)
    words = from_ints(list(range(512)), 9) @ WIDE.a.echelon.kernel & 1
    errors = np.zeros((400, code.qubits), np.uint8)
    column = code.blocks(code.qubit_order)[0][:, 5]
    errors[:, column] = rng.random((400, 36)) < 0.15
    frame, residual = np.zeros_like(errors), parity(code.check_matrix(), errors).copy()
    LineStage(code, code.a, 400).visit(frame, residual, 1)
    assert not residual.any()
    assert not parity(code.check_matrix(), frame ^ errors).any()
    lightest = (errors[:, None, column] ^ words).sum(axis=2).min(axis=1)
    assert (frame.sum(axis=1) == lightest).mean() > 0.99


def test_min_sum_goes_first_on_a_toric_code():
    first, three = (design("toric50", options) for options in (ACCURATE, THREE_STEPS))
    sample = Experiment(first).at_rate(0.03, 20_000, np.random.default_rng(0))
    ours, theirs = (
        Experiment(d).failed(sample, golden_model(d)(sample.shots)) for d in (first, three)
    )
    assert 2 * ours.sum() < theirs.sum()
    assert (
        not design("hgp400", ACCURATE).windowed and design("hgp400", ACCURATE, retries=5).windowed
    )


def test_it_fails_far_less_often_than_the_tuned_preset():
    made = design("hgp400", ACCURATE)
    experiment = Experiment(made)
    sample = experiment.at_rate(0.01, 30_000, np.random.default_rng(0))
    tuned, accurate = (
        experiment.failed(sample, golden_model(each)(sample.shots)).sum()
        for each in (made.first_step, made)
    )
    assert 15 * accurate < tuned
