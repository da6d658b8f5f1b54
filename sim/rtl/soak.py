"""Comparing a whole back end with the model on many shots."""

import numpy as np

from frcd.gen.base import progress
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.golden import port_model
from frcd.sim.models.results import Backend
from frcd.sim.rtl.records import Records
from frcd.sim.rtl.report import Check, Report
from frcd.sim.rtl.stimulus import Stimulus

__all__ = ["soak"]


def soak(design: Design, backend: Backend, shots: int, seed: int, most: int = 2**30) -> Report:
    """Stop at the first difference. `most` bounds the shots handed over at once."""
    model, stimulus = port_model(design), Stimulus(design, seed, "soak")
    batch, failure, done = min(most, Experiment(design).batch), None, 0
    bound, records = hardware.streams(design).latency, Records(design)
    with progress.task("shots checked", shots) as advance:
        while done < shots and failure is None:
            part = records(stimulus.mixture(min(batch, shots - done)), stimulus.rng)
            got, wanted = backend(part), model(part)
            for at in np.flatnonzero(got.differs(wanted))[:1]:
                text = (part[at] + ord("0")).tobytes().decode()
                failure = (
                    f"the result differs from the model's; seed {seed}, shot {done + at}: {text}"
                )
            if got.cycles is not None and got.cycles.sum(axis=1).max() > bound:
                failure = failure or f"a shot took more than {bound} cycles; seed {seed}"
            done += len(part)
            advance(len(part))
    return Report([Check("soak", failure, f"{done:,} shots")], done * design.rounds)
