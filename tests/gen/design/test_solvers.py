"""A design names its solvers, in the order in which they get a shot."""

from dataclasses import dataclass

import pytest

from frcd import FrcdError
from frcd.gen.design import solvers
from helpers import ACCURATE, PAPER, SMALL, design, plain, random_model


@pytest.mark.parametrize(
    ("options", "names", "windowed"),
    [
        ({}, ["stages"], False),
        (PAPER | {"rounds": 3}, ["stages"], False),
        (ACCURATE | {"retries": 0}, ["stages", "min_sum"], False),
        (ACCURATE | {"retries": 2}, ["min_sum", "stages"], True),
        (ACCURATE | {"rounds": 3}, ["min_sum", "stages"], True),
    ],
)
def test_the_solvers_of_a_product(options, names, windowed):
    made = design(SMALL, options)
    assert list(made.solvers.items()) == [(name, getattr(made, name)) for name in names]
    assert (made.windowed, made.uses("min_sum")) == (windowed, "min_sum" in names)


def test_a_circuit_alone_has_no_stages():
    made = plain(random_model(0))
    assert (made.solvers, made.windowed) == ({"min_sum": made.min_sum}, True)


def test_a_solver_that_a_design_may_lack(monkeypatch):
    @dataclass(frozen=True)
    class Extra:
        steps: tuple[int, ...]
        limit: int = 4

    monkeypatch.setattr(solvers, "SOLVERS", [solvers.Solver("extra", Extra, ("tuned",), "steps")])
    assert solvers.take_solvers("tuned", {"steps": (1,)}) == {"extra": Extra((1,), 4)}
    turned_off = {"steps": (), "limit": 5, "rounds": 2}
    assert (solvers.take_solvers("tuned", turned_off), turned_off) == ({}, {"rounds": 2})
    with pytest.raises(FrcdError, match="limit has no meaning without steps"):
        solvers.take_solvers("tuned", {"limit": 5})
    with pytest.raises(FrcdError, match="add --preset tuned"):
        solvers.take_solvers("paper", {"steps": (1,)})
