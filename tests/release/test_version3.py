"""What release 0.3.0 gave for designs in which min-sum goes first. Only ever add to these files.

That release wrote everything in `version3/`. Beside each design are its shots with their results.
Most are far noisier than real ones, so that retries, hints, ties and flags occur.

These tests use only the public API, the command line and the Verilog's text.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from release.test_accurate_release import DERIVED, label, port_lines, saved

from frcd import Decoder
from helpers import frcd, frcd_json

STORED = Path(__file__).parent / "version3"
NAMES = sorted(path.stem for path in STORED.glob("*.npz"))
CORES = [json.loads(line) for line in (STORED / "cores.jsonl").read_text().splitlines()]


def edited(name, settings):
    """The decoder of a stored design file whose settings a user has edited."""
    document = json.loads((STORED / f"{name}.json").read_text())
    kept = {key: value for key, value in document.items() if key not in DERIVED}
    Path("edited.json").write_text(json.dumps(kept | settings))
    return Decoder("edited.json")


@pytest.mark.parametrize("name", NAMES)
def test_hard_shots_give_the_stored_results(name):
    with np.load(STORED / f"{name}.npz") as stored:
        shots, data = (
            np.unpackbits(stored[key], axis=1, count=width)
            for key, width in zip(("shots", "data"), stored["widths"], strict=True)
        )
        got = Decoder(STORED / f"{name}.json").decode_batch(shots)
        np.testing.assert_array_equal(got.data, data, strict=True)
        for key in ("ok", "step", "confidence"):
            np.testing.assert_array_equal(getattr(got, key), stored[key], err_msg=key)


@pytest.mark.parametrize("name", NAMES)
def test_saving_a_stored_design_writes_the_same_bytes(name):
    Decoder(STORED / f"{name}.json").save("saved.json")
    assert Path("saved.json").read_bytes() == (STORED / f"{name}.json").read_bytes()


@pytest.mark.parametrize("core", CORES, ids=label)
def test_the_ports_are_the_released_ones_and_no_worst_case_has_grown(core):
    decoder = edited(core["design"], core["settings"])
    now = saved(decoder)
    assert 0 < now["latency_cycles"] <= core["latency_cycles"]
    assert 0 < now["period_cycles"] <= core["period_cycles"]
    assert port_lines(decoder) == core["ports"]


def test_a_stored_benchmark_of_a_circuit_with_no_seed_resumes():
    shutil.copy(STORED / "rates.csv", "rates.csv")
    options = "--decoders=frcd,bposd", "--peer-shots=5", "--workers=1", "--csv=rates.csv"
    found = frcd_json("bench", STORED / "no_seed_surface_20.json", "--shots=250", *options)
    # The stored rows have 200 shots and 10. A row that is not recognised would get a twin.
    assert [row["shots"] for row in found["results"]] == [250, 10]
    assert len(Path("rates.csv").read_text().splitlines()) == 3


def test_a_stored_recipe_is_still_for_its_design():
    """With no tools on the path, `synth` stops once it has chosen its recipe."""
    Decoder(STORED / "no_seed_surface_20.json").generate("core")
    shutil.copy(STORED / "flow.json", "core")
    notes = frcd("synth", "core", "--native", status=1, env=os.environ | {"PATH": ""}).stderr
    assert "flow.json" not in notes
    assert "was not found on PATH" in notes
