"""Dense text: matrices as people type them and as NumPy, MATLAB and spreadsheets print them."""

import logging
import re
from functools import lru_cache

import numpy as np

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.codes.gf2 import Bits
from frcd.gen.formats.text import TextLine

__all__ = ["plain_rows", "read_dense", "row_bits", "without_titles"]

log = logging.getLogger(__name__)

Row = tuple[TextLine, list[str]]

_OPENS_MATRIX = re.compile(r"[=(:]\s*[\[{][\[{\s]*($|[01]\b|True|False)")
_DECIMAL = r'"?[01],0+(e\+?0+)?"?'
# A repeated group is atomic and not possessive, because Python 3.11.2 matches the latter wrongly.
_DECIMAL_COMMAS = re.compile(
    rf'([^,;\s]*+[;\s]++|[^,;]*+,(?="))?{_DECIMAL}(?>((\s*;\s*|\s+|(?<="),){_DECIMAL})+);*', re.I
)
_NUMBER = re.compile(r"[-+]?([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})(e[-+]?[0-9]{1,3})?", re.I)


def without_titles(lines: list[TextLine]) -> list[TextLine]:
    """From the first line that holds numbers, or the brackets that open a matrix."""
    for index, line in enumerate(lines):
        opens = _OPENS_MATRIX.search(line.text) or re.fullmatch(r"[\[{\s]+", line.text)
        tokens = line.tokens
        labelled = len(tokens) > 2 and all(_bit(token) is not None for token in tokens[1:])
        if opens or labelled or (tokens and not line.is_title):
            return lines[index:]
    raise FrcdError("the file holds no matrix: no line has numbers in it")


@lru_cache(maxsize=256)
def _bit(token: str) -> int | None:
    if _NUMBER.fullmatch(token) and not re.fullmatch("[01]{2,}", token):
        return {0.0: 0, 1.0: 1}.get(float(token))
    return {"true": 1, "false": 0}.get(token.lower())


def _bracketed(lines: list[TextLine]) -> list[TextLine]:
    """The innermost brackets. Inside an outer pair, one row may wrap over several lines."""
    groups: list[list[TextLine]] = []
    depth, innermost, matrices = 0, False, 0
    for line in lines:
        for part in re.split(r"([\[\]{}])", line.text):
            if part in ("[", "{"):
                matrices += depth == 1 and innermost
                depth, innermost = depth + 1, True
                groups.append([])
            elif part in ("]", "}"):
                depth, innermost = depth - 1, False
                if depth < 0:
                    raise line.error("a bracket closes that was never opened")
            elif innermost:
                groups[-1].append(TextLine(line.number, part))
            elif any(_bit(t) is not None for t in TextLine(0, part).tokens) and "=" not in part:
                raise line.error("it has numbers outside the brackets of a row")
        if matrices > 1:
            raise line.error("a second matrix starts here: save each in a file of its own")
    if depth:
        raise lines[-1].error("a bracket is never closed: the file may be cut short")
    groups = [group for group in groups if any(line.tokens for line in group)]
    if len(groups) == 1 and not matrices:
        return groups[0]
    for group in groups:
        if any(";" in line.text for line in group):
            raise group[0].error("there are several matrices: save each in a file of its own")
    return [TextLine(group[0].number, " ".join(line.text for line in group)) for group in groups]


def _split_rows(lines: list[TextLine]) -> list[TextLine]:
    """Tell what commas and semicolons mean: cells, decimal marks or the ends of rows."""
    lines = [line for line in lines if line.tokens]
    header = int(len(lines) > 1 and _counts_up(lines[0].tokens))
    semicolons = header and ";1;2" in lines[0].text
    if semicolons or (lines and all(_DECIMAL_COMMAS.fullmatch(ln.text) for ln in lines[header:])):
        if len(lines) == 1 and ";" in lines[0].text:
            raise lines[0].error("the commas may be decimal marks or separators: use spaces")
        whole = (
            TextLine(ln.number, re.sub(r",0+([eE]\+?0+)?(?![0-9,])", "", ln.text))
            for ln in lines[header:]
        )
        return [*lines[:header], *whole]
    pieces = [
        TextLine(ln.number, text) for ln in lines if ";" in ln.text for text in ln.text.split(";")
    ]
    if any(len(p.tokens) > 1 or re.fullmatch(r"\s*[01]{2,}\s*", p.text) for p in pieces):
        return [TextLine(line.number, text) for line in lines for text in line.text.split(";")]
    return lines


def _check_cells(lines: list[TextLine]) -> None:
    """An empty cell may be a zero or a slip. Only margins that every row has are passed over."""
    if not any(re.search(r'^[,;]|[,;]$|[,;\t] *("")? *[,;\t]', line.text) for line in lines):
        return
    mark = max(",;\t", key=lines[0].text.count)
    cells = [[bool(cell.strip(' \t"')) for cell in line.text.split(mark)] for line in lines]
    used = {column for row in cells for column, filled in enumerate(row) if filled}
    inside = range(min(used), max(used) + 1)
    for line, row in zip(lines, cells, strict=True):
        for column, filled in enumerate(row):
            if not filled and column in inside:
                raise line.error(f"cell {column + 1} is empty: write 0 for a zero")
    if min(map(len, cells)) > len(inside) > 1:
        log.warning("columns with no entries at the edge of the table were left out")


def _counts_up(tokens: list[str]) -> bool:
    return any(tokens == [str(i + first) for i in range(len(tokens))] for first in (0, 1))


def _has_header(rows: list[Row]) -> bool:
    """Column numbers. 0 1 may be a row, unless numbered rows of two entries follow."""
    if len(rows) < 2 or not _counts_up(rows[0][1]):
        return False
    numbered = len(rows[1][1]) == 3 and _counts_up([tokens[0] for _, tokens in rows[1:]])
    return len(rows[0][1]) > 2 or (len(rows[0][1]) == 2 and numbered)


def _without_labels(rows: list[Row]) -> list[Row]:
    """Drop a line of column numbers, and a column of row numbers or names."""
    if _has_header(rows):
        header, rows = rows[0][1], rows[1:]
        labelled = len(rows[0][1]) == len(header) + 1
    else:
        labelled = False
    firsts = [tokens[0] for _, tokens in rows]
    named = all(token[0].isalpha() and _bit(token) is None for token in firsts)
    if labelled or named or (len(rows) > 2 and _counts_up(firsts)):
        return [(line, tokens[1:]) for line, tokens in rows]
    return rows


def row_bits(line: TextLine, tokens: list[str], packed: bool) -> bytes:
    if packed:
        tokens = list("".join(tokens))
    values = {token: _bit(token) for token in set(tokens)}
    if None in values.values():
        column, token = next((i, t) for i, t in enumerate(tokens, 1) if values[t] is None)
        if token in ("...", "…"):
            raise line.error("the matrix was shortened with '...' when printed: save it in full")
        raise line.error(f"entry {column} is {excerpt(token)}, and entries must be 0 or 1")
    return bytes(map(values.__getitem__, tokens))  # type: ignore[arg-type]


def plain_rows(data: bytes) -> Bits | None:
    """The usual large file, with no work for each entry: lines of digits, all laid out alike."""
    first = re.match(rb"[01]([ ,\t]?)(?>(?:[01]\1){2,})[01]?\r?\n", data)
    if not first or len(data) % first.end():
        return None
    lines = np.frombuffer(data, np.uint8).reshape(-1, first.end())
    if not (lines | 1 == lines[0] | 1).all():
        return None
    digits = lines[0] | 1 == ord("1")
    alike = (lines[:, ~digits] == lines[0, ~digits]).all()
    return lines[:, digits] & np.uint8(1) if alike else None


def read_dense(lines: list[TextLine]) -> Bits:
    if any("[" in line.text or "{" in line.text for line in lines):
        lines = _bracketed(lines)
    lines = [line for line in _split_rows(lines) if re.search(r"[\w.]", line.text)]
    if not lines:
        raise FrcdError("the file holds no matrix: its brackets are empty")
    rows = [(line, line.tokens) for line in lines]
    _check_cells(lines[_has_header(rows) :])
    rows = _without_labels(rows)
    packed = all(tokens and re.fullmatch("[01]{2,}", tokens[0]) for _, tokens in rows[:1])
    entries = [row_bits(line, tokens, packed) for line, tokens in rows]
    for (line, _), row in zip(rows, entries, strict=True):
        if len(row) != len(entries[0]):
            raise line.error(
                f"it has {len(row)} entries, and line {rows[0][0].number} has {len(entries[0])}"
            )
    return np.frombuffer(b"".join(entries), np.uint8).reshape(len(entries), len(entries[0]))
