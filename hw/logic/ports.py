"""Handing a unit's ports on to the component around it."""

from collections.abc import Iterable

from amaranth import Module
from amaranth.lib import wiring

__all__ = ["pass_through"]


def pass_through(
    m: Module, outer: wiring.Component, inner: wiring.Component, names: Iterable[str]
) -> None:
    """Join each of these ports of `inner` to the port of `outer` that has its name."""
    for name in names:
        own, other = getattr(outer, name), getattr(inner, name)
        is_input = inner.signature.members[name].flow == wiring.In
        m.d.comb += other.eq(own) if is_input else own.eq(other)
