"""The levels of soft readout: a line of digits for each shot, with one for each measurement."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.gf2 import Bits
from frcd.gen.formats.pieces import digit_lines
from frcd.gen.formats.shots import opened

__all__ = ["with_levels_of"]


def _pieces(path: Path, width: int, levels: int) -> Iterator[Bits]:
    with opened(path, "01", width, 0) as (stream, _):
        if stream.peek(8).startswith((b"\x93NUMPY", b"PK\x03\x04")):
            raise FrcdError('levels are text: save them with numpy.savetxt(..., fmt="%d")')
        for number, parts in digit_lines(stream):
            count, last = 0, ""
            for digits in parts:
                if other := re.search(f"[^0-{levels - 1}]", digits):
                    raise FrcdError(
                        f"line {number}: {excerpt(other[0])} is not a level from 0 to {levels - 1}"
                    )
                # A line's last digits wait until it is known to have the right length.
                if (count := count + len(digits)) < width:
                    yield np.frombuffer(digits.encode(), np.uint8) & np.uint8(3)
                else:
                    last = last or digits
            if count not in (0, width):
                raise FrcdError(
                    f"line {number}: it has {count:,} levels, and a shot has {width:,} measurements"
                )
            yield np.frombuffer(last.encode(), np.uint8) & np.uint8(3)


def with_levels_of(parts: Iterable[Bits], path: Path, width: int, levels: int) -> Iterator[Bits]:
    """Each of the `parts`, whether shots or pieces of one, with twice its bits' levels added."""
    pieces, rest, done = _pieces(path, width, levels), np.zeros(0, np.uint8), 0
    for part in parts:
        found, count = [rest], len(rest)
        while count < part.size:
            if (piece := next(pieces, None)) is None:
                raise FrcdError(
                    f"{path}: it ends after {(done + count) // width:,} shots, and more are given"
                )
            found.append(piece)
            count += len(piece)
        own, rest = np.split(np.concatenate(found), [part.size])
        done += part.size
        yield np.bitwise_or(part, own.reshape(part.shape) << 1, dtype=np.uint8)
    if len(rest) or any(len(piece) for piece in pieces):
        raise FrcdError(
            f"{path}: it has more lines than the {done // width:,} shots that are given"
        )
