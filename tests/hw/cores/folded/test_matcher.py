"""The matcher against the sequential model's find and peel."""

from dataclasses import asdict

import numpy as np
import pytest
from amaranth.sim import Simulator

from frcd.gen.emit import hardware
from frcd.hw.cores.folded.matcher import Matcher, aligned_needs, choose_rung, record_layers
from frcd.sim.models.sequential import find, lit_counts, peel, support
from helpers import FOLDED, LACROSS, ODD, PAPER, SMALL, design


def mask(members):
    return sum(1 << member for member in members)


def matching(made, w):
    """That of the widest rung that peels, or else of the narrowest."""
    for rung in reversed(made.decoder.ladder(made.code.a)):
        found = find(made.code.a, w, rung)
        pairs = peel(made.code.a, found, made.decoder.peel_layers)
        if len(pairs) == len(found):
            break
    return set(pairs)


@pytest.mark.parametrize(
    ("graph", "options"),
    [(SMALL, {}), (LACROSS, PAPER), (ODD, {"rungs": "0 a1+0 a0 1+1+0"})],
    ids=["tuned", "paper", "ladder"],
)
def test_the_recorded_edges_are_the_models_matching(graph, options):
    made, rng, sizes = design(graph, FOLDED, options), np.random.default_rng(0), set()
    side, layers = hardware.plan(made).a, made.decoder.peel_layers
    matcher = Matcher(side)

    async def bench(ctx):
        for density in np.linspace(0, 0.4, 16):
            w = (rng.random((side.checks, 2)) < density).astype(int).tolist()
            ctx.set(matcher.support, mask(support(w)))
            counts = [max(lit_counts(made.code.a, w, v)) for v in range(side.size)]
            for index, needs in enumerate(aligned_needs(side)):
                joining = (v for v, need in enumerate(needs) if counts[v] >= need)
                ctx.set(matcher.aligned[index], mask(joining))
            pairs = set()
            for command in choose_rung(side, layers) + record_layers(layers):
                ctx.set(matcher.command, asdict(command))
                edges = ctx.get(matcher.edges) * command.record
                for check, vertices in enumerate(side.vertices_of):
                    slots = edges >> check * matcher.slots
                    pairs |= {(v, check) for slot, v in enumerate(vertices) if slots >> slot & 1}
                await ctx.tick()
            assert pairs == matching(made, w)
            sizes.add(len(pairs))

    simulator = Simulator(matcher)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert len(sizes) > 1
