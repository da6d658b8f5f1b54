"""Long checks, the paper's claims, and the cost of the tool itself."""

import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from experiments import ALL, design_for
from pages import Tables, design_of, source_of

from frcd.gen.base.process import workspace
from frcd.gen.design.design import Design
from frcd.gen.emit.verilog import emit_verilog
from frcd.gen.formats.shots import format_shots
from frcd.sim.compare.noise import Experiment
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.mutation import run_mutants
from frcd.sim.rtl.soak import soak
from frcd.sim.search.claims import reproduce

# A child starts with its parent's peak memory, so a small process in between does the measuring.
_METER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
_SOAKS = {
    "mkmn16": ({}, 10_000_000),
    "hgp10000": ({"arch": "folded", "rows_per_clock": 3}, 2000),
    "swac240": ({"arch": "folded"}, 64),
    "swac240-serial": ({"arch": "folded", "serial_b": True}, 64),
}
_SIMPLEST = {"sweeps": "none", "rungs": "0", "peel_layers": 1, "output": "observables"}
_WINDOWED = {"preset": "accurate", "rounds": 7, "window": 4, "iterations": 3, "retries": 5}
_MUTATED = {
    "tuned": ("hgp400", {}, 80),
    "paper": ("hgp400", {"preset": "paper", "beta": "2/3", "layers": 1, "peel_layers": 2}, 40),
    # The simplest decoder, so that most mutants fall in the stream logic.
    "axis-rounds": (
        "hamming58",
        _SIMPLEST | {"interface": "axis", "axis_width": 8, "rounds": 3},
        40,
    ),
    "folded": ("random225", {"arch": "folded"}, 40),
    # On a smaller graph, much of min-sum and of the wider rungs never bears on a result.
    "accurate": ("random225", {"preset": "accurate"}, 20),
    # A small one, in which every unit of the window's search is at work.
    "windowed": ("toric50", _WINDOWED, 40),
    "stream": ("surface_d3_12 with both bases", None, 60),
}


def _soak(name: str) -> Tables:
    options, shots = _SOAKS[name]
    design = design_of(name.split("-")[0], **options)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        report = soak(design, backend, shots, seed=0)
    core = design.form.arch + ", wide" * (design.form.rows_per_clock > 1)
    core += ", serial side B" * design.form.serial_b
    return {"soak": [[name, core, f"{report.rounds:,}", str(len(report.failures))]]}


def _two_bases() -> Design:
    """A streaming core with threshold layers and conditional priors, for Stim's smallest code."""
    search = {"iterations": 4, "retries": 4, "window": 6, "stride": 3, "queue": 4}
    options = {"stream": True, "thresholds": "0", "confidence_port": True}
    return design_for(f"surface_d3_12{ALL}", 10, **search | options)


def _mutants(name: str) -> Tables:
    graph, options, count = _MUTATED[name]
    design = _two_bases() if options is None else design_of(graph, **options)
    simulator = "verilator" if design.uses("min_sum") else "icarus"
    report = run_mutants(design, emit_verilog(design), simulator, count, seed=0, timeout=10)
    for check in report.checks:
        if check.note != "caught":
            print(f"{name}: {check.name}: {check.failure or check.note}", flush=True)
    notes = Counter(check.note for check in report.checks)
    kinds = ("caught", "caught by --soak", "proved to change nothing", "")
    counts = [len(report.checks), *(notes[kind] for kind in kinds)]
    return {"mutants": [[f"{graph}, {name}", *map(str, counts)]]}


def _claims() -> Tables:
    found = reproduce()
    return {
        f"claims-{name}": [
            [f"{value:,}" if isinstance(value, int) else value for value in row.values()]
            for row in found[name]
        ]
        for name in ("radius", "scaling")
    }


def _cost(label: str, *arguments: object) -> list[str]:
    """Wall time, and the peak memory of the largest process."""
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "frcd", *map(str, arguments)]
    started = time.monotonic()
    kibibytes = int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
    return [label, f"{time.monotonic() - started:.1f}", f"{kibibytes / 1024:,.0f}"]


def _costs() -> Tables:
    with workspace() as folder:
        rows = [
            _cost("generate mkmn16", "generate", source_of("mkmn16"), "-o", folder),
            _cost(
                "generate swac240, folded",
                "generate",
                source_of("swac240"),
                "--arch=folded",
                "-o",
                folder,
            ),
        ]
        sample = Experiment(design_of("mkmn16")).at_rate(0.003, 20_000, np.random.default_rng(0))
        block, path = format_shots(sample.shots, "b8"), folder / "shots.b8"
        for shots in (4_000_000, 40_000_000):
            with path.open("wb") as stream:
                stream.writelines([block] * (shots // 20_000))
            files = ["--in", path, "--in-format=b8", "--out", Path(os.devnull), "--out-format=b8"]
            rows.append(
                _cost(f"decode {shots:,} shots of mkmn16", "decode", source_of("mkmn16"), *files)
            )
    return {"costs": rows}


ROWS: dict[str, Callable[[], Tables]] = {"claims": _claims, "costs": _costs}
ROWS |= {f"soak-{name}": partial(_soak, name) for name in _SOAKS}
ROWS |= {f"mutants-{name}": partial(_mutants, name) for name in _MUTATED}
