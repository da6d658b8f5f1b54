"""What the table of settings says of one setting."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.design.rungs import words

if TYPE_CHECKING:
    from frcd.gen.design.design import Design

__all__ = ["LISTS", "NUMBERS", "Condition", "Flag", "Notation", "Setting", "list_of", "text_of"]


class Flag(NamedTuple):
    """How users give a setting: as a flag of the commands, and as a keyword of the same name."""

    kind: Any
    panel: str
    help: str


class Condition(NamedTuple):
    """Some designs, in words that follow "it is for", and as a test."""

    words: str
    holds: Callable[["Design"], bool]


class Notation(NamedTuple):
    """How a value is written. The two readers take the setting's name first, for their messages."""

    from_flag: Callable[[str, Any], Any] = lambda name, value: value
    from_json: Callable[[str, Any], Any] = lambda name, value: value
    to_json: Callable[[Any], Any] = lambda value: value


_AS_IT_IS = Notation()


@dataclass(frozen=True)
class Setting:
    name: str
    flag: Flag | None = None
    """A setting with no flag is only stored."""
    since: int | None = None
    """The first version of the design file that holds the setting as a value under this name."""
    absent: Any = None
    """What a file without the setting means, which is how the versions before `since` behave."""
    notation: Notation = _AS_IT_IS
    fingerprint: bool = False
    """Whether the setting decides results, and so joins the design's fingerprint."""
    with_circuit: bool = False
    """Whether the flag has a meaning only once the circuit has been read."""
    applies: Condition | None = None
    """The designs on which the setting has an effect. Others accept the flag, with a note."""
    accepted: Callable[["Design"], bool] = lambda design: True
    """The designs that leave the flag to the user. Others refuse it, or imply its value."""

    @property
    def dashed(self) -> str:
        return "--" + self.name.replace("_", "-")


def text_of(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise FrcdError(f"{name} must be text, not {excerpt(value)}")
    return value


def list_of(parse: Callable[[str], Any]) -> Notation:
    """A tuple whose items are stored as their texts. Its flag is those texts, or `none`."""

    def from_json(name: str, entry: Any) -> tuple[Any, ...]:
        if not isinstance(entry, list) or not all(isinstance(item, str) for item in entry):
            raise FrcdError(f"{name} must be a list of strings")
        return tuple(map(parse, entry))

    return Notation(
        lambda name, value: tuple(map(parse, words(text_of(name, value)))),
        from_json,
        lambda items: [str(item) for item in items or ()],
    )


def _numbers_from_flag(name: str, value: Any) -> tuple[int, ...]:
    items = words(text_of(name, value))
    if not all(item.isascii() and item.isdigit() and len(item) < 10 for item in items):
        raise FrcdError(f"{name} is whole numbers, such as 0,1,1, or none, not {excerpt(value)}")
    return tuple(map(int, items))


def _numbers_from_json(name: str, entry: Any) -> tuple[int, ...]:
    if not isinstance(entry, list) or any(type(item) is not int for item in entry):
        raise FrcdError(f"{name} must be a list of whole numbers")
    return tuple(entry)


NUMBERS = Notation(_numbers_from_flag, _numbers_from_json, list)
"""A tuple of whole numbers, stored as a list. Its flag is text such as `0,1,1`, or `none`."""


def _lists_from_json(name: str, entry: Any) -> tuple[tuple[int, ...], ...]:
    if not isinstance(entry, list):
        raise FrcdError(f"{name} must be a list of lists")
    return tuple(_numbers_from_json(f"{name}[{at}]", each) for at, each in enumerate(entry))


LISTS = Notation(from_json=_lists_from_json, to_json=lambda lists: list(map(list, lists)))
"""Tuples of whole numbers within a tuple. They have no flag."""
