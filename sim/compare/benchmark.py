"""A benchmark: every decoder on the same shots, saved as sinter's CSV and resumed from it."""

import hashlib
import io
import json
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.base.outputs import check_writable, write_file
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.shot_faults import count_faults
from frcd.gen.formats.text import decode_text, read_bytes
from frcd.sim.compare.contender import OURS, STEPS, Block, BlockCounts, Contender, Point, run_block
from frcd.sim.compare.discards import discard_curve
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import interval
from frcd.sim.compare.timing import measure_timing
from frcd.sim.compare.workers import in_order, workers
from frcd.sim.models.results import Backend

__all__ = ["Benchmark", "default_peer_shots", "read_stats", "summary"]

log = logging.getLogger(__name__)

_SAVE_SECONDS = 2
_COLUMNS = {"shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata"}
# Slow decoders take a block in pieces, so that progress is shown and saved.
_PEER_BITS = 2**20
# About how many of a circuit's faults, summed over its shots, each peer gets through in a second.
_PEER_PACE = {"bposd": 50_000, "bposd-quick": 1_000_000, "relay": 100_000, "pymatching": 10**8}
_PEER_SECONDS, _FEWEST_SHOTS = 30, 50
# Timed in the model, and in a simulator. Windows are slower, and get an eighth as many unless
# the user asks about a round period.
_TIMED_ROUNDS = 200_000, 20_000
# The long run that stands in for short shots has up to this many times their rounds.
_LONG_RUN = 4


def _shots_a_second(peer: str, design: Design) -> float:
    assert design.circuit
    return _PEER_PACE[peer] / max(1, count_faults(design.circuit))


def default_peer_shots(peer: str, design: Design, shots: int) -> int:
    """On a circuit, a slow peer gets a round number of shots that takes about half a minute."""
    if not design.circuit:
        return shots
    affordable = int(float(f"{_PEER_SECONDS * _shots_a_second(peer, design):.0e}"))
    return min(shots, max(_FEWEST_SHOTS, affordable))


def read_stats(path: Path) -> dict[str, Any]:
    """The rows of a sinter CSV file by their strong id."""
    import sinter

    try:
        lines = [line for line in decode_text(read_bytes(path)).splitlines() if line.strip(" ,")]
        if lines and not {name.strip(' "') for name in lines[0].split(",")} >= _COLUMNS:
            raise FrcdError("it is not sinter's comma-separated CSV, and is left as it is")
        stats = sinter.read_stats_from_csv_files(io.StringIO("\n".join(lines))) if lines else []
    except (ValueError, TypeError, AttributeError, AssertionError) as error:
        raise FrcdError(f"{path}: {error or 'a row is damaged'}") from None
    return {stat.strong_id: stat for stat in stats}


def _step(stat: Any, step: int) -> dict[str, Any]:
    shots, failures = (stat.custom_counts[f"step_{step}{end}"] for end in ("", "_failures"))
    row = {"step": step, "shots": shots, "share": shots / stat.shots, "failures": failures}
    return row | {"failure_rate": failures / shots, "failure_interval": interval(failures, shots)}


def summary(stat: Any) -> dict[str, Any]:
    counts = stat.custom_counts
    axis = next(name for name in ("p", "weight", "scale") if name in stat.json_metadata)
    row = {"decoder": stat.decoder, axis: stat.json_metadata[axis], "shots": stat.shots}
    kinds = {"failure": stat.errors, "flagged": counts["flagged"], "unflagged": counts["unflagged"]}
    for kind, count in kinds.items():
        row["failures" if kind == "failure" else kind] = count
        row |= {f"{kind}_rate": count / stat.shots, f"{kind}_interval": interval(count, stat.shots)}
    if steps := [_step(stat, step) for step in STEPS if counts[f"step_{step}"]]:
        row["steps"] = steps
    if curve := discard_curve(counts):
        row["discards"] = curve
    if (rounds := stat.json_metadata["noisy_rounds"]) > 1:
        row["failure_rate_per_round"] = stat.errors / stat.shots / rounds
        row["seconds_per_round"] = stat.seconds / stat.shots / rounds
    return row | {"fallback": counts["fallback"], "seconds_per_shot": stat.seconds / stat.shots}


@dataclass(frozen=True)
class Benchmark:
    experiment: Experiment
    points: Sequence[Point]
    shots: dict[str, int]
    """The shots of each decoder. One with fewer gets the first of the others'."""
    seed: int = 0
    backend: str = "model"
    front: Backend | None = None
    """The simulator or board that `backend` names."""

    def _empty(self, decoder: str, point: Point) -> Any:
        import sinter

        design = self.experiment.design
        metadata: dict[str, Any] = (
            {"graph": design.code.fingerprint, "qubits": design.code.qubits} if design.graph else {}
        )
        metadata |= {"errors": design.errors, "rounds": design.rounds, "seed": self.seed}
        metadata |= {"noisy_rounds": self.experiment.noisy_rounds, point.axis: point.value}
        if design.circuit:
            metadata["circuit"] = design.circuit_fingerprint
        if design.logicals:  # They decide what counts as a failure.
            metadata["logicals"] = hashlib.sha256(repr(design.logicals).encode()).hexdigest()[:16]
        if decoder in OURS:
            metadata |= {"design": design.fingerprint, "preset": design.preset}
            metadata["backend"] = self.backend
        name = hashlib.sha256(json.dumps([decoder, metadata], sort_keys=True).encode()).hexdigest()
        return sinter.TaskStats(strong_id=name, decoder=decoder, json_metadata=metadata)

    def _blocks(self, decoder: str, point: Point, done: int) -> Iterator[Block]:
        size = self.experiment.batch
        piece = size
        if self.experiment.design.circuit and decoder not in OURS:
            piece = max(1, int(_shots_a_second(decoder, self.experiment.design)))
        elif decoder not in OURS:
            piece = max(16, _PEER_BITS // self.experiment.model.faults)
        while done < self.shots[decoder]:
            number, start = divmod(done, size)
            count = min(size - start, piece, self.shots[decoder] - done)
            yield Block(decoder, point, self.seed, number, start, start + count)
            done += count

    def timing(self, point: Point, backend: Backend, period: int | None) -> dict[str, Any] | None:
        """An accurate core's cycles on the first shots. None if no such core can be built."""
        design, size = self.experiment.design, self.experiment.batch
        most = _TIMED_ROUNDS[self.front is not None] // (
            design.rounds * (8 if design.windowed and not period else 1)
        )
        count = max(1, min(self.shots["frcd"], most))
        batches = (
            point.sample(self.experiment, self.seed, number).shots[: count - number * size]
            for number in range(-(-count // size))
        )
        try:
            hardware.layout(design)
        except FrcdError:
            return None
        p = point.value if point.axis == "p" else None
        rounds = min(count * design.rounds * _LONG_RUN, most * design.rounds)
        return measure_timing(design, backend, batches, period, long_rounds=rounds, p=p)

    def _contenders(self) -> dict[str, Contender]:
        """A peer that cannot serve is left out with a note, unless that leaves no decoder."""
        found, refusals = {}, {}
        for name in self.shots:
            try:
                found[name] = Contender(name, self.experiment, self.front)
            except FrcdError as error:
                refusals[name] = error
        for name, refusal in refusals.items():
            if name in OURS or not found:
                raise refusal
            log.warning("%s is left out: %s", name, refusal)
        return found

    def run(
        self, csv: Path | None = None, count: int | None = None, scheduler: str | None = None
    ) -> list[Any]:
        """One `sinter.TaskStats` for each point and decoder.

        Blocks are recorded in order, so the shots of a row say exactly where to resume.
        """
        require("sinter", "bench")
        import sinter

        local = self._contenders()
        if csv:
            check_writable(csv)
        stats = read_stats(csv) if csv and csv.is_file() else {}
        empty = {(name, p): self._empty(name, p) for p in self.points for name in local}
        done = {key: stats.get(stat.strong_id, stat).shots for key, stat in empty.items()}
        blocks = (block for key in empty for block in self._blocks(*key, done[key]))
        total = sum(max(0, self.shots[name] - shots) for (name, _), shots in done.items())

        def save() -> None:
            if csv:
                lines = [sinter.CSV_HEADER, *(stat.to_csv_line() for stat in stats.values())]
                write_file(csv, "\n".join(lines) + "\n")

        with workers(count, scheduler) as (submit, width), progress.task("shots", total) as advance:

            def start(block: Block) -> Callable[[], BlockCounts]:
                if self.front and block.decoder in OURS:
                    return partial(local[block.decoder].run, block)
                experiment = self.experiment
                return submit(run_block, experiment.design, experiment.clean_rounds, block).result

            saved = time.monotonic()
            try:
                for block, tally in in_order(blocks, start, 4 * width):
                    row = empty[block.decoder, block.point]
                    errors = tally.counts["flagged"] + tally.counts["unflagged"]
                    stats[row.strong_id] = stats.get(row.strong_id, row) + row.with_edits(
                        shots=tally.shots,
                        errors=errors,
                        seconds=tally.seconds,
                        custom_counts=tally.counts,
                    )
                    advance(tally.shots)
                    if time.monotonic() > saved + _SAVE_SECONDS:
                        save()
                        saved = time.monotonic()
            finally:
                if stats:
                    save()
        return [stats[stat.strong_id] for stat in empty.values()]
