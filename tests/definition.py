"""Min-sum, its search and the threshold layers, written out one shot and one number at a time."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

from frcd.gen.design import relay


class Iteration(NamedTuple):
    faults: list
    """The (round, fault) pairs that are believed in."""
    unsatisfied: list
    """The round of each check that was not satisfied when its turn came."""
    changed: set
    """The rounds of the faults whose belief changed its sign."""


class Pass(NamedTuple):
    basis: int = 0
    number: int = 0
    brief: bool = False


ONLY_PASS = Pass()


def drawn(draws, network, key, attempt, kind):
    (index, fault), faults = key, network.bases[kind.basis].faults
    own = int(relay.keys(len(faults))[fault - faults.start]) | 1 << relay.relay_plan().key_bits
    masks = draws[(attempt + 37 * index + 32 * kind.number) % 256]
    return sum((mask & own).bit_count() % 2 << bit for bit, mask in enumerate(masks))


def bias(network, key, belief, prior, attempt, kind=ONLY_PASS):
    plan, rules = relay.relay_plan(), network.settings
    strength, offset = rules.first_strength, 0
    if rules.relays and attempt:
        even, odd = divmod(drawn(plan.draws, network, key, attempt, kind), 2)
        strength = rules.strengths[even] + odd
        if 0 < rules.first_shake <= attempt and attempt % 4 == 0:
            number = drawn(plan.shakes, network, key, attempt, kind)
            offset = 2 * (number % 4) - 6 * (number // 4)
    return ((strength * (max(-32, min(31, belief)) - prior) + 4) >> 3) + offset


def min_sum(network, events, priors, attempt=0, belief=None, kind=ONLY_PASS):
    """One attempt's iterations. `belief` holds the last attempt's beliefs, and gets this one's."""
    model, largest = network.model, 2**network.settings.magnitude_bits - 1
    prior = {
        (r, f): each[f] for r, each in enumerate(priors) for f in network.bases[kind.basis].faults
    }
    belief, scalings = {} if belief is None else belief, network.scalings.tolist()
    biases = {
        f: attempt and bias(network, f, belief.get(f, 0), prior[f], attempt, kind) for f in prior
    }
    belief |= {f: prior[f] + biases[f] for f in prior}
    members = {
        (r, check): [] for r in range(len(events) + model.span) for check in range(model.checks)
    }
    for r, f in prior:
        for ahead, check in (divmod(light, model.checks) for light in model.faults[f].lights):
            members[r + ahead, check].append((r, f))
    sent = {}
    for age in itertools.count(1):
        unsatisfied, changed = [], set()
        for r, check in network.visits(len(events), kind.basis):
            faults, scale = members[r, check], scalings[min(attempt, len(scalings) - 1)][check]
            unsatisfied += [r] * ((int(events[r][check]) + sum(belief[f] < 0 for f in faults)) % 2)
            rest = {f: belief[f] - sent.get((r, check, f), 0) for f in faults}
            for f in faults:
                others = [value for g, value in rest.items() if g != f]
                size = (scale * min([largest, *map(abs, others)]) + 4) // 8
                odd = (int(events[r][check]) + sum(value < 0 for value in others)) % 2
                sent[r, check, f] = -size if odd else size
                if (rest[f] + sent[r, check, f] < 0) != (belief[f] < 0):
                    changed.add(f[0])
                belief[f] = rest[f] + sent[r, check, f]
        yield Iteration([f for f, value in belief.items() if value < 0], unsatisfied, changed)
        for f in prior if age % network.settings.memory_period == 0 else ():
            new = bias(network, f, belief[f], prior[f], attempt, kind)
            belief[f], biases[f] = belief[f] + new - biases[f], new


def search(network, events, priors, final, hints=None):
    """The faults that a window commits, and its counts of attempts and iterations."""
    best, _, counts = one_pass(network, events, priors, final, hints)
    return [(r, f) for r, f in best if final or r < network.stride], counts


def one_pass(network, events, priors, final, hints=None, kind=ONLY_PASS, best=(), lowest=math.inf):
    """The best answer, its score and the counts. It must beat the one that is given.

    `hints` takes the best answer so far and the number of earlier hints, and gives hinted faults.
    """
    rules, belief, counts = network.settings, {}, Counter()
    watched, kept = (len(events),) * 2 if final else (network.watched, network.stride)
    retries = min(2, rules.retries) if kind.brief else rules.retries
    for attempt in range(retries + 1):
        counts["attempts"] += 1
        iterations = min_sum(network, events, priors, attempt, belief, kind)
        if attempt and rules.hint_period and attempt % rules.hint_period == 0:
            hinted = hints(best, attempt // rules.hint_period - 1)
            lowered = [[3 if f in hinted else x for f, x in enumerate(each)] for each in priors]
            iterations = min_sum(network, events, lowered, 0, belief)
        for age, found in enumerate(iterations, 1):
            counts["iterations"] += 1
            lit = sum(r < watched for r in found.unsatisfied)
            changed = rules.relays and any(r < watched for r in found.changed)
            settled, spent = not (lit or changed), counts["iterations"] == rules.pass_budget
            if settled or spent or age == rules.iterations:
                break
        score = sum(priors[r][f] for r, f in found.faults) + 100 * (lit + changed)
        score += 8 * (len(found.unsatisfied) - lit)
        counts["answers"] += settled
        quick = counts["iterations"] <= relay.relay_plan().quick
        done = spent or attempt == retries
        done |= settled and (quick or kind.brief or counts["answers"] == rules.answers)
        whole = attempt or not done or rules.passes > 1
        answer = [(r, f) for r, f in found.faults if r < kept or whole]
        if not rules.relays or (len(answer) <= network.most_faults and score < lowest):
            best, lowest = answer, score
        if done:
            break
    return best, lowest, counts


def passes(network, events, heralds, priors, final):
    """`search` with conditional priors. `heralds` are the (round, herald) pairs that are lit."""
    two, size, counts = len(network.bases) - 1, len(network.model.faults), Counter()
    answers, waiting = {}, {at for at, basis in enumerate(network.bases) if basis.committed}
    for number in range(network.settings.passes):
        basis = two * (1 - number % 2)
        committed = network.bases[basis].committed
        kind = Pass(basis, number, bool(two) and (number == 0 or not committed))
        fired = [*answers.get(1 - basis, [()])[0], *((r, size + h) for r, h in heralds), (0, -1)]
        lowered = [list(each) for each in priors]
        for index, trigger in fired:
            for offset, fault, prior in network.triggers[trigger]:
                if 0 <= index + offset < len(priors) and priors[index + offset][fault] < 32:
                    lowered[index + offset][fault] = min(lowered[index + offset][fault], prior)
        before = answers.get(basis, ((), math.inf)) if committed else ((), math.inf)
        *answers[basis], own = one_pass(network, events, lowered, final, None, kind, *before)
        counts += own + Counter(passes=1)
        enough = own["iterations"] <= 12 or answers[basis][1] == before[1]
        if committed:
            waiting = (
                waiting - {basis}
                if own["answers"] and enough and not kind.brief
                else waiting | {basis}
            )
        if not waiting:
            break
    found = (answers[at][0] for at, basis in enumerate(network.bases) if basis.committed)
    return [(r, f) for each in found for r, f in each if final or r < network.stride], counts


def flip_of(model, residual, own, last, threshold, may_defer):
    """The fault that a layer flips in the slice of round `own`, its level, and whether it defers.

    `last` is the shot's last round, if that has come.
    """
    span, tail = max(2, model.span), [model.rates(model.rounds - 1 - k) for k in range(model.tail)]
    kinds = [model.rates(min(own, model.head)), *tail[span:]]
    if last is not None and last - own < len(tail[:span]):
        kinds = [tail[last - own]]
    every = [model.rates(index) for index in range(model.head + 1)] + tail[:span]
    found = []
    for number, fault in enumerate(model.faults):
        weight, lit = len(fault.lights), residual[own:].ravel()[list(fault.lights)]
        if not (weight and all(rates[number] for rates in kinds)):
            continue
        rank = -weight, -model.steady[number], -max(rates[number] for rates in every), number
        unlit = weight - lit.sum()
        if 2 * unlit < weight:
            found.append((1 if weight == 1 else 0 if 6 * unlit <= weight else unlit, False, rank))
        checks = {light % model.checks for light in fault.lights}
        if (
            may_defer
            and threshold
            and (weight, len(checks), fault.observables) == (2, 1, ())
            and lit[0]
        ):
            found.append((threshold, True, rank))
    level, defers, rank = min(found, default=(threshold + 1, False, None))
    return (rank[-1], level, defers) if level <= threshold else None


def threshold_layers(design, left, start):
    """The (round, fault) pairs that the layers commit from round `start` on, and where they stop.

    `left` has the shot's rounds with all that was committed before, and then dark ones.
    """
    model, settings, rounds = design.committed, design.threshold_layers, design.rounds
    span, layers = max(2, model.span), len(settings.thresholds)
    residual, flips, doubts, deferred, oldest = left.copy(), [], [], [False], start
    for newest in range(start, rounds + span + layers):
        doubts, deferred, count = [*doubts[-2:], 0], [deferred[-1], False], 0
        last = rounds - 1 if newest >= rounds - 1 else None
        for layer, threshold in enumerate(settings.thresholds):
            own, may_defer = newest - span + 1 - layer, layer == layers - 1 and not deferred[0]
            while start <= own < rounds and residual[own].any():
                found = flip_of(model, residual, own, last, threshold, may_defer)
                if found:
                    residual[own:].ravel()[list(model.faults[found[0]].lights)] ^= 1
                    flips.append((own, found[0]))
                    count, doubts[-1], deferred[1] = (
                        count + 1,
                        doubts[-1] + found[1],
                        deferred[1] or found[2],
                    )
                elif layer < layers - 1:
                    break
                if not found or count == design.slice.most_flips or sum(doubts) > settings.doubts:
                    return [flip for flip in flips if flip[0] < oldest], oldest
        if newest < rounds:
            oldest = max(oldest, newest - span - layers)
    return flips, rounds
