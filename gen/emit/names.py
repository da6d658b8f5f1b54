"""Names that an engineer can follow, in place of those that Amaranth makes up.

- What a register takes next has the register's name and `_next`. A register that holds only some
  bits of a signal has `_part`.
- Any other value within an expression has that of the signal which it goes into, two underscores
  and a number.
- Of two signals with one name, a port keeps it. The other has that of the unit and the port that it
  is joined to, or a number.
- A port that carries a part of a signal has that of a signal on either side, and `_in` or `_out`.
- A state machine's states are local parameters.
"""

import re
from collections import Counter
from collections.abc import Iterator

from frcd.hw.logic.control import STATES

__all__ = ["with_named_states", "with_named_wires"]

_MODULE = re.compile(r"(?ms)^module (\S+)\n.*?^end\n")
_WIRE = re.compile(r"(?m)^  wire .*?(input \d+ |output \d+ )?(?:signed )? ?(\S+)$")
_BLOCK = re.compile(
    r"(?ms)^  (?:cell (\S+) (\S+)|process \S+)\n(.*?)^  end$|^connect (\S+) ([^\n]*)"
)
_PIN = re.compile(r"(?m)^( +connect )(\S+) (.*)")
_TOKEN = re.compile(r"(?<!\S)(?:\$\d+|\\\S+)(?!\S)")
# The wires within expressions, and the ports that carry a part of a signal.
_NAMELESS = re.compile(r"\$\d+|\\port\$\d+\$\d+|\\part\d+|\\\$signal(?:\$\d+)?")
_REPEATED = re.compile(r"\\(\w+)\$\d+")
_OUTPUTS = ("\\Y", "\\Q", "\\DATA")


def _plain(name: str) -> str:
    return re.sub(r"\W+", "_", re.sub(r"\$\d+", "", name)).strip("_")


class _Module:
    """Where each wire of a module goes first, and the ports of units that it is joined to."""

    def __init__(self, text: str) -> None:
        self.wires = {wire[2]: (wire[1] or "").partition(" ")[0] for wire in _WIRE.finditer(text)}
        self.goes: dict[str, str] = {}
        self.comes: dict[str, str] = {}
        self.ends: dict[str, str] = {}
        """The wires on either side of a register, each with the end of its name."""
        self.pins: dict[str, str] = {}
        self.units: list[tuple[str, str, list[str]]] = []
        # Another name for the same bits says more than any use of them, so those come first.
        blocks = sorted(_BLOCK.findall(text), key=lambda block: not block[3])
        for kind, unit, body, alias, value in blocks:
            if kind.startswith("\\"):
                self._unit(kind, unit, body)
            elif kind:
                self._cell(kind, unit, {pin: _TOKEN.findall(x) for _, pin, x in _PIN.findall(body)})
            elif target := alias or "".join(re.findall(r"assign (?:\{ )?(\S+)", body)[:1]):
                self._join(_TOKEN.findall(value or body), target)
        ports = (_REPEATED.fullmatch(wire) for wire, side in self.wires.items() if side)
        wanted = {f"\\{port[1]}" for port in ports if port}
        self.yielding = {w for w in wanted if self.wires.get(w) == "" and w in self.pins}
        """The wires to units that give up their name to a port."""

    def _join(self, sources: list[str], target: str) -> None:
        for source in sources:
            if source != target:
                self.goes.setdefault(source, target)
                self.comes.setdefault(target, source)

    def _cell(self, kind: str, name: str, pins: dict[str, list[str]]) -> None:
        given = pins.pop(next((pin for pin in _OUTPUTS if pin in pins), ""), None)
        if kind.startswith("$memwr"):
            pins, given = pins | {"\\DATA": given or []}, None
        target = given[0] if given else "\\memory"
        if kind == "$dff" and given:
            self.ends[given[0]] = "_part"
            self.ends |= {wire: "_next" for wire in pins["\\D"][:1] if wire not in self.goes}
        self._join([wire for wires in pins.values() for wire in wires], target)

    def _unit(self, kind: str, name: str, body: str) -> None:
        for _, pin, value in _PIN.findall(body):
            self.units.append((kind, pin, wires := _TOKEN.findall(value)))
            for wire in wires:
                own = "" if _NAMELESS.fullmatch(pin) else pin
                self.pins.setdefault(wire, _plain(f"{name} {own}"))

    def _found(self, wire: str, links: dict[str, str]) -> str | None:
        """The first name along these links."""
        seen = set()
        while _NAMELESS.fullmatch(wire) and wire not in seen:
            seen.add(wire)
            if wire not in links:
                return self.pins.get(wire)
            wire = links[wire]
        return None if wire in seen else _plain(wire)

    def _wishes(self, outside: dict[str, str]) -> Iterator[tuple[str, str]]:
        """Each wire that needs a name, and the one that it should get."""
        for wire, side in self.wires.items():
            if wire in self.yielding:
                yield wire, self.pins[wire]
            elif repeated := _REPEATED.fullmatch(wire):
                yield wire, (not side and self.pins.get(wire)) or repeated[1]
            elif _NAMELESS.fullmatch(wire):
                name = outside.get(wire) or self._found(wire, self.goes)
                name = name or self._found(wire, self.comes)
                name = name or self._found(self.comes.get(wire, wire), self.goes) or "unused"
                end = f"_{side.removesuffix('put')}" if side else self.ends.get(wire, "_")
                yield wire, name + end

    def names(self, outside: dict[str, str], taken: set[str]) -> dict[str, str]:
        counts, found = Counter[str](), dict[str, str]()
        for wire, wish in self._wishes(outside):
            name = f"\\{wish}"
            while name.endswith("_") or name in taken:
                counts[wish] += 1
                name = f"\\{wish}_{counts[wish]}"
            taken.add(found.setdefault(wire, name))
        return found


def with_named_wires(netlist: str) -> str:
    """Amaranth's RTLIL, in which a module comes before those of its units."""
    outside: dict[str, dict[str, str]] = {}
    names: dict[str, dict[str, str]] = {}
    instances = Counter(re.findall(r"(?m)^  cell (\\\S+)", netlist))
    for text in _MODULE.finditer(netlist):
        module, taken = _Module(text[0]), set(re.findall(r"\\\S+", text[0]))
        own = names[text[1]] = module.names(outside.get(text[1], {}), taken - module.yielding)
        # A unit that serves several instances must not be named for what the first is joined to.
        for kind, pin, wires in module.units:
            if len(wires) == 1 and instances[kind] == 1 and not _NAMELESS.fullmatch(wires[0]):
                outside.setdefault(kind, {})[pin] = _plain(own.get(wires[0], wires[0]))

    def renamed(text: re.Match[str]) -> str:
        own, unit, lines = names[text[1]], dict[str, str](), text[0].split("\n")
        marks = {"$", "\\part", *(wire for wire in own if "$" not in wire)}
        is_marked = re.compile("|".join(map(re.escape, marks))).search
        for at, line in enumerate(lines):
            if line.startswith(("  cell ", "  process ")):
                unit = names.get(line.split()[1], {})
            elif is_marked(line):
                pin = _PIN.match(line)
                start = pin[1] + unit.get(pin[2], pin[2]) + " " if pin else ""
                lines[at] = start + _TOKEN.sub(
                    lambda x: own.get(x[0], x[0]), pin[3] if pin else line
                )
        return "\n".join(lines)

    return _MODULE.sub(renamed, netlist)


def _states(module: re.Match[str]) -> str:
    text = module[0]
    # Amaranth gives the attribute to each other signal that is always zero, too.
    attribute = re.compile(rf' *\(\* {STATES} = "(.*)" \*\)\n')
    if not (marker := attribute.search(text)):
        return text
    states = marker[1].split()
    bits = max(1, (len(states) - 1).bit_length())
    declared = (f"  localparam [{bits - 1}:0] {name} = {at};\n" for at, name in enumerate(states))
    text = attribute.sub("", text).replace(f"  wire {STATES};\n", "".join(declared))
    text = re.sub(rf" *assign {STATES} = .*\n", "", text)

    def named(found: re.Match[str]) -> str:
        return found[1] + states[int(found[2], 16)]

    def cases(block: re.Match[str]) -> str:
        return re.sub(rf"(?m)^({block[1]}  )\d+'h(\w+)(?=:)", named, block[0])

    text = re.sub(r"(?ms)^( *)casez \(fsm_state\)\n.*?^\1endcase", cases, text)
    text = text.replace("! fsm_state;", f"fsm_state == {states[0]};")
    return re.sub(r"(\bfsm_state_next = |\bfsm_state == )\d+'h(\w+)", named, text)


def with_named_states(verilog: str) -> str:
    return re.sub(r"(?ms)^module .*?^endmodule\n", _states, verilog)
