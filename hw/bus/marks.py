"""A queue of one bit for each round that is under way in a core."""

from amaranth.lib.fifo import FIFOInterface, SyncFIFO, SyncFIFOBuffered

__all__ = ["marks"]

_DEEPEST_IN_LUTS = 512


def marks(depth: int) -> FIFOInterface:
    """A deep queue is in block RAM, and shows a bit two clocks after it was written, not one.

    A core that holds that many rounds takes longer than two clocks over each of them.
    """
    kind = SyncFIFO if depth <= _DEEPEST_IN_LUTS else SyncFIFOBuffered
    return kind(width=1, depth=depth)
