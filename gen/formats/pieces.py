"""Shots that are too long to hold, read piece by piece. No piece reaches from one into the next."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.gf2 import Bits
from frcd.gen.formats.packed import NO_ONE, WidthError
from frcd.gen.formats.shots import HINT, InFormat, batches, opened
from frcd.gen.formats.text import encoding_of

__all__ = ["digit_lines", "read_pieces"]

_BYTES = limits.PIECE_BITS // 8
_SEPARATORS = " \t,;\"'[]\xa0\ufeff"
_NO_SEPARATORS = dict.fromkeys(map(ord, _SEPARATORS))


def _line(first: str, text: io.TextIOWrapper) -> Iterator[str]:
    """The parts of the line that begins with `first`, up to any comment."""
    part, in_comment = first, False
    while part:
        before, mark, _ = part.partition("#")
        yield "" if in_comment else before.rstrip("\n")
        in_comment |= bool(mark)
        part = "" if part.endswith("\n") else text.readline(_BYTES)


def _lines(stream: io.BufferedReader) -> Iterator[tuple[int, Iterator[str]]]:
    """Each line's number and its parts. A comment alone is no line."""
    text = io.TextIOWrapper(stream, encoding_of(stream.peek(64)), errors="replace")
    for number, first in enumerate(iter(lambda: text.readline(_BYTES), ""), 1):
        parts = _line(first, text)
        if first.lstrip().startswith("#"):
            all(True for _ in parts)
        else:
            yield number, parts


def digit_lines(stream: io.BufferedReader) -> Iterator[tuple[int, Iterator[str]]]:
    """Each line's number, and its parts with no separators."""
    for number, parts in _lines(stream):
        yield number, (part.translate(_NO_SEPARATORS) for part in parts)


def _read_01(stream: io.BufferedReader, width: int) -> Iterator[Bits]:
    for number, parts in digit_lines(stream):
        count = 0
        for digits in parts:
            if other := re.search("[^01]", digits):
                raise FrcdError(f"line {number}: {excerpt(other[0])} is not 0 or 1; {HINT}")
            if (count := count + len(digits)) <= width:
                yield np.frombuffer(digits.encode(), np.uint8) & np.uint8(1)
        if count not in (0, width):
            raise WidthError(
                f"line {number}: the shot has {count} bits, and the design takes {width}"
            )


def _words(parts: Iterable[str]) -> Iterator[list[str]]:
    """The words of a line, some at a time. One that two parts share is joined again."""
    rest = ""
    for part in parts:
        *words, rest = re.split(f"[{re.escape(_SEPARATORS)}]", rest + part)
        yield [word for word in [*words, *[rest] * (len(rest) > _BYTES)] if word]
    yield [rest] * bool(rest)


def _from_ones(ones: Iterable[NDArray], width: int) -> Iterator[Bits]:
    """One shot, from the places of its ones. Those of each array come after the arrays before."""
    done = 0
    for places in itertools.chain(filter(len, ones), [np.zeros(0, np.int64)]):
        stop = int(places.max()) + 1 if len(places) else width
        for start in range(done, stop, limits.PIECE_BITS):
            size = min(stop - start, limits.PIECE_BITS)
            own = places[(places >= start) & (places < start + size)]
            yield np.bincount(own - start, minlength=size).astype(np.uint8) & np.uint8(1)
        done = stop


def _hits(number: int, lists: Iterable[list[str]], form: str, width: int) -> Iterator[NDArray]:
    pattern, done = re.compile("[DM]" * (form == "dets") + "(0|[1-9][0-9]{0,17})", re.I), 0
    for words in lists:
        found = []
        for word in words:
            if match := pattern.fullmatch(word):
                found.append(int(match[1]))
            elif form != "dets" or not re.fullmatch("(?i)L[0-9]+", word):
                raise FrcdError(f"line {number}: {excerpt(word)} is not an index; {HINT}")
        if found and max(found) >= width:
            raise WidthError(
                f"line {number}: index {max(found)} is outside the design's 0 to {width - 1}"
            )
        if found and min(found) < done:
            raise FrcdError(f"line {number}: index {min(found)} comes too late: sort a long shot's")
        done = max(found, default=done - 1) + 1
        # A repeated index cancels in hits, and counts once in dets, as in Stim.
        yield np.array(sorted(set(found)) if form == "dets" else found, np.int64)


def _read_hits(stream: io.BufferedReader, width: int, form: str) -> Iterator[Bits]:
    for number, parts in _lines(stream):
        lists = _words(parts)
        if form == "dets":
            if not (first := next(filter(None, lists), None)):
                continue
            if first[0].lower() != "shot":
                raise FrcdError(
                    f"line {number}: expected 'shot' and then events such as D7; {HINT}"
                )
            lists = itertools.chain([first[1:]], lists)
        yield from _from_ones(_hits(number, lists, form, width), width)


def _read_b8(stream: io.BufferedReader, width: int) -> Iterator[Bits]:
    for shot in itertools.takewhile(lambda _: stream.peek(1), itertools.count(1)):
        for start in range(0, width, 8 * _BYTES):
            size = -(-(count := min(width - start, 8 * _BYTES)) // 8)
            if len(block := stream.read(size)) < size:
                raise WidthError(f"shot {shot} is cut short: each takes {-(-width // 8)} bytes")
            bits = np.unpackbits(np.frombuffer(block, np.uint8), bitorder="little")
            if bits[count:].any():
                raise WidthError(f"shot {shot} has bits set beyond the design's {width}")
            yield bits[:count]


def _read_r8(stream: io.BufferedReader, width: int) -> Iterator[Bits]:
    def ones(shot: int) -> Iterator[NDArray]:
        done = 0
        while done <= width:
            if not len(runs := np.frombuffer(stream.peek(1), np.uint8)):
                raise WidthError(f"shot {shot} ends before the design's {width} bits")
            ends = done + np.cumsum(runs.astype(np.int64) + (runs != NO_ONE))
            count = len(stream.read(min(len(runs), int(np.searchsorted(ends, width, "right")) + 1)))
            places, done = ends[:count][runs[:count] != NO_ONE] - 1, int(ends[count - 1])
            if done > width and places[-1:].tolist() != [width]:
                raise WidthError(f"shot {shot} runs past the design's {width} bits")
            yield places[places < width]

    for shot in itertools.takewhile(lambda _: stream.peek(1), itertools.count(1)):
        yield from _from_ones(ones(shot), width)


def _read(stream: io.BufferedReader, form: InFormat, width: int) -> Iterator[Bits]:
    if form != "ptb64" and not stream.peek(8).startswith((b"\x93NUMPY", b"PK\x03\x04")):
        readers = {"01": _read_01, "b8": _read_b8, "r8": _read_r8}
        return readers[form](stream, width) if form in readers else _read_hits(stream, width, form)
    if width > limits.SHOT_BITS:
        raise FrcdError("this format is read a whole shot at a time: write so long a shot as b8")
    return (shot for shots in batches(stream, form, width, 1) for shot in shots)


def read_pieces(path: Path, form: InFormat, width: int, appended: int = 0) -> Iterator[Bits]:
    """As `read_shots`, but each array is the next part of one shot."""
    with opened(path, form, width, appended) as (stream, total):
        done = 0
        for piece in _read(stream, form, total):
            if len(own := piece[: max(0, width - done)]):
                yield own
            done = (done + len(piece)) % total
