"""The folded core's block RAM."""

from amaranth import Module
from amaranth.lib.memory import Memory, ReadPort, WritePort

__all__ = ["RAM_LEVELS", "block_ram"]

RAM_LEVELS = 3
"""A block RAM's output takes about as long as this many LUTs."""


def block_ram(
    m: Module, name: str, depth: int, width: int, ports: int = 1
) -> tuple[list[ReadPort], WritePort]:
    """It starts as zeros. A word that is never written stands for "nothing"."""
    # The program never uses a word that is being written, so no bypass logic is needed.
    attrs = {"ram_style": "block", "no_rw_check": 1}
    m.submodules[name] = memory = Memory(shape=width, depth=depth, init=[], attrs=attrs)
    reads, write = [memory.read_port() for _ in range(ports)], memory.write_port()
    for label, port in [*((f"read{i}", read) for i, read in enumerate(reads)), ("write", write)]:
        for member in ("addr", "data", "en"):
            getattr(port, member).name = f"{name}_{label}_{member}"
    return reads, write
