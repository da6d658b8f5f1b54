"""The cores of programs, against the model and against their proofs."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import stim

from frcd import FrcdError
from frcd.gen.base.outputs import write_folder
from frcd.gen.emit import hardware
from frcd.gen.emit.c_header import c_header
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.core_folder import folder_files
from frcd.sim.rtl.formal import run_proofs
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.regression import run_regression
from helpers import AXIS, DMA, LOADABLE, MEASURED, broken, design, memory, noisy_shots, slow
from programs import SMALL_SEARCH, STREAM, Patches, loop, readouts

TWO = Patches()
NESTED = stim.Circuit(
    TWO.start() + TWO.readout(1, 0) + loop(3, loop(4, TWO.idle()) + TWO.cnot()) + TWO.end(1)
)
TINY = STREAM | {"thresholds": "none", "window": 2, "budget": 1, "lanes": 1, "queue": 1}
# With this fault, the observables open again whenever more rounds are committed.
REOPENS = r"(closed_groups <= )", r"\1 start ? 0 : "


@pytest.mark.parametrize(
    "options",
    [
        {"thresholds": "0,1", "confidence_port": True},
        slow({"thresholds": "none"} | AXIS | MEASURED | LOADABLE),
    ],
    ids=["raw with layers", "axis, measurements and new priors"],
)
def test_the_regression_passes(options):
    made = design(NESTED, STREAM, SMALL_SEARCH, options, window=7, stride=3)
    report = run_regression(made, emit_verilog(made), shots=6)
    assert report.failures == []
    assert len(report.checks) > 14


def test_whole_programs_agree_in_their_closings_and_their_cycles(quick_simulator):
    made = design(readouts(2), STREAM, SMALL_SEARCH, DMA, thresholds="0", window=6, stride=3)
    shots = noisy_shots(made, 6, 1.5)
    wanted = golden_model(made)(shots)
    with simulate(made, emit_verilog(made), quick_simulator) as backend:
        got = backend(shots)
    assert not got.differs(wanted).any() and set(got.step) == {1, 2}
    np.testing.assert_array_equal(got.closed, wanted.closed)
    estimate = cycles_of(made, wanted).sum(axis=1)
    assert got.cycles.sum(axis=1) == pytest.approx(estimate, rel=0.15)
    assert got.cycles.sum(axis=1).max() <= hardware.streams(made).latency


@pytest.mark.slow
def test_that_a_closed_observable_never_changes_is_proved_and_can_be_refuted(quick_simulator):
    made = design(stim.Circuit(TWO.start() + TWO.readout(1, 0) + TWO.idle() * 2 + TWO.end(1)), TINY)
    proved, refuted = (
        run_proofs(made, verilog, only=["closed_never_changes"], timeout=200).checks[0].note
        for verilog in (emit_verilog(made), broken(made, *REOPENS))
    )
    assert (proved, refuted) == ("proved", "refuted")
    with simulate(made, broken(made, *REOPENS), quick_simulator) as backend:
        with pytest.raises(FrcdError, match="changed after it had closed"):
            backend(noisy_shots(made, 4, 8))


@pytest.mark.parametrize(
    ("circuit", "options"),
    [(readouts(2), {}), (readouts(2), AXIS | MEASURED), (memory(rounds=10**12), DMA)],
    ids=["raw", "axis", "a long shot that cannot end early"],
)
def test_the_example_bench_says_when_observables_close(icarus, circuit, options):
    write_folder(Path(), folder_files(design(circuit, TINY, options), Path()))
    command = "iverilog -o bench frcd_decoder_tb.v frcd_decoder.v && vvp bench"
    output = subprocess.run(command, shell=True, capture_output=True, text=True, check=True).stdout
    assert output.split()[-1] == "PASS"
    assert ("shot 2: observable 0 closes in round 5 as" in output) == (options != DMA)
    assert "out_closed" in Path("frcd_decoder.md").read_text()


def test_the_header_reads_an_observable_from_a_packet():
    made = design(readouts(9), TINY, DMA)
    data, closed = np.eye(11, dtype=np.uint8)[[9]], np.arange(11)[None] % 8 < 2
    packet = np.packbits(Ports(made).expect(data, 0, closed.view(np.uint8)), bitorder="little")
    Path("main.c").write_text(f"""{c_header(made)}
        #include <stdio.h>
        int main(void) {{
            uint8_t result[] = {{{", ".join(map(str, packet))}}};
            for (uint32_t k = 0; k < FRCD_DECODER_OBSERVABLES; k++)
                printf("%d ", frcd_decoder_observable(result, k));
        }}""")
    command = "g++ -x c -Wall -Wextra -Wconversion -Werror main.c -o main && ./main"
    output = subprocess.run(command, shell=True, capture_output=True, text=True, check=True).stdout
    assert output == "0 0 -1 -1 -1 -1 -1 -1 0 1 -1 "
