"""What release 0.4.0 gave for threshold layers, programs and conditional priors. Only ever add.

That release wrote everything in `version4/`. Beside each design are its shots with their results.
Most are far noisier than real ones, so that min-sum takes over, retries and flags.

These tests use only the public API and the Verilog's text.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from release.test_accurate_release import DERIVED, label, port_lines, saved

from frcd import Decoder

STORED = Path(__file__).parent / "version4"
NAMES = sorted(path.stem for path in STORED.glob("*.npz"))
CORES = [json.loads(line) for line in (STORED / "cores.jsonl").read_text().splitlines()]


def stored_shots(name):
    with np.load(STORED / f"{name}.npz") as file:
        stored = dict(file)
    for key, width in zip(("shots", "data"), stored["widths"], strict=True):
        stored[key] = np.unpackbits(stored[key], axis=1, count=width)
    return stored


@pytest.mark.parametrize("name", NAMES)
def test_hard_shots_give_the_stored_results(name):
    stored = stored_shots(name)
    got = Decoder(STORED / f"{name}.json").decode_batch(stored["shots"], stored.get("levels"))
    for key in ("data", "ok", "step", "confidence"):
        np.testing.assert_array_equal(getattr(got, key), stored[key], err_msg=key)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("program")])
def test_a_stream_closes_each_observable_with_its_stored_value(name):
    stored, decoder = stored_shots(name), Decoder(STORED / f"{name}.json")
    for shot, data in zip(stored["shots"][::10], stored["data"][::10], strict=True):
        closed = {}
        with decoder.stream() as stream:
            for piece in np.array_split(shot, 7):
                closed |= stream.push(piece)
        assert closed == dict(enumerate(data))
        np.testing.assert_array_equal(stream.result.data, data)


@pytest.mark.parametrize("name", NAMES)
def test_saving_a_stored_design_writes_the_same_bytes(name):
    Decoder(STORED / f"{name}.json").save("saved.json")
    assert Path("saved.json").read_bytes() == (STORED / f"{name}.json").read_bytes()


@pytest.mark.parametrize("core", CORES, ids=label)
def test_the_ports_are_the_released_ones_and_no_worst_case_has_grown(core):
    document = json.loads((STORED / f"{core['design']}.json").read_text())
    kept = {key: value for key, value in document.items() if key not in DERIVED}
    Path("edited.json").write_text(json.dumps(kept | core["settings"]))
    decoder = Decoder("edited.json")
    now = saved(decoder)
    assert 0 < now["latency_cycles"] <= core["latency_cycles"]
    assert 0 < now["period_cycles"] <= core["period_cycles"]
    assert port_lines(decoder) == core["ports"]
