"""Faults that few shots can show: the shots that near misses choose must show each."""

import pytest

from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.near_misses import with_other_layers, without_a_rung
from frcd.sim.rtl.stimulus import Stimulus
from helpers import ACCURATE, SMALL, broken, design

WINDOW = 7
TORIC = design("toric50", ACCURATE, rounds=WINDOW + 1, window=WINDOW, iterations=3, retries=5)
NEWEST_OF_SIDE_B = rf"(?s)(module \w+__lines_b\(.*?flips_next = )round{WINDOW - 1};"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("find", "fault"),
    [
        (Stimulus.at_the_limits, (r"(\? 4'hf : )(leaf1\[3:0\]);", r"\1\2 - (&\2);")),
        (Stimulus.at_the_limits, (r"(counts_next = count )<= ", r"\1< ")),
        (Stimulus.at_the_limits, (r"(counts_next = ).*;", r"\1 1;")),
        (Stimulus.hinted_lines, (NEWEST_OF_SIDE_B, r"\1 0;")),
    ],
    ids=["saturated", "void too soon", "never void", "newest round"],
)
def test_the_chosen_shots_show_the_fault(find, fault):
    shots = find(Stimulus(TORIC, 0, ""), 32, WINDOW)
    short = TORIC.changed(rounds=WINDOW)
    with simulate(short, broken(short, *fault), "verilator") as backend:
        assert backend(shots).differs(golden_model(short)(shots)).any()


def test_each_near_miss_of_min_sum_has_its_shots():
    stimulus = Stimulus(TORIC, 0, "")
    assert len(stimulus.at_the_limits(8, WINDOW)) == len(stimulus.hinted_lines(8, WINDOW)) == 8


def test_an_accurate_core_gets_shots_that_need_a_wide_rung_and_its_last_peeling():
    made = design(SMALL, ACCURATE)
    first, shots = made.first_step, Stimulus(made, 0, "").borderline_errors(100)
    ok = golden_model(first)(shots).ok
    fewer_layers = next(with_other_layers(first))
    needs_layer = ok & ~golden_model(fewer_layers)(shots).ok
    *_, without_widest = without_a_rung(first)
    assert (needs_layer & ~golden_model(without_widest)(shots).ok).any()
