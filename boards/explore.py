"""A search, within a time budget, of the settings that change a core's latency and no result."""

import hashlib
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

from frcd.boards import flow
from frcd.boards.devices import Device
from frcd.boards.placer.fabric import FABRICS
from frcd.boards.recipe import (
    CONGESTED_LUTS,
    FLOW_FILE,
    MAPPINGS,
    Recipe,
    default_recipe,
    flow_json,
)
from frcd.boards.runs import RUNS_FILE, Routing, RunLog, Trial, searched
from frcd.gen.base import limits, progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.outputs import write_folder
from frcd.gen.base.process import ToolTimeout
from frcd.gen.design.design import Design, names_of
from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import emit_verilog
from frcd.hw.cores.pipelined import PipelinedLayout
from frcd.sim.rtl.core_folder import folder_files

__all__ = ["Explorer"]

# A run is stuck in the router after this many times what the good ones suggest for its size.
_PATIENCE = 4
_LEAST_PATIENCE_SECONDS = 60


def _levels(design: Design) -> int | None:
    """A logic depth at which the core takes one cycle, whatever its other settings."""
    with suppress(FrcdError):
        layout = hardware.layout(design.changed(shallow=False, parallel_rungs=False))
        if isinstance(layout, PipelinedLayout):
            return min(layout.pipeline.levels, limits.LOGIC_DEPTH)
    return None


class Explorer:
    """Tries a good guess, the design as given, and then one change at a time to the best so far.

    `fixed` holds the settings that the user chose. When no change is left, it tries more seeds.
    """

    def __init__(
        self, design: Design, device: Device, folder: Path, fixed: Mapping[str, Any], native: bool
    ) -> None:
        self._design, self._device, self._folder = design, device, folder
        self._fixed, self._native = dict(fixed), native
        self._log = RunLog(folder, design, device, native)
        self._levels = _levels(design)
        self._mapped: dict[tuple[str, str, str], flow.Mapped] = {}
        self._skipped: list[Trial] = []

    @property
    def runs(self) -> list[Routing]:
        """Those of this search and of earlier ones that have the user's settings."""
        return [run for run in self._log.runs if self._fixed.items() <= run.trial.items()]

    @property
    def best(self) -> Routing | None:
        routed = (run for run in self.runs if run.latency_ns)
        return min(routed, key=lambda run: (run.latency_ns, run.luts), default=None)

    def search(self, seconds: float) -> None:
        """The folder is brought up to date after each run, so an interruption loses only one."""
        deadline = time.monotonic() + seconds
        if self.best:
            self._save(core=True)
        with progress.task("exploring, runs finished") as advance, progress.quiet():
            while time.monotonic() < deadline and (trial := next(self._untried(), None)):
                try:
                    run = self._run(trial, deadline)
                except ToolTimeout:
                    return
                if run is None:
                    self._skipped.append(trial)
                    continue
                self._log.runs.append(run)
                self._save(core=run is self.best)
                advance(1)

    def _parts(self, trial: Trial) -> tuple[Design, Recipe]:
        design = self._design.changed(
            **{key: trial[key] for key in searched(self._design) if key in trial}
        )
        return design, Recipe(**{key: trial[key] for key in names_of(Recipe)})

    def _save(self, *, core: bool) -> None:
        files: dict[str, str | bytes] = {RUNS_FILE: self._log.text()}
        if core and self.best:
            design, recipe = self._parts(self.best.trial)
            files |= folder_files(design, self._folder)
            files[FLOW_FILE] = flow_json(design, self._device, recipe)
        write_folder(self._folder, files)

    def _usual(self, **changes: Any) -> Trial:
        """The design with some changes, and the recipe that `synth` would give it."""
        design = self._design.changed(**{k: v for k, v in changes.items() if k not in self._fixed})
        recipe = asdict(default_recipe(design, self._device.family))
        return {key: design.settings[key] for key in searched(design)} | recipe | self._fixed

    def _openings(self) -> list[Trial]:
        """Registers only add time, unless beats must be clocked in and out as well."""
        given = self._usual()
        if not self._levels or self._design.form.interface != "raw":
            return [given]
        shallow, plain = (self._usual(logic_depth=self._levels, shallow=s) for s in (True, False))
        if hardware.estimate_luts(self._design) <= CONGESTED_LUTS // 2:
            return [shallow, given]
        # A guess could keep the router busy for the whole budget, so a result comes first.
        return [given, shallow, plain]

    def _rows(self, rows: int) -> Trial:
        """The design with `rows` rows a clock, and the placement that such a core needs."""
        usual = self._usual(rows_per_clock=min(rows, limits.ROWS_PER_CLOCK))
        return {key: usual[key] for key in ("rows_per_clock", "placement")}

    def _widths(self, lanes: int, clocks: int) -> list[Trial]:
        """A wider engine if a core has routed, and a narrower one until then."""
        narrower = [
            {"lanes": -(-lanes // 2)},
            {"check_clocks": min(2 * clocks, limits.CHECK_CLOCKS)},
        ]
        wider = [{"lanes": min(2 * lanes, limits.LANES)}, {"check_clocks": -(-clocks // 2)}]
        if self.best:
            return wider + narrower
        # No run has replaced the design as given, so each step starts from that.
        halves = (2**step for step in range(1, limits.CHECK_CLOCKS.bit_length() + 1))
        return [
            {
                "lanes": -(-lanes // by),
                "check_clocks": min(clocks * -(-by // lanes), limits.CHECK_CLOCKS),
            }
            for by in halves
        ]

    def _changes(self, trial: Trial) -> Iterator[Trial]:
        """The most promising first."""
        depth, rows = trial["logic_depth"], trial["rows_per_clock"]
        if self._design.windowed:
            yield from self._widths(trial["lanes"], trial["check_clocks"])
        if self._design.uses("min_sum"):
            yield {"logic_depth": max(1, depth - 1)}
        elif self._design.form.arch == "folded":
            doubled, wider, halved = map(self._rows, (2 * rows, rows + 1, -(-rows // 2)))
            # A congested core takes long to route, so it grows by one row at a time.
            yield wider if doubled["placement"] == "loose" else doubled
            deeper = min(depth + 1, limits.LOGIC_DEPTH)
            yield from ({"logic_depth": other} for other in (deeper, max(1, depth - 1)))
            yield from (wider, halved)
        large = self._usual()["placement"] == "spread"
        ours = ["spread" if large else "annealed"] * (self._device.name in FABRICS)
        yield from ({"placement": placement} for placement in (*ours, "standard", "critical"))
        if self._levels:
            yield {"parallel_rungs": not trial["parallel_rungs"]}
            mapping = self._usual(shallow=not trial["shallow"])["mapping"]
            yield {"shallow": not trial["shallow"], "mapping": mapping}
        yield from ({"mapping": mapping} for mapping in MAPPINGS)
        yield {"placement": "loose"}
        most = self._levels or limits.LOGIC_DEPTH
        yield from ({"logic_depth": other} for other in (min(2 * depth, most), -(-depth // 2)))

    def _untried(self) -> Iterator[Trial]:
        tried = [*(run.trial for run in self._log.runs), *self._skipped]
        best = self.best.trial if self.best else self._usual()
        seed = {"seed": self._fixed.get("seed", Recipe.seed)}
        changed = (best | change | self._fixed | seed for change in self._changes(best))
        for trials in (self._openings(), changed):
            yield from (t for t in trials if t not in tried)
        if self.best and "seed" not in self._fixed:
            yield from (t for number in count(1) if (t := best | {"seed": number}) not in tried)

    def _patience(self, luts: int) -> float:
        """The seconds that a run of this size may take."""
        good = (run for run in self.runs if run.latency_ns)
        if not (slowest := max(good, key=lambda run: run.seconds, default=None)):
            return math.inf
        growth = max(1, luts / (slowest.luts or 1))
        return max(_PATIENCE * growth * slowest.seconds, _LEAST_PATIENCE_SECONDS)

    def _run(self, trial: Trial, deadline: float) -> Routing | None:
        """None if an earlier run had the same Verilog. Raises ToolTimeout at the deadline."""
        started, limit = time.monotonic(), deadline
        try:
            design, recipe = self._parts(trial)
            flow.check_estimate(design, self._device)
            cycles = hardware.streams(design).latency
        except FrcdError as error:
            return Routing(trial, problem=str(error))
        verilog = emit_verilog(design)
        digest = hashlib.sha256(verilog.encode()).hexdigest()[:16]
        if any(r.verilog == digest and self._parts(r.trial)[1] == recipe for r in self.runs):
            return None
        run = Routing(trial, digest, cycles=cycles)
        try:
            mapped = self._map(design, verilog, run, deadline)
            run = replace(run, **asdict(mapped.area))
            limit = min(deadline, started + self._patience(mapped.area.luts))
            left = limit - time.monotonic()
            routed = flow.route(mapped, self._device, recipe, native=self._native, timeout=left)
            latency = round(1000 * cycles / routed.fmax_mhz, 2)
            run = replace(run, fmax_mhz=round(routed.fmax_mhz, 2), latency_ns=latency)
        except ToolTimeout:
            if limit == deadline:
                raise
            run = replace(run, problem=f"given up after {limit - started:.0f} s")
        except flow.DoesNotFit as error:
            run = replace(run, problem=str(error))
        return replace(run, seconds=round(time.monotonic() - started, 1))

    def _map(self, design: Design, verilog: str, run: Routing, deadline: float) -> flow.Mapped:
        """The best run's netlist is kept, so that other placements and seeds need no Yosys."""
        family, recipe = self._device.family, self._parts(run.trial)[1]
        if (key := self._netlist_key(run)) not in self._mapped:
            kept = self.best and self._netlist_key(self.best)
            self._mapped = {k: mapped for k, mapped in self._mapped.items() if k == kept}
            left = deadline - time.monotonic()
            self._mapped[key] = flow.map_core(
                design,
                verilog,
                family,
                recipe,
                native=self._native,
                timeout=left,
            )
        return self._mapped[key]

    def _netlist_key(self, run: Routing) -> tuple[str, str, str]:
        recipe = self._parts(run.trial)[1]
        return run.verilog, recipe.mapping, repr(flow.family_for(self._device.family, recipe))
