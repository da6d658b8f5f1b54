"""Text forms that list neighbours: alist, adjacency lists and Grospellier's .code and .qcode."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

from scipy import sparse

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.graph import check_shape
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.formats.text import TextLine

__all__ = [
    "QCODE_SECTIONS",
    "from_supports",
    "read_adjacency",
    "read_alist",
    "read_codes",
    "read_qcode",
]

QCODE_SECTIONS = {"hx": "xm", "hz": "zm", "lx": "k", "lz": "k"}
"""Each section of a .qcode file, and the line that may give its number of rows."""

Listing = list[tuple[TextLine, list[int]]]
"""For each vertex, the line that lists its neighbours, and those counted from 0."""


def from_supports(rows: Sequence[Sequence[int]], columns: int) -> sparse.csr_array:
    check_shape(len(rows), columns)
    return matrix_of(tuple(map(tuple, rows)), columns)


def _neighbours(
    line: TextLine, values: list[int], size: int, base: int
) -> tuple[TextLine, list[int]]:
    for value in values:
        if not base <= value < size + base:
            raise line.error(f"{value} is outside the range {base} to {size + base - 1}")
    if len(set(values)) < len(values):
        raise line.error("it lists the same neighbour twice")
    return line, [value - base for value in values]


def _joined(columns: Listing, rows: Listing, base: int) -> sparse.csr_array:
    """The matrix, provided that both halves of the file describe the same one."""
    for these, those in ((columns, rows), (rows, columns)):
        known = [set(listed) for _, listed in those]
        for index, (line, listed) in enumerate(these):
            for other in listed:
                if index not in known[other]:
                    raise line.error(
                        f"it lists {other + base}, but line {those[other][0].number} does not "
                        f"list {index + base} in return"
                    )
    return from_supports([listed for _, listed in rows], len(columns))


def _pair(line: TextLine, meaning: str) -> tuple[int, int]:
    values = line.integers()
    if len(values) != 2:
        raise line.error(f"expected two numbers, {meaning}, and found {len(values)}")
    return values[0], values[1]


def read_alist(lines: list[TextLine]) -> sparse.csr_array:
    """Columns come first, as in MacKay's files. Lists may be padded with zeros."""
    pending = deque(line for line in lines if line.tokens)

    def take(what: str) -> TextLine:
        if not pending:
            raise lines[-1].error(f"the alist ends here, before {what}")
        return pending.popleft()

    def degrees(count: int, kind: str) -> list[int]:
        first = take(f"the {kind} degrees")
        values = first.integers()
        wrap = len(values)
        while len(values) < count and wrap > 1 and len(values) % wrap == 0 and pending:
            values += pending.popleft().integers()
        if len(values) != count:
            raise first.error(f"expected {count} {kind} degrees, and the line has {wrap}")
        return values

    def listing(wanted: list[int], kind: str, size: int) -> Listing:
        result: Listing = []
        for index, degree in enumerate(wanted, 1):
            if degree == 0 and (not pending or any(pending[0].integers())):
                result.append((lines[0], []))  # Its line is blank.
                continue
            line = take(f"the list of {kind} {index}")
            values = [value for value in line.integers() if value]
            if len(values) != degree:
                raise line.error(f"{kind} {index} has degree {degree} but lists {len(values)}")
            result.append(_neighbours(line, values, size, 1))
        return result

    width, height = _pair(take("its size"), "columns and rows")
    check_shape(height, width)
    header = take("the largest degrees")
    largest = _pair(header, "the largest column and row degrees")
    column_degrees, row_degrees = degrees(width, "column"), degrees(height, "row")
    if max(column_degrees) > largest[0] or max(row_degrees) > largest[1]:
        raise header.error(
            f"the largest degrees are {max(column_degrees)} and {max(row_degrees)}, not these"
        )
    columns, rows = listing(column_degrees, "column", height), listing(row_degrees, "row", width)
    if pending:
        raise pending[0].error(f"the alist goes on after its {width} columns and {height} rows")
    return _joined(columns, rows, 1)


def read_adjacency(lines: list[TextLine]) -> sparse.csr_array:
    """`rows columns` and 0-based lists, or `columns rows` and 1-based lists."""
    header, *body = (line for line in lines if line.tokens)
    first, second = _pair(header, "the size")
    readings, errors = [], []
    for height, width, base in ((first, second, 0), (second, first, 1)):
        if height == len(body):
            try:
                rows = [_neighbours(line, line.integers(), width, base)[1] for line in body]
                readings.append(from_supports(rows, width))
            except FrcdError as error:
                errors.append(error)
    if len(readings) == 2:
        raise header.error("nothing tells whether the lists count from 0 or from 1: use an alist")
    if readings:
        return readings[0]
    if errors:
        raise errors[-1 if any(first in line.integers() for line in body) else 0]
    raise header.error(
        f"it gives the size {first} x {second}, but {len(body)} lines follow "
        "(an adjacency list cannot have an empty row)"
    )


def _number(line: TextLine) -> int:
    """The number in a line such as `n,400`."""
    key, *rest = line.tokens
    values = TextLine(line.number, " ".join(rest)).integers()
    if len(values) != 1:
        raise line.error(f"expected one number after {key}")
    return values[0]


def _read_code(header: dict[str, TextLine], halves: dict[str, list[TextLine]]) -> sparse.csr_array:
    """The header's degrees are not used, because they are often wrong."""
    sizes = {}
    for key, half in (("n", "bit_nbhd"), ("m", "check_nbhd")):
        if key not in header or half not in header:
            raise next(iter(header.values())).error(f"this code lacks its {key} or {half} line")
        sizes[half] = _number(header[key])
    listings = []
    for half, other in (("bit_nbhd", "check_nbhd"), ("check_nbhd", "bit_nbhd")):
        body = halves[half]
        if len(body) != sizes[half]:
            body = [line for line in body if line.tokens]
        if len(body) != sizes[half]:
            raise header[half].error(f"{sizes[half]} lists should follow, and {len(body)} do")
        listings.append([_neighbours(line, line.integers(), sizes[other], 0) for line in body])
    return _joined(listings[0], listings[1], 0)


def read_codes(lines: list[TextLine]) -> list[tuple[str, Callable[[], sparse.csr_array]]]:
    """The name of each code in the file, and a function that reads it."""
    codes: list[tuple[dict[str, TextLine], dict[str, list[TextLine]]]] = []
    body: list[TextLine] | None = None
    for line in lines:
        key = (line.tokens or [""])[0].lower()
        if key in ("n", "m", "dv", "dc", "id", "bit_nbhd", "check_nbhd"):
            if not codes or key in codes[-1][0]:
                codes.append(({}, {}))
            header, halves = codes[-1]
            header[key], body = line, halves.setdefault(key, []) if "nbhd" in key else None
        elif body is not None:
            body.append(line)
        elif key and not line.is_title:
            raise line.error("a list comes before bit_nbhd")
    if not codes:
        raise FrcdError("not a .code file: it has no n, m or bit_nbhd line")
    return [
        (
            " ".join(header["id"].tokens[1:]) if "id" in header else "",
            partial(_read_code, header, halves),
        )
        for header, halves in codes
    ]


def _read_section(header: dict[str, TextLine], key: str, body: list[TextLine]) -> sparse.csr_array:
    count, columns = header.get(QCODE_SECTIONS[key]), _number(header["n"])
    if not count or len(body) != _number(count):  # Lines of bare commas are rows only if needed.
        body = [line for line in body if line.tokens]
    if count and len(body) != _number(count):
        raise header[key].error(f"{_number(count)} lists should follow, and {len(body)} do")
    rows = [_neighbours(line, line.integers(), columns, 0)[1] for line in body]
    return from_supports(rows, columns)


def read_qcode(lines: list[TextLine]) -> list[tuple[str, Callable[[], sparse.csr_array]]]:
    """The name of each section, and a function that reads its supports."""
    header: dict[str, TextLine] = {}
    bodies: dict[str, list[TextLine]] = {}
    body: list[TextLine] | None = None
    for line in lines:
        key = (line.tokens or [""])[0].lower()
        if key in ("n", *QCODE_SECTIONS, *QCODE_SECTIONS.values()):
            if key in header:
                raise line.error(f"{key} was given on line {header[key].number} already")
            header[key], body = line, bodies.setdefault(key, []) if key in QCODE_SECTIONS else None
        elif body is not None:
            body.append(line)
        elif key[:1].isdigit() and not line.is_title:
            raise line.error("a list comes before Hx, Hz, Lx or Lz")
    if "n" not in header or not bodies:
        raise FrcdError("not a .qcode file: it needs an n line, and a section such as Hx")
    return [
        (header[key].tokens[0], partial(_read_section, header, key, body))
        for key, body in bodies.items()
    ]
