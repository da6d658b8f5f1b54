"""Cores with loadable priors, through the regression and the compiled harness."""

import pytest

from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.rtl.regression import run_regression
from helpers import AXIS, LOADABLE, MEASURED, SURFACE, design, gated, plain, random_model, slow

SMALLEST = {"iterations": 2, "retries": 2, "window": 4, "stride": 2}


@pytest.mark.parametrize(
    "made",
    [
        lambda: plain(random_model(1, rounds=7), **SMALLEST | LOADABLE),
        slow(
            lambda: gated(
                design(*SURFACE),
                rounds=6,
                arch="pipelined",
                **SMALLEST | LOADABLE | MEASURED | AXIS,
            )
        ),
    ],
    ids=["raw", "a product that takes measurements behind axi"],
)
def test_the_regression_passes(made):
    report = run_regression(made(), emit_verilog(made()), shots=4)
    assert report.failures == []
    assert {"registers", "broken_loads"} <= {check.name for check in report.checks}
