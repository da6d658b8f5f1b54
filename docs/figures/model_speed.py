"""The model's speed beside that of release 0.3.0, which is taken from the git history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable
from functools import partial

import numpy as np
from experiments import SAMPLER_SEED, circuit_of
from pages import ROOT, Missing, Tables, source_of

from frcd.gen.base.process import workspace

_RELEASE = "8f03629"
_SHOTS = {"quits_mkmn16_63": 2000, "quits_mkmn24_15": 2000, "gross_z_0.003": 10_000}
_SHOTS |= {"gross_z_0.001_1000": 500, "surface_d7_1000": 1000}
# Each release decodes with its own defaults, through the API that they share.
_TIMER = """import json, sys, time, numpy, frcd
seed, shots = sys.argv[1:], numpy.load("shots.npy")
decoder = frcd.Decoder(*seed, circuit="circuit.stim") if seed else frcd.Decoder("circuit.stim")
decoder.decode_batch(shots[:64])
started = time.process_time()
decoder.decode_batch(shots)
print(json.dumps([time.process_time() - started, frcd.__file__]))"""


def _beside_release(name: str) -> Tables:
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Missing(f"it needs the commit {_RELEASE} in the git history")
    circuit, seconds = circuit_of(name), []
    with workspace() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
        circuit.to_file(folder / "circuit.stim")
        sampler = circuit.compile_detector_sampler(seed=SAMPLER_SEED)
        np.save(folder / "shots.npy", sampler.sample(_SHOTS[name]))
        for root in (folder / "release", ROOT):
            seed = [source_of(name.split("_")[1])] if "mkmn" in name else []
            command = [sys.executable, "-c", _TIMER, *seed]
            env = os.environ | {"PYTHONPATH": str(root)}
            output = subprocess.check_output(command, cwd=folder, env=env)
            took, used = json.loads(output)
            assert used.startswith(str(root))
            seconds.append(took)
    return {"model-speed": [[name, f"{_SHOTS[name]:,}", f"{seconds[0] / seconds[1]:.1f}"]]}


ROWS: dict[str, Callable[[], Tables]] = {
    f"model-speed-{name}": partial(_beside_release, name) for name in _SHOTS
}
