"""A file as Stim's circuit or error model, and a circuit as its error model."""

import re
import zlib
from pathlib import Path
from typing import TypeAlias

import stim

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_range, excerpt
from frcd.gen.formats.text import decode_text, encoding_of, read_bytes

__all__ = [
    "USE_LOOPS",
    "NotDeterministic",
    "Stim",
    "check_filled",
    "check_passes",
    "check_written",
    "error_model_of",
    "folded_model_of",
    "is_stim",
    "large_rounds",
    "name_of",
    "parse_stim",
]

Stim: TypeAlias = stim.Circuit | stim.DetectorErrorModel

USE_LOOPS = "use REPEAT for rounds that are alike, and do not flatten the error model"

_FEW_PASSES = 3
"""This many passes of a loop count as written out."""

_FEWEST_PASSES = 5
"""The reader writes out at least this many passes of a long loop."""

_TRIAL = 32
"""Passes with which a long loop is tried first."""

_PROBE, _LONG, _LIGHTS = 512, 16, 2**26
"""The detectors of the first beginning that is tried, those of an error that counts as long, and
the most that all errors may then light together."""

_HEAD = 2**20
"""This many bytes of a file show what it is."""

_FIRST_LINES = 20

_MODEL_LINE = re.compile(r"(?im)^[ \t]*(?:error|shift_detectors|logical_observable|detector.* D\d)")
_ONLY_STIM = re.compile(r"(?i)\w+(?:\[.*\])?(?:\([-+.,e\d\s]+\)\s+!?[XYZDL]?\d|[^\"']*\srec\[-\d)")
"""A line with arguments and targets, or with a measurement's record."""


class NotDeterministic(FrcdError):
    pass


def _is_gate(line: str) -> bool:
    """A matrix may have a title such as "H", or a label such as "X" before each row."""
    name, *targets = line.split()
    row = len(targets) > 2 and set(targets) <= {"0", "1"}
    known = any(name.upper() in gate.aliases for gate in stim.gate_data().values())
    return known and bool(targets) and not row and all(map(str.isdigit, targets))


def is_stim(data: bytes, name: str = "") -> bool:
    """Whether a file with these bytes is meant as a circuit or an error model, typos or not.

    Its `name` decides only if it has nothing but comments.
    """
    if data.startswith(b"\x1f\x8b"):
        try:
            data = zlib.decompressobj(wbits=31).decompress(data, _HEAD)
        except zlib.error:
            return False
    text = data[:_HEAD].decode(encoding_of(data), errors="replace").replace("\ufeff", "")
    lines = [bare for line in text.splitlines() if (bare := line.partition("#")[0].strip())]
    if not (first := lines[:_FIRST_LINES]):
        return name.lower().removesuffix(".gz").endswith((".stim", ".dem"))
    return any(map(_ONLY_STIM.match, lines)) or 2 * sum(map(_is_gate, first)) > len(first)


def _summary(error: Exception) -> str:
    return "".join(filter(str.isprintable, str(error).strip().partition("\n")[0]))[:200]


def parse_stim(path: Path) -> Stim:
    text = re.sub(r"\r*\n|\r", "\n", decode_text(read_bytes(path))).replace("\xa0", " ")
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
        count * body.num_detectors - min(count, _FEW_PASSES) * _written_detectors(body)
        for count, body in bodies
    )


def check_written(detectors: int) -> None:
    if detectors > limits.DETECTORS:
        raise FrcdError(
            f"it writes out more than the limit of {limits.DETECTORS:,} detectors: {USE_LOOPS}"
        )


def large_rounds(errors: int) -> FrcdError:
    return FrcdError(
        f"its rounds are too large: a pass of its loop has {errors:,} errors, and the passes that "
        f"must be written out have more than the limit of {limits.FAULTS:,}: use a smaller code, "
        "or the detectors of one basis alone"
    )


def check_passes(text: str) -> None:
    """Refuse from the model's text what the fewest passes of its loops would already exceed."""
    loops = re.finditer(r"(?ms)^repeat (\d+) \{$(.*?)^\}", text)
    sizes = [(loop[2].count(" error("), min(int(loop[1]), _FEWEST_PASSES)) for loop in loops]
    again = sum(errors * (passes - 1) for errors, passes in sizes)
    if again > limits.FAULTS // 2 and text.count("error(") + again > limits.FAULTS:
        raise large_rounds(max(sizes)[0])


def _shortened(circuit: stim.Circuit) -> stim.Circuit:
    short = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            short += _shortened(item.body_copy()) * min(item.repeat_count, _TRIAL)
        else:
            short.append(item)
    return short


def _beginning(circuit: stim.Circuit, detectors: int) -> stim.Circuit:
    """The circuit until it has had about that many `detectors`."""
    for at, item in enumerate(circuit):
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            if (own := body.num_detectors) * item.repeat_count > detectors:
                return circuit[:at] + body * (detectors // own) + _beginning(body, detectors % own)
            detectors -= own * item.repeat_count
        elif (detectors := detectors - (item.name == "DETECTOR")) < 0:
            return circuit[:at]
    return circuit


def _check_errors_fade(circuit: stim.Circuit) -> None:
    """Refuse errors that light ever more detectors, whose model would exhaust Stim's memory.

    Ever longer beginnings of the circuit are tried, for as long as their longest error grows.
    """
    total, longest, doublings = circuit.num_detectors, 0, 0
    size = max(_PROBE, total // 128)
    while 8 * size <= total:
        lines = str(folded_model_of(_beginning(circuit, size))).split("\n")
        lights = [line.count(" D") for line in lines if line.lstrip().startswith("error")]
        if 2 * max(lights, default=0) <= 3 * longest:
            return
        longest, doublings, size = max(lights), doublings + bool(longest), 2 * size
        if doublings > 1 and longest >= _LONG and sum(lights) * (2 * total / size) ** 2 > _LIGHTS:
            raise FrcdError(
                f"an error lights a detector in every later round, so its model would grow with "
                f"the square of its {total:,} detectors: let each detector compare a check with "
                "the same check one round before, or use fewer rounds"
            )


def folded_model_of(source: Stim) -> stim.DetectorErrorModel:
    """Stim's error model, with no check of its size."""
    if isinstance(source, stim.DetectorErrorModel):
        return source
    try:
        return source.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        if "non-deterministic" in str(error):
            names = dict.fromkeys(re.findall(r"(?m)^\s+([DL]\d+)\b", str(error)))
            raise NotDeterministic(
                "it has non-deterministic detectors or observables, which are random "
                f"even without noise: {' '.join(list(names)[:4])}"
            ) from None
        raise FrcdError(f"Stim finds no error model for it: {_summary(error)}") from None


def name_of(source: object) -> str:
    """What a message calls a file, or one of Stim's objects."""
    return "the circuit" if isinstance(source, Stim) else str(source)


def check_filled(source: Stim) -> None:
    if not len(source):
        raise FrcdError("it is empty")
    if not source.num_observables:
        raise FrcdError("it has no observables, so there is nothing to predict")
    check_range("the number of observables", source.num_observables, 1, limits.LOGICALS)


def error_model_of(source: Stim) -> stim.DetectorErrorModel:
    """The source's error model, with its loops folded. Sizes are checked before Stim works."""
    check_filled(source)
    if source.num_detectors > limits.SHOT_BITS:
        raise FrcdError(
            f"a shot has {source.num_detectors:,} detectors, and the limit is "
            f"{limits.SHOT_BITS:,}: add --stream, or use fewer rounds"
        )
    if isinstance(source, stim.DetectorErrorModel):
        return source
    check_range("the number of the circuit's qubits", source.num_qubits, 0, limits.QUBITS)
    check_written(_written_detectors(source))
    if source.num_detectors > limits.DETECTORS:
        # Stim goes through every pass of a loop that it finds wrong, or cannot fold.
        trial = folded_model_of(_shortened(source))
        check_passes(text := str(trial))
        if 2 * text.count("\nerror") > trial.num_errors:
            raise FrcdError(
                "the errors of its loop do not repeat from pass to pass, and without that the "
                f"limit is {limits.DETECTORS:,} detectors: let each detector compare a check with "
                "the same check one round before, or use fewer rounds"
            )
    else:
        _check_errors_fade(source)
    return folded_model_of(source)
