"""Stored designs of version 2 keep their results and cycle counts. Only ever add to these files.

Their Verilog is not simulated here: the regression holds it to the same model.
"""

import json
from pathlib import Path

import pytest

from helpers import design, frcd, frcd_json

STORED = sorted((Path(__file__).parent / "version2").glob("*.json"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_designs_give_the_stored_results(path):
    outputs = {"--out": ".out", "--status": ".ok", "--steps": ".steps"}
    outputs = {flag: path.with_suffix(end) for flag, end in outputs.items()}
    outputs = {flag: stored for flag, stored in outputs.items() if stored.exists()}
    files = ["--in", path.with_suffix(".in"), "--in-format=hits", "--out-format=hits"]
    frcd("decode", path, *files, *(f"{flag}={stored.name}" for flag, stored in outputs.items()))
    assert len(outputs) >= 2
    for stored in outputs.values():
        assert Path(stored.name).read_text() == stored.read_text()


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_designs_open_whole(path):
    frcd_json("generate", path, "-o", "core")
    stored, again = (json.loads(p.read_text()) for p in (path, Path("core/design.json")))
    assert stored.pop("version") == 2
    assert stored.items() <= again.items()
    assert design(path).fingerprint == stored["design_fingerprint"]
