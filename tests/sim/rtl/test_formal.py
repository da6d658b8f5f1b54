import pytest
from conditional_circuits import ALL, erased, surface

from frcd import FrcdError
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.rtl.formal import run_proofs
from helpers import (
    ACCURATE,
    AXIS,
    DMA,
    FOLDED,
    HAMMING,
    LOADABLE,
    MEASURED,
    OBSERVABLES,
    PAPER,
    REPETITION,
    RING,
    ROUNDS,
    THREE_STEPS,
    Z,
    broken,
    design,
    memory,
)
from programs import STREAM

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("graph", "options", "proved"),
    [
        (HAMMING, {}, 4),
        (RING, PAPER | Z, 4),
        pytest.param(REPETITION, AXIS | ROUNDS | OBSERVABLES | {"logic_depth": 99}, 5, marks=SLOW),
        pytest.param(REPETITION, FOLDED, 4, marks=SLOW),
        pytest.param(REPETITION, THREE_STEPS | {"iterations": 2}, 3, marks=SLOW),
    ],
    ids=["tuned", "paper", "axis", "folded", "accurate"],
)
def test_proofs(graph, options, proved):
    made = design(graph, options)
    report = run_proofs(made, emit_verilog(made))
    assert report.failures == []
    assert [check.note for check in report.checks].count("proved") == proved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("batch", "name"), [(False, "worst_case_bound"), (True, "one_result_a_frame")]
)
def test_proofs_allow_for_a_packet_that_waits_for_its_tlast(batch, name):
    made = design(REPETITION, DMA, output="observables", logic_depth=99, dma_batch=batch)
    (check,) = run_proofs(made, emit_verilog(made), only=[name]).checks
    assert check.note == "proved"


@pytest.mark.parametrize(
    ("name", "options", "fault"),
    [
        ("ok_means_cleared", {}, (r"(out_data <= .*);", r"\1 ^ {12'b0, &in_syndrome};")),
        ("fixed_latency", {}, (r"(assign out_valid = ).*;", r"\1 valid[0];")),
        ("stable_while_stalled", FOLDED, (r"\| out_ready;", "| 1'b1;")),
        ("quiet_in_reset", AXIS, (r"(assign s_axis_tready = .*) & aresetn;", r"\1;")),
        ("worst_case_bound", THREE_STEPS, (r"iteration == 3'h4", "iteration == 3'h5")),
        ("one_result_a_frame", AXIS, (r"\.r_en\(ready\)", ".r_en(1'b0)")),
        ("one_result_a_frame", DMA | {"dma_batch": True}, (r"(assign w_data = )ended \|", r"\1")),
        ("worst_case_bound", FOLDED, (r"(assign in_ready = .*);", r"\1 & in_syndrome[0];")),
    ],
)
def test_each_proof_fails_on_a_broken_core(name, options, fault):
    made = design(REPETITION, options)
    (check,) = run_proofs(made, broken(made, *fault), only=[name]).checks
    assert check.note == "refuted"


TINY = {"iterations": 1, "retries": 1, "window": 2, "lanes": 1, "queue": 1}


def windowed(**options):
    return design(memory(distance=2, rounds=3), TINY, LOADABLE, options)


def test_a_windowed_core_with_registers_is_proved():
    report = run_proofs(windowed(), emit_verilog(windowed()))
    assert report.failures == []
    assert [check.note for check in report.checks].count("proved") == 6


KINDS = {
    "seed": lambda: design(REPETITION, TINY, ACCURATE, OBSERVABLES, rounds=4, retries=5),
    "measurements": lambda: design(memory(distance=2, rounds=3), TINY, MEASURED),
    "stream": lambda: design(memory(distance=2, rounds=5), TINY, STREAM, MEASURED),
    "layers": lambda: design(memory(), TINY, window=5, thresholds="0"),
    "both bases": lambda: design(surface(2, 5), TINY, ALL),
    "heralds": lambda: design(erased(3, 5), TINY),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_windowed_core_is_proved(kind):
    made = KINDS[kind]()
    report = run_proofs(made, emit_verilog(made))
    assert report.failures == []
    assert sum(not check.skipped for check in report.checks) == 3 + bool(made.program)


@pytest.mark.slow
def test_the_worst_case_of_a_product_is_proved_and_one_more_clock_is_refuted():
    made = design(REPETITION, TINY, ACCURATE, OBSERVABLES, rounds=4)
    slower = broken(made, within("product__lines_a", "age != 2'h2"), r"\1age != 2'h3")
    proved, refuted = (
        run_proofs(made, verilog, only=["worst_case_bound"]).checks[0]
        for verilog in (emit_verilog(made), slower)
    )
    assert proved.failure is None and proved.note.startswith("proved, if each commit")
    assert refuted.failure.startswith("a window may take")


def test_a_deep_queue_is_refused_at_once():
    with pytest.raises(FrcdError, match="try --queue"):
        run_proofs(windowed(queue=4096), "")


def within(module, pattern):
    """The pattern's first group gets all of that module that comes before it."""
    return rf"(?s)(\nmodule \w+__{module}\((?:(?!endmodule).)*?){pattern}"


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("stable_while_stalled", (within("output", r"\| ready;"), r"\1| 1'b1;")),
        ("one_result_a_frame", (within("event_ring", r"admitted <= \S+ ?;"), r"\1admitted <= 0;")),
        (
            "worst_case_bound",
            (within("event_ring", r"assign ready = .*?;"), r"\1assign ready = 0;"),
        ),
        ("worst_case_bound", (r"no_more <= \S+ ?;", "no_more <= 0;")),
        (
            "lite_stable_while_stalled",
            (r"s_axil_rdata <= \S+ ?;", "s_axil_rdata <= s_axil_araddr;"),
        ),
        ("lite_one_answer_an_access", (r"s_axil_rvalid <= \S+ ?;", "s_axil_rvalid <= 1;")),
        (
            "lite_answers_in_time",
            (r"bytes__ready = \S+ ?;", "bytes__ready = 0;"),
        ),
    ],
    ids=["stable", "doubled", "never ready", "one more attempt", "answer", "unasked", "unanswered"],
)
def test_each_proof_fails_on_a_broken_windowed_core(name, fault):
    (check,) = run_proofs(windowed(), broken(windowed(), *fault), only=[name]).checks
    assert check.note == "refuted"


def test_a_window_that_is_too_long_to_prove_is_refused():
    with pytest.raises(FrcdError, match="try --budget 2"):
        run_proofs(design(memory()), "")
