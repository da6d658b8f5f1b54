"""A Stim circuit or error model as one table of errors, with its loops cut short."""

import bisect
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import stim

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_range, excerpt
from frcd.gen.formats.text import decode_text, read_bytes

__all__ = ["Loop", "Model", "Stim", "Symptom", "model_of", "parse_stim"]

QUBITS = 2**18
"""Of a circuit, ancillas included."""

DETECTORS = 2**17
"""Detectors that are written out. A loop counts for its first few passes."""

ERRORS = 2**21
"""Errors of the model, counted likewise."""

_TAIL = 3
"""Passes kept after the one that stands for the rest, so that it sees nothing of the loop's end."""

_TRIAL = 32
"""Passes with which a long loop is tried first."""

Stim: TypeAlias = stim.Circuit | stim.DetectorErrorModel
Symptom = tuple[int, ...]
"""What an error flips, in ascending order: detector d as d, and observable k as ~k."""

_MODEL_LINE = re.compile(r"(?im)^[ \t]*(?:error|shift_detectors|logical_observable|detector.* D\d)")
_FLAT = "use REPEAT for rounds that are alike, and do not flatten the error model"


def _summary(error: Exception) -> str:
    return "".join(filter(str.isprintable, str(error).strip().partition("\n")[0]))[:200]


def parse_stim(path: Path) -> Stim:
    text = re.sub(r"\r*\n|\r", "\n", decode_text(read_bytes(path)))
    text, depth = re.sub(r"(?m)^([ \t]*\w+)\[[^\]\n]*\]|#.*", r"\1", text) + "\n", 0
    for brace in re.finditer("[{}]", text):
        depth += 1 if brace[0] == "{" else -1
        if depth > limits.NESTING:
            raise FrcdError(f"loops are nested deeper than the limit of {limits.NESTING} levels")
    kind = stim.DetectorErrorModel if _MODEL_LINE.search(text) else stim.Circuit
    try:
        return kind(text)
    except (ValueError, IndexError) as error:
        problem = _summary(error)
    # Stim does not say where.
    for number, line in enumerate(text.split("\n"), 1):
        try:
            kind(line.replace("}", "") + "\n}" * line.count("{"))
        except (ValueError, IndexError) as error:
            raise FrcdError(
                f"line {number}: Stim cannot read {excerpt(line.strip())}: {_summary(error)}"
            ) from None
    raise FrcdError(f"Stim cannot read it: {problem}")


def _written_detectors(circuit: stim.Circuit) -> int:
    loops = (item for item in circuit if isinstance(item, stim.CircuitRepeatBlock))
    bodies = ((loop.repeat_count, loop.body_copy()) for loop in loops)
    return circuit.num_detectors - sum(
        count * body.num_detectors - min(count, _TAIL) * _written_detectors(body)
        for count, body in bodies
    )


def _check_detectors(written: int) -> None:
    if written > DETECTORS:
        raise FrcdError(f"it writes out more than the limit of {DETECTORS:,} detectors: {_FLAT}")


def _shortened(circuit: stim.Circuit) -> stim.Circuit:
    short = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            short += _shortened(item.body_copy()) * min(item.repeat_count, _TRIAL)
        else:
            short.append(item)
    return short


def _analyse(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    check_range("the number of the circuit's qubits", circuit.num_qubits, 1, QUBITS)
    _check_detectors(_written_detectors(circuit))
    if circuit.num_detectors > DETECTORS:
        # Stim goes through every pass of a loop that it finds wrong, or cannot fold.
        trial = _error_model(_shortened(circuit))
        if 2 * str(trial).count("\nerror") > trial.num_errors:
            raise FrcdError(
                "the errors of its loop do not repeat from pass to pass: each detector must "
                "compare a check with the same check one round before"
            )
    return _error_model(circuit)


def _error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    try:
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        if "non-deterministic" in str(error):
            names = dict.fromkeys(re.findall(r"(?m)^\s+([DL]\d+)\b", str(error)))
            raise FrcdError(
                "it has non-deterministic detectors or observables, which are random "
                f"even without noise: {' '.join(list(names)[:4])}"
            ) from None
        raise FrcdError(f"Stim finds no error model for it: {_summary(error)}") from None


@dataclass(frozen=True)
class Loop:
    """The pass of a loop that covers detectors `start` to `stop` stands for `passes` of them."""

    start: int
    stop: int
    passes: int


@dataclass(frozen=True)
class _Block:
    passes: int
    items: "list[tuple[Symptom, float] | int | _Block]"
    """Errors, shifts of the detectors, and inner loops."""


def _block(lines: Iterator[str], passes: int) -> _Block:
    block = _Block(passes, [])
    for line in lines:
        head, *words = line.split() or [""]
        if head == "}":
            break
        if head == "repeat":
            block.items.append(_block(lines, int(words[0])))
        elif head.startswith("shift_detectors"):
            block.items.append(int(words[-1]))
        elif head.startswith("error") and (p := float(head[6:-1])):
            if p >= 0.5:
                raise FrcdError(
                    f"an error has the probability {p:g}, and each must be below 1/2: "
                    f"the one on {excerpt(' '.join(words))}"
                )
            flipped: set[int] = set()
            for word in words:
                if word != "^":
                    flipped ^= {int(word[1:]) if word[0] == "D" else ~int(word[1:])}
            block.items.append((tuple(sorted(flipped)), math.log1p(-2 * p)))
    return block


@dataclass
class Model:
    """Detectors are numbered as if each loop had only the passes that are kept."""

    observables: int
    detectors: int = 0
    errors: dict[Symptom, float] = field(default_factory=dict)
    """Each with ln(1 - 2p), which adds up when errors are merged."""
    loops: list[Loop] = field(default_factory=list)
    gaps: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])
    """From each of these detectors on, so many have been left out."""

    def name(self, target: int) -> str:
        """What the file calls it."""
        if target < 0:
            return f"L{~target}"
        return f"D{target + self.gaps[bisect.bisect(self.gaps, (target, math.inf)) - 1][1]}"

    def names(self, symptom: Symptom) -> str:
        targets = sorted(symptom, key=lambda target: (target < 0, abs(target)))
        return " ".join(map(self.name, targets[:8])) + " ..." * (len(targets) > 8)


class _Unroller:
    def __init__(self, model: Model, shortest: int) -> None:
        self.model, self.shortest = model, shortest
        self.offset = self.reach = self.steps = 0

    def once(self, block: _Block, times: int = 1) -> None:
        errors = self.model.errors
        self.steps += len(block.items)
        if self.steps > ERRORS:
            raise FrcdError(f"its model has more than the limit of {ERRORS:,} errors: {_FLAT}")
        for item in block.items:
            if isinstance(item, int):
                self.offset += item
            elif isinstance(item, _Block):
                self.loop(item, times)
            elif item[0]:
                offset = self.offset
                symptom = tuple([t if t < 0 else t + offset for t in item[0]])
                errors[symptom] = errors.get(symptom, 0) + times * item[1]
                self.reach = max(self.reach, symptom[-1] + 1)

    def loop(self, block: _Block, times: int) -> None:
        left, settled, gaps = block.passes, math.inf, self.model.gaps
        while left:
            start, missing = self.offset, gaps[-1][1]
            self.once(block, times)
            left, size = left - 1, self.offset - start
            if not size:
                self.once(block, times * left)
                return
            # Past the reach of the first pass and of all before it, each pass is like the next.
            settled = min(settled, self.reach)
            if start >= settled and left > _TAIL and size >= self.shortest:
                dropped, left = left - _TAIL, _TAIL
                self.model.loops.append(Loop(start, self.offset, dropped + 1))
                gaps.append((self.offset, gaps[-1][1] + dropped * (size + gaps[-1][1] - missing)))


def model_of(source: Stim, shortest: int) -> Model:
    """A loop whose pass has fewer than `shortest` detectors is no loop of rounds, and is kept."""
    if not source.num_detectors:
        raise FrcdError("it has no detectors")
    if not source.num_observables:
        raise FrcdError("it has no observables, so there is nothing to predict")
    check_range("the number of observables", source.num_observables, 1, limits.LOGICALS)
    whole = _analyse(source) if isinstance(source, stim.Circuit) else source
    model = Model(source.num_observables)
    _Unroller(model, shortest).once(_block(iter(str(whole.without_tags()).split("\n")), 1))
    model.detectors = source.num_detectors - model.gaps[-1][1]
    _check_detectors(model.detectors)
    if not model.errors:
        raise FrcdError("it has no noise, and the decoder needs the probabilities of its faults")
    return model
