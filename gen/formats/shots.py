"""Shots in Stim's formats, streamed in batches. Stim's own reader loads a whole file at once."""

import io
import itertools
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.gf2 import Bits
from frcd.gen.formats.text import Line, encoding_of, strip_comment

__all__ = ["ShotFormat", "format_shots", "read_shots"]

ShotFormat = Literal["01", "b8", "hits", "dets"]

_HINT = "is --in-format right?"


def _parse_01(line: Line, width: int) -> Bits | None:
    digits = "".join(line.tokens)
    if not digits:
        return None
    if stray := re.search("[^01]", digits):
        raise line.error(f"{excerpt(stray[0])} is not 0 or 1; {_HINT}")
    if len(digits) != width:
        raise line.error(f"the shot has {len(digits)} bits, and the design takes {width}")
    return np.frombuffer(digits.encode(), np.uint8) & np.uint8(1)


def _from_hits(line: Line, hits: list[str], width: int) -> Bits:
    shot = np.zeros(width, np.uint8)
    for hit in hits:
        if not re.fullmatch("0|[1-9][0-9]{0,9}", hit):
            raise line.error(f"{excerpt(hit)} is not an index; {_HINT}")
        if int(hit) >= width:
            raise line.error(f"index {hit} is outside the design's 0 to {width - 1}")
        if shot[int(hit)]:
            raise line.error(f"index {hit} is listed twice")
        shot[int(hit)] = 1
    return shot


def _parse_hits(line: Line, width: int) -> Bits:
    """A blank line is a shot with no hits."""
    return _from_hits(line, line.tokens, width)


def _parse_dets(line: Line, width: int) -> Bits | None:
    """Observables (L) are passed over. Detectors (D) or measurements (M) are the bits."""
    if not line.tokens:
        return None
    first, *rest = (token.upper() for token in line.tokens)
    events = [token for token in rest if not re.fullmatch("L[0-9]+", token)]
    if first != "SHOT" or {token[0] for token in events} not in (set(), {"D"}, {"M"}):
        raise line.error(f"expected 'shot' and then events such as D7; {_HINT}")
    return _from_hits(line, [token[1:] for token in events], width)


_PARSERS: dict[str, Callable[[Line, int], Bits | None]] = {
    "01": _parse_01,
    "hits": _parse_hits,
    "dets": _parse_dets,
}


def _clean_01(texts: list[str], width: int) -> Bits | None:
    """The usual file, with no work for each line."""
    block = np.frombuffer("".join(texts).encode(), np.uint8)
    if len(block) != len(texts) * (width + 1):
        return None
    rows = block.reshape(len(texts), width + 1)
    bits = rows[:, :width] - ord("0")
    return bits if bits.max() <= 1 and (rows[:, width] == ord("\n")).all() else None


def _read_text(stream: io.BufferedReader, form: str, width: int, batch: int) -> Iterator[Bits]:
    text = io.TextIOWrapper(stream, encoding_of(stream.peek(64)), errors="replace")
    longest, number = 16 * width + 4096, 0

    def lines() -> Iterator[str]:
        for count in itertools.count(1):
            line = text.readline(longest)
            if len(line) == longest:
                raise FrcdError(f"line {count}: far too long for a shot of {width} bits; {_HINT}")
            if not line:
                return
            yield line

    source = lines()
    while texts := list(itertools.islice(source, batch)):
        shots = _clean_01(texts, width) if form == "01" else None
        if shots is None:
            stripped = ((i, strip_comment(t), t) for i, t in enumerate(texts, number + 1))
            # A comment alone is no shot, even in `hits`, where a blank line is one.
            kept = (Line(i, bare) for i, bare, raw in stripped if bare or raw.isspace())
            parsed = (_PARSERS[form](line, width) for line in kept)
            shots = np.array([s for s in parsed if s is not None], np.uint8).reshape(-1, width)
        number += len(texts)
        if len(shots):
            yield shots


def _read_b8(stream: BinaryIO, width: int, batch: int) -> Iterator[Bits]:
    size, done = -(-width // 8), 0
    while block := stream.read(size * batch):
        if not done and b"\n" in block and len(block) > width and not block.strip(b"01\r\n"):
            raise FrcdError(f"this looks like 01 text and not b8; {_HINT}")
        if len(block) % size:
            raise FrcdError(
                f"shot {done + len(block) // size + 1} is cut short: "
                f"each of the design's shots takes {size} bytes"
            )
        packed = np.frombuffer(block, np.uint8).reshape(-1, size)
        bits = np.unpackbits(packed, axis=1, bitorder="little")
        for at in np.flatnonzero(bits[:, width:].any(axis=1))[:1]:
            raise FrcdError(f"shot {done + at + 1} has bits set beyond the design's {width}")
        done += len(bits)
        yield bits[:, :width]


def read_shots(path: Path, form: ShotFormat, width: int, batch: int) -> Iterator[Bits]:
    """Arrays of at most `batch` shots. `-` is standard input."""
    piped = str(path) == "-"
    try:
        with nullcontext(sys.stdin.buffer) if piped else path.open("rb") as stream:
            if form == "b8":
                yield from _read_b8(stream, width, batch)
            else:
                buffered = stream if hasattr(stream, "peek") else io.BufferedReader(stream)  # type: ignore[type-var]
                yield from _read_text(buffered, form, width, batch)  # type: ignore[arg-type]
    except OSError as error:
        raise FrcdError(f"{path}: cannot read it: {error.strerror}") from None
    except FrcdError as error:
        raise FrcdError(f"{'standard input' if piped else path}: {error}") from None


def format_shots(shots: Bits, form: ShotFormat, prefix: str = "M") -> bytes:
    """`prefix` is the letter before each index in `dets`."""
    if form == "b8":
        return np.packbits(shots, axis=1, bitorder="little").tobytes()
    if form == "01":
        return np.pad(shots + ord("0"), ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()
    hits = (np.flatnonzero(shot).tolist() for shot in shots)
    if form == "hits":
        return "".join(",".join(map(str, shot)) + "\n" for shot in hits).encode()
    return "".join("shot" + "".join(f" {prefix}{i}" for i in shot) + "\n" for shot in hits).encode()
