import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import sinter
from distributed import LocalCluster

from frcd import FrcdError
from frcd.sim.compare.benchmark import Benchmark
from frcd.sim.compare.contender import DECODERS, Block, Contender, Point
from frcd.sim.compare.noise import Experiment
from frcd.sim.peers.small_set_flip import SmallSetFlip
from helpers import REPETITION, RING, ROUNDS, SMALL, Z, design, frcd_json, start

CSV = Path("out.csv")


def counts(stats):
    return [(s.decoder, s.shots, s.errors, dict(s.custom_counts)) for s in stats]


def benchmark(shots):
    names = {"frcd": shots, "bposd": shots // 20}
    return Benchmark(Experiment(design(SMALL)), [Point("p", 0.02), Point("weight", 4)], names)


def tally(name, made, weight):
    return Contender(name, Experiment(made)).run(Block(name, Point("weight", weight), 0, 0, 0, 300))


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("graph", [SMALL, RING], ids=["full rank", "ring"])
def test_each_decoder_mends_one_error_and_not_twenty(name, graph):
    assert not tally(name, design(graph, Z), 1).counts
    assert sum(tally(name, design(graph, Z), 20).counts.values()) > 100


def test_reshape_reaches_half_the_distance():
    assert not tally("reshape", design("hgp900"), 4).counts


def test_small_set_flip_mends_half_a_stabilizer():
    """No single flip lowers this syndrome."""
    code = design(SMALL).code
    stabilizer = design(SMALL, Z).code.check_matrix()[[0]].indices
    error = np.zeros(code.qubits, np.uint8)
    error[stabilizer[[0, 1, -1]]] = 1
    left = SmallSetFlip(code)(code.check_matrix() @ error % 2) ^ error
    assert set(np.flatnonzero(left)) in (set(), set(stabilizer))


@pytest.mark.parametrize("name", ["bposd", "bplsd"])
def test_the_order_is_clamped_on_a_tiny_code(name):
    tiny = design(type(SMALL)(2, ((0, 1),)))
    assert tally(name, tiny, 2).shots == 300
    assert not tally(name, design(REPETITION, ROUNDS), 1).counts["flagged"]


def test_results_depend_on_neither_workers_nor_resuming():
    whole = counts(benchmark(50_000).run(count=1))
    assert whole[0][2] > 100
    benchmark(1234).run(CSV, count=2)
    assert counts(benchmark(50_000).run(CSV, count=3)) == whole
    assert sorted(counts(sinter.read_stats_from_csv_files(CSV))) == sorted(whole)
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert counts(benchmark(50_000).run(scheduler=cluster.scheduler_address)) == whole


def test_a_foreign_file_is_left_alone():
    CSV.write_text("name,age\n")
    with pytest.raises(FrcdError, match="not sinter's"):
        benchmark(100).run(CSV)
    assert CSV.read_text() == "name,age\n"


def test_an_interrupted_run_resumes():
    arguments = ["bench", "toric50", "-p", "0.02", "--decoders", "frcd", "--csv", CSV]
    with start(*arguments, "--shots", 10**11, stderr=subprocess.DEVNULL) as run:
        while not CSV.exists() and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
    (saved,) = sinter.read_stats_from_csv_files(CSV)
    shots = ["--shots", saved.shots + 1000]
    (resumed,) = frcd_json(*arguments, *shots, "--plot", "plot.png")["results"]
    (fresh,) = frcd_json(*arguments[:-2], *shots)["results"]
    assert resumed["failures"] == fresh["failures"] > saved.errors
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
