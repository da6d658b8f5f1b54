import signal
import subprocess
import time
from pathlib import Path

import pytest
import sinter
from distributed import LocalCluster

from frcd import FrcdError
from frcd.sim.compare.benchmark import Benchmark, default_peer_shots, summary
from frcd.sim.compare.contender import DECODERS, Block, Contender, Point
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import time_text
from frcd.sim.models.golden import golden_model
from helpers import (
    REPETITION,
    RING,
    ROOT,
    ROUNDS,
    SMALL,
    Z,
    design,
    frcd,
    frcd_json,
    memory,
    refusal,
    start,
)

CSV = Path("out.csv")


def counts(stats):
    return [(s.decoder, s.shots, s.errors, dict(s.custom_counts)) for s in stats]


def benchmark(shots):
    names = {"frcd": shots, "bposd": shots // 20}
    return Benchmark(Experiment(design(SMALL)), [Point("p", 0.02), Point("weight", 4)], names)


def tally(name, made, weight, shots=300):
    block = Block(name, Point("weight", weight), 0, 0, 0, shots)
    return Contender(name, Experiment(made)).run(block)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("graph", [SMALL, RING], ids=["full rank", "ring"])
def test_each_decoder_mends_one_error_and_not_many(name, graph):
    if name == "relay":
        pytest.importorskip("relay_bp")
    if name == "pymatching" and graph is SMALL:
        with pytest.raises(FrcdError, match="lights 3 detectors, and does not split"):
            tally(name, design(graph, Z), 1)
        return
    few = 12 if name == "relay" else 300  # It takes all its 300 attempts on a hard shot.
    assert not tally(name, design(graph, Z), 1, few).counts
    assert tally(name, design(graph, Z), 20, few).counts.total() > few / 3


def test_a_peer_that_cannot_serve_is_left_out_with_a_note(caplog):
    def run(*names):
        shots = dict.fromkeys(names, 10)
        return Benchmark(Experiment(design(SMALL)), [Point("p", 0.02)], shots).run(count=1)

    assert [stat.decoder for stat in run("frcd", "pymatching")] == ["frcd"]
    assert "pymatching is left out: " in caplog.text and "does not split" in caplog.text
    with pytest.raises(FrcdError, match="does not split"):
        run("pymatching")


def test_reshape_reaches_half_the_distance():
    assert not tally("reshape", design("hgp900"), 4).counts


@pytest.mark.parametrize("name", ["bposd", "bplsd", "bposd-serial", "bplsd-serial"])
def test_the_order_is_clamped_on_a_tiny_code(name):
    tiny = design(type(SMALL)(2, ((0, 1),)))
    assert tally(name, tiny, 2).shots == 300
    assert not tally(name, design(REPETITION, ROUNDS), 1).counts["flagged"]


@pytest.mark.slow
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


def test_the_serial_schedule_is_the_stronger_peer():
    made = design("hgp900")
    serial, parallel = (tally(name, made, 44, 400).counts for name in ("bposd-serial", "bposd"))
    assert 0 < 1.3 * serial.total() < parallel.total()


def test_a_peer_with_other_settings_gets_a_row_of_its_own():
    shots = {"bposd": 200, "bposd-serial": 100}
    Benchmark(Experiment(design(RING)), [Point("p", 0.05)], shots).run(CSV, 1)
    assert {row.decoder: row.shots for row in sinter.read_stats_from_csv_files(CSV)} == shots


def test_slow_peers_get_fewer_shots_of_a_longer_circuit():
    short, long = (design(memory(rounds=rounds)) for rounds in (9, 9000))
    assert default_peer_shots("bposd", long, 10**6) == 50
    assert 10_000 < default_peer_shots("bposd", short, 10**6) < 10**6
    assert default_peer_shots("pymatching", short, 10**6) == 10**6


@pytest.mark.parametrize(
    ("value", "shots", "text"),
    [(45_217, 8, "50,000"), (45_217, 500, "45,000"), (1.0849, 10**7, "1.08"), (9.97, 100, "10")],
)
def test_a_time_has_the_digits_that_its_shots_support(value, shots, text):
    assert time_text(value, shots) == text


def test_discards_add_up_and_resume():
    def row(shots, csv=None):
        run = Benchmark(Experiment(design(memory(p=0.04))), [Point("scale", 1.0)], {"frcd": shots})
        return summary(*run.run(csv, 1))

    row(300, CSV)
    whole = row(512, CSV)
    made, curve = design(memory(p=0.04)), whole["discards"]
    sample = Point("scale", 1.0).sample(Experiment(made), 0, 0)
    results = golden_model(made)(sample.shots)
    failed = Experiment(made).failed(sample, results)
    assert len(curve) > 2
    assert curve[0]["failures"] == whole["failures"] > curve[-1]["failures"]
    for point in curve:
        kept = results.confidence >= point["discard_below"]
        assert (point["kept"], point["failures"]) == (kept.sum(), failed[kept].sum())
        assert point["discarded"] == pytest.approx(1 - kept.mean())


def test_shots_that_were_stored_with_no_confidence_are_left_out_of_the_discards():
    stored = ROOT / "tests/release/accurate"
    CSV.write_bytes((stored / "rates.csv").read_bytes())
    run = "bench", stored / "circuit_4_other_basis.json", "--decoders=frcd", "--workers=1"
    run += "--csv", CSV, "--discard-plot=discards.svg"
    assert "take more --shots" in refusal(*run, "--shots=200")
    done = frcd(*run, "--shots=250")
    assert "the 50 shots that have a confidence, out of 250" in done.stderr
    assert "discard below" in done.stdout
    assert "share of shots discarded" in Path("discards.svg").read_text()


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
