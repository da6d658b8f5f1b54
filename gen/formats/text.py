"""Bytes to text to lines: the one place that deals with size, encoding, comments and numbers."""

import codecs
import json
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, excerpt

__all__ = [
    "TextLine",
    "content_lines",
    "decode_text",
    "encoding_of",
    "parse_json",
    "read_bytes",
    "strip_comment",
]

TOO_LARGE = f"larger than the limit of {limits.FILE_BYTES // 2**20} MiB"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# End-of-file marks of DOS, stray byte-order marks, and spaces of no width.
_INVISIBLE = re.compile("[\x1a\ufeff\u200b]")
_LINE = re.compile(r"([^\r\n]*)(?:\r*\n|\r|\Z)")
# A spreadsheet's #N/A, #REF! or ### in a row of numbers starts no comment.
_COMMENT = re.compile(r"(?<!#)#(?!N/A|[A-Z/0]{3,8}[!?]|#{2,20}[,;\t][01])|%|//")
_TOKEN = re.compile(r"""[^\s,;|&"'\[\](){}]+""")


def read_bytes(path: Path) -> bytes:
    """The whole file, unpacked if it is gzipped."""
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise FrcdError(f"the file is {TOO_LARGE}")
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            unpacker = zlib.decompressobj(wbits=31)
            data = unpacker.decompress(data, limits.FILE_BYTES + 1)
            if len(data) <= limits.FILE_BYTES and (not unpacker.eof or unpacker.unused_data):
                raise FrcdError("the gzip file is cut short or has several parts: unpack it first")
    except OSError as error:
        raise FrcdError(f"cannot read it: {error.strerror}") from None
    except zlib.error as error:
        raise FrcdError(f"the gzip file is damaged: {error}") from None
    if len(data) > limits.FILE_BYTES:
        raise FrcdError(f"the file is {TOO_LARGE}")
    return data


def encoding_of(head: bytes) -> str:
    """From a byte-order mark, or from the zero bytes of unmarked UTF-16."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = head[0:64:2], head[1:64:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8-sig"


def decode_text(data: bytes) -> str:
    # Digits are the same in every code page, so other bytes can only be in titles and comments.
    text = _INVISIBLE.sub("", data.decode(encoding_of(data), errors="replace")).rstrip("\0")
    if "\0" in text:
        raise FrcdError("the file is neither text nor a binary form that frcd reads")
    return text


@dataclass(frozen=True, slots=True)
class TextLine:
    number: int
    text: str

    def error(self, problem: str) -> FrcdError:
        return FrcdError(f"line {self.number}: {problem}")

    @property
    def tokens(self) -> list[str]:
        """The line without its separators, brackets and quotes."""
        return _TOKEN.findall(self.text)

    @property
    def is_title(self) -> bool:
        """Words, and not a row with a slip of the finger in it."""
        tokens = self.tokens
        words = sum(not re.match(r"[-+.]?[0-9]|(?i:true|false)$", token) for token in tokens)
        return 2 * words > len(tokens) or bool(re.search(r"[^\W\d_]{3}", self.text)) * words > 0

    def integers(self) -> list[int]:
        tokens = self.tokens
        for token in tokens:
            if not re.fullmatch(r"\+?[0-9]{1,12}(\.0*)?", token):
                raise self.error(f"{excerpt(token)} is not a whole number from 0 up")
        return [int(token.partition(".")[0]) for token in tokens]


def strip_comment(line: str) -> str:
    return _COMMENT.split(_INVISIBLE.sub("", line), maxsplit=1)[0].strip()


def content_lines(text: str) -> list[TextLine]:
    """The lines, without comments and without those that are blank."""
    if max(text.count("\n"), text.count("\r")) > limits.LINES:
        raise FrcdError(f"the file has more than the limit of {limits.LINES:,} lines")
    lines = (strip_comment(match[1]) for match in _LINE.finditer(text))
    return [TextLine(number, line) for number, line in enumerate(lines, 1) if line]


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result and result[key] != value:
            raise FrcdError(f"the key {excerpt(key)} appears twice, with different values")
        result[key] = value
    return result


def parse_json(text: str) -> Any:
    if text.count("[") + text.count("{") > limits.LINES:
        raise FrcdError(f"the JSON has more than the limit of {limits.LINES:,} lists and objects")
    bare = re.sub(r'"(?>(?:[^"\\]++|\\.)*)"?', "", text)
    marks = np.frombuffer(re.sub(r"[^\[\]{}]+", "", bare).encode(), np.uint8)
    depths = np.where(np.isin(marks, list(b"[{")), 1, -1).astype(np.int8).cumsum(dtype=np.int32)
    if depths.max(initial=0) > limits.NESTING:
        raise FrcdError(f"the JSON is nested deeper than the limit of {limits.NESTING} levels")

    def number(literal: str) -> int | float:
        value = float(literal)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    try:
        return json.loads(text, object_pairs_hook=_no_repeats, parse_float=number)
    except json.JSONDecodeError as error:
        raise FrcdError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    except FrcdError:
        raise
    except ValueError:
        raise FrcdError("the JSON holds a number that is far too long") from None
