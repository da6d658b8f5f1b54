"""Shots in Stim's formats, streamed in batches. Stim's own reader loads a whole file at once."""

import gzip
import io
import itertools
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

import numpy as np

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.gf2 import Bits
from frcd.gen.formats.matrices.dense import row_bits
from frcd.gen.formats.packed import WidthError, read_array, read_b8, read_ptb64, read_r8
from frcd.gen.formats.text import TextLine, encoding_of, strip_comment

__all__ = ["HINT", "InFormat", "ShotFormat", "batches", "format_shots", "opened", "read_shots"]

ShotFormat = Literal["01", "b8", "hits", "dets"]
InFormat = Literal["01", "b8", "hits", "dets", "r8", "ptb64"]

HINT = "is --in-format right?"
_HEAD = 512
_TELLING_DIGITS = 8
_BINARY = {"b8": read_b8, "r8": read_r8, "ptb64": read_ptb64}


def _parse_01(line: TextLine, width: int) -> Bits | None:
    tokens = line.tokens
    digits = "".join(tokens)
    if not digits:
        return None
    if not re.search("[^01]", digits):
        bits = digits.encode()
    elif len(tokens) > 1 or re.search("[.a-zA-Z]", digits):  # Such as 1.0e+00, or True.
        try:
            bits = row_bits(line, tokens, packed=False)
        except FrcdError as error:
            raise FrcdError(f"{error}; {HINT}") from None
    else:
        raise line.error(f"{excerpt(digits.lstrip('01')[0])} is not 0 or 1; {HINT}")
    if len(bits) != width:
        raise WidthError(
            f"line {line.number}: the shot has {len(bits)} bits, and the design takes {width}"
        )
    return np.frombuffer(bits, np.uint8) & np.uint8(1)


def _from_hits(line: TextLine, hits: list[str], width: int) -> Bits:
    """An index that comes twice cancels, as in Stim."""
    shot = np.zeros(width, np.uint8)
    for hit in hits:
        if not re.fullmatch("0|[1-9][0-9]{0,9}", hit):
            raise line.error(f"{excerpt(hit)} is not an index; {HINT}")
        if int(hit) >= width:
            raise WidthError(
                f"line {line.number}: index {hit} is outside the design's 0 to {width - 1}"
            )
        shot[int(hit)] ^= 1
    return shot


def _parse_hits(line: TextLine, width: int) -> Bits:
    """A blank line is a shot with no hits."""
    return _from_hits(line, line.tokens, width)


def _parse_dets(line: TextLine, width: int) -> Bits | None:
    """Observables (L) are passed over. Detectors (D) or measurements (M) are the bits."""
    if not line.tokens:
        return None
    first, *rest = (token.upper() for token in line.tokens)
    events = [token for token in rest if not re.fullmatch("L[0-9]+", token)]
    if first != "SHOT" or {token[0] for token in events} not in (set(), {"D"}, {"M"}):
        raise line.error(f"expected 'shot' and then events such as D7; {HINT}")
    # Here Stim takes a repeated event once.
    return _from_hits(line, [token[1:] for token in dict.fromkeys(events)], width)


_PARSERS: dict[str, Callable[[TextLine, int], Bits | None]] = {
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
    longest, number = 32 * width + 4096, 0

    def lines() -> Iterator[str]:
        for count in itertools.count(1):
            line = text.readline(longest)
            if len(line) == longest:
                raise FrcdError(f"line {count}: far too long for a shot of {width} bits; {HINT}")
            if not line:
                return
            yield line

    source = lines()
    while texts := list(itertools.islice(source, batch)):
        shots = _clean_01(texts, width) if form == "01" else None
        if shots is None:
            stripped = ((i, strip_comment(t), t) for i, t in enumerate(texts, number + 1))
            # A comment alone is no shot, even in `hits`, where a blank line is one.
            kept = (TextLine(i, bare) for i, bare, raw in stripped if bare or raw.isspace())
            parsed = (_PARSERS[form](line, width) for line in kept)
            shots = np.array([s for s in parsed if s is not None], np.uint8).reshape(-1, width)
        number += len(texts)
        if len(shots):
            yield shots


def _is_gzip(head: bytes) -> bool:
    """Binary shots may start with the same bytes, but will not go on as gzip does."""
    try:
        zlib.decompressobj(wbits=31).decompress(head, _HEAD)
    except zlib.error:
        return False
    return head.startswith(b"\x1f\x8b\x08") and len(head) >= 20


def _is_01(head: bytes, width: int) -> bool:
    """Binary shots may use the same few bytes: in r8, a shot of ten zeros is a line feed.

    So the text must also have a line as long as a shot, or one too long to be there by chance.
    """
    if len(head) <= min(width, _HEAD) or b"\n" not in head or head.strip(b"01\r\n"):
        return False
    return max(map(len, head.splitlines())) >= min(width, _TELLING_DIGITS)


def batches(stream: io.BufferedReader, form: InFormat, width: int, batch: int) -> Iterator[Bits]:
    """A NumPy file is told by its content, whatever `form` says."""
    head = stream.peek(_HEAD)
    if head.startswith(b"\x93NUMPY"):
        return read_array(stream, width, batch)
    if head.startswith(b"PK\x03\x04") and (form not in _BINARY or b".npy" in head[:_HEAD]):
        raise FrcdError("it is an archive or a spreadsheet: save the shots with numpy.save")
    if form not in _BINARY:
        return _read_text(stream, form, width, batch)
    if _is_01(head, width):
        raise FrcdError(f"this looks like 01 text and not {form}; {HINT}")
    return _BINARY[form](stream, width, batch)


@contextmanager
def opened(
    path: Path, form: InFormat, width: int, appended: int
) -> Iterator[tuple[io.BufferedReader, int]]:
    """A file of shots, unpacked if it is gzip, and the bits of each. Errors get the file's name."""
    piped = str(path) == "-"
    name, total = "standard input" if piped else path, width + appended * (form != "dets")
    try:
        with nullcontext(sys.stdin.buffer) if piped else path.open("rb") as stream:
            buffered: Any = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
            if _is_gzip(buffered.peek(_HEAD)):
                buffered = io.BufferedReader(gzip.GzipFile(fileobj=buffered))
            yield buffered, total
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise FrcdError(f"{name}: the gzip file is damaged: {error}") from None
    except OSError as error:
        raise FrcdError(f"{name}: cannot read it: {error.strerror}") from None
    except WidthError as error:
        hint = (
            f"that includes {appended} appended observables"
            if total > width
            else "if observables follow each shot, give --appended-observables"
        )
        raise FrcdError(f"{name}: {error}; {hint}") from None
    except FrcdError as error:
        raise FrcdError(f"{name}: {error}") from None


def read_shots(
    path: Path, form: InFormat, width: int, batch: int, appended: int = 0
) -> Iterator[Bits]:
    """Arrays of at most `batch` shots. `-` is standard input.

    Each shot of the file ends with `appended` more bits, which are dropped.
    """
    with opened(path, form, width, appended) as (stream, total):
        for shots in batches(stream, form, total, batch):
            for start in range(0, len(shots), batch):
                yield shots[start : start + batch, :width]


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
