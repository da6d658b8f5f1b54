"""Graphs, designs and commands that the tests share."""

import functools
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from amaranth import Cat
from amaranth.sim import Simulator
from hypothesis import strategies as st
from scipy import sparse

import forked
from frcd.gen.codes.construct import cyclic, random_biregular
from frcd.gen.codes.graph import Graph
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel, Fault, Stretch
from frcd.gen.design.resolve import resolve
from frcd.gen.design.window_defaults import Size, window_defaults
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.emit.verilog import emit_verilog
from frcd.gen.store.source import Reading, load
from frcd.sim.compare.noise import Experiment

ROOT = Path(__file__).parent.parent
SHARED = Path(os.getenv("FRCD_SHARED", ROOT.parent / "shared"))

SMALL = random_biregular(12, 3, 4, seed=0)
HAMMING = cyclic(7, "1+x^2+x^3+x^4", periodic=False)
RING = cyclic(5, "1+x", periodic=True)
LACROSS = cyclic(9, "1+x+x^3", periodic=False)
TALL = Graph.from_matrix(HAMMING.matrix.T)
REPETITION = cyclic(3, "1+x", periodic=False)
# Rank-deficient and irregular, with twin bits, a bit with no check and a check with no bit.
ODD = Graph(
    7, ((0, 1, 2, 4), (0, 1, 3), (2, 3, 4), (), (4, 5))
)  # Its dimension is too large to scan.
WIDE = random_biregular(36, 3, 4, seed=0)

# Pairs of different seeds, as options for the first.
UNEQUAL = SMALL, {"second": random_biregular(16, 3, 4, seed=0)}
RING_BY_EXPANDER = RING, {"second": SMALL}
SURFACE = REPETITION, {"second": cyclic(4, "1+x", periodic=False)}

PAPER = {"preset": "paper", "beta": "1/2", "layers": 2, "peel_layers": 3}
FOLDED = {"arch": "folded"}
OBSERVABLES = {"output": "observables"}
Z = {"errors": "z"}
AXIS = {"interface": "axis", "axis_width": 8}
ROUNDS = {"rounds": 3}
ACCURATE = {"preset": "accurate"}
# With one round and no retries, the paper's decoder goes first whatever the code.
THREE_STEPS = ACCURATE | {"retries": 0}
MEASURED = {"input": "measurements"}
LOADABLE = {"loadable_priors": True}
DMA = {"interface": "axis-dma", "axis_width": 16}


def slow(case):
    """A case that runs only with --slow. A tuple stays one value."""
    return pytest.param(case, marks=pytest.mark.slow)


def design(graph, *options, **more):
    merged = {key: value for part in options for key, value in part.items()} | more
    return resolve(graph, merged) if isinstance(graph, Graph) else load(graph, merged).design


def gated(made, rounds, p=0.003, **options):
    """The design for a circuit of gates on the same code."""
    circuit = stim.Circuit(gate_circuit(made, p, rounds))
    options |= {"second": made.second and made.second.matrix, "circuit": circuit}
    return load(made.graph.matrix, options, Reading(as_seed=True)).design


def scrambled_logicals(made, count=5, seed=0):
    """Any sums of the design's own logicals and checks, as an option."""
    rows = sparse.vstack([made.code.logical_matrix(), made.code.check_matrix()])
    picks = np.random.default_rng(seed).integers(2, size=(count, rows.shape[0]))
    return {"logicals": picks @ rows % 2}


def public(name):
    """The path of a public file, which is read in place."""
    if not (SHARED / "matrices").is_dir():
        pytest.skip(f"the public matrices are not in {SHARED}: set FRCD_SHARED")
    return str(SHARED / "matrices" / name)


def mkmn16():
    return public("bp_osd/mkmn_16_4_6.txt")


@st.composite
def graphs(draw, most=7):
    """Any small graph at all."""
    checks, bits = draw(st.integers(1, most)), draw(st.integers(1, most))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    matrix = rng.random((checks, bits)) < draw(st.sampled_from([0.25, 0.4, 0.6]))
    matrix[0, 0] = True
    return Graph.from_matrix(matrix)


def assert_same(got, wanted):
    np.testing.assert_array_equal(got.ok, wanted.ok)
    np.testing.assert_array_equal(got.data, wanted.data)
    np.testing.assert_array_equal(got.step, wanted.step)
    if got.confidence is not None and wanted.confidence is not None:
        np.testing.assert_array_equal(got.confidence, wanted.confidence)


_verilog = functools.lru_cache(maxsize=4)(emit_verilog)


def broken(made, pattern, replacement):
    """The design's Verilog with a fault put in."""
    text, count = re.subn(pattern, replacement, _verilog(made))
    assert count, f"{pattern} is not in the Verilog"
    return text


def command(*arguments):
    return [sys.executable, "-m", "frcd", *map(str, arguments)]


def start(*arguments, **options):
    """Start the real command. A test run in the background would pass on an ignored SIGINT."""
    restore = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command(*arguments), preexec_fn=restore, **options)


def frcd(*arguments, status=0, **options):
    """Run the real command. It must end with `status` and no traceback."""
    if options:
        done = subprocess.run(command(*arguments), capture_output=True, text=True, **options)
    else:
        done = forked.run(list(map(str, arguments)))
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def frcd_json(*arguments, **options):
    return json.loads(frcd(*arguments, "--json", **options).stdout)


def refusal(*arguments, **options):
    """The message of a command that must fail."""
    return frcd(*arguments, status=1, **options).stderr


def memory(task="repetition_code:memory", distance=3, rounds=9, p=0.02):
    """One of Stim's own circuits, with all four of its noises."""
    noises = ("after_clifford_depolarization", "before_round_data_depolarization")
    noises += ("before_measure_flip_probability", "after_reset_flip_probability")
    return stim.Circuit.generated(
        task, distance=distance, rounds=rounds, **dict.fromkeys(noises, p)
    )


def blinking(rounds, p=0.02):
    """A repetition code that flips a qubit in every round, so its noiseless record is not zero.

    Qubit 5 is flipped too and has a detector of its own, whose noiseless value alternates.
    """
    return stim.Circuit(f"""
        M 3 4 5
        REPEAT {rounds} {{
            X 0 5
            X_ERROR({p}) 0 1 2
            CX 0 3 1 3 1 4 2 4
            M({p}) 5
            MR({p}) 3 !4
            DETECTOR rec[-3]
            DETECTOR rec[-2] rec[-5]
            DETECTOR rec[-1] rec[-4]
        }}
        M 0 1 2
        DETECTOR rec[-3] rec[-2] rec[-5]
        DETECTOR rec[-2] rec[-1] rec[-4]
        OBSERVABLE_INCLUDE(0) rec[-3]
    """)


def random_model(seed, checks=4, faults=9, rounds=9, span=2, rates=(0.01, 0.03, 0.1), lights=2):
    """An error model whose rounds repeat, with no code behind it."""
    rng, shapes = np.random.default_rng(seed), set()
    for index in range(faults):
        reach = checks * (span if index % 2 else 1)
        lit = {
            index % checks,
            *rng.integers(reach, size=lights).tolist(),
            *[reach - 1] * (index == 1),
        }
        shapes.add(
            Fault(tuple(sorted(lit)), tuple(np.flatnonzero(rng.integers(2, size=2)).tolist()))
        )
    listed, places = tuple(sorted(shapes)), tuple(range(checks))
    steady = rng.choice(rates, len(listed)).tolist()

    def stretch(count, left, scale=1):
        fits = (fault.lights[-1] < left * checks for fault in listed)
        return Stretch(
            count, tuple(scale * p * f for p, f in zip(steady, fits, strict=True)), checks, places
        )

    tail = [stretch(1, left) for left in range(span - 1, 0, -1)]
    steady_rounds = [stretch(rounds - span, span)] * (rounds > span)
    return ErrorModel(checks, 2, listed, (stretch(1, span, 0.5), *steady_rounds, *tail))


def plain(model, **settings):
    """The design for an error model with no product, with short attempts and few retries."""
    given = {"iterations": 4, "retries": 3, "answers": 2} | settings
    defaults = window_defaults(Size.of(model), given, product=False) | {"arch": "folded"}
    fixed = {"preset": "accurate", "output": "observables", "rounds": model.rounds}
    return Design.of(circuit=model, **fixed | defaults | given)


def layered(span=2, **settings):
    """A design with threshold layers, whose rounds take two words and whose faults are sparse."""
    model = random_model(1, 60, 70, 20, span, rates=(0.002, 0.004, 0.006), lights=3)
    given = {"window": 6 + span, "stride": 4, "thresholds": (0, 1, 1), "doubts": 2}
    return plain(model, **given | settings)


def noisy_shots(made, count, scale=1, seed=0):
    return Experiment(made).at_scale(scale, count, np.random.default_rng(seed)).shots


def simulate_unit(unit, bench):
    """Run one of Amaranth's test benches on a clocked unit."""
    simulator = Simulator(unit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


async def pulse(ctx, *ports):
    ctx.set(Cat(ports), -1)
    await ctx.tick()
    ctx.set(Cat(ports), 0)
