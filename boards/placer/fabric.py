"""Where an ECP5 has logic and block RAM, and how long its wires take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "BLOCK_RAM",
    "BOTH",
    "FABRICS",
    "FLIP_FLOP",
    "LOGIC",
    "LUT",
    "LUT_HALF",
    "RAM",
    "REGISTER_HALF",
    "SLOTS",
    "Fabric",
    "Room",
]

LUT, FLIP_FLOP, BLOCK_RAM = "TRELLIS_COMB", "TRELLIS_FF", "DP16KD"
"""The types of cell, once nextpnr has packed them."""
LOGIC, RAM = 1, 2
"""The kinds of tile."""
SLOTS = 8
"""A logic tile has this many LUTs, each with a flip-flop. Two of them make a slice."""
LUT_HALF, REGISTER_HALF, BOTH = range(3)
"""What a block takes of its slot."""

_EDGE = 2
_RAMS_IN_A_GROUP = 4


@dataclass(frozen=True)
class Room:
    """How much a placement gives up in delay for the router's sake."""

    busy_tracks: int
    """The core spreads out where a tile needs more than about this many, across or down."""
    decoy: float
    """The length of the decoy, over that of the core's longest path."""
    large: bool = False
    """For a core that fills much of the chip. Lone flip-flops share slots with lone LUTs, and
    annealing only refines a layout that has been spread out first."""


@dataclass(frozen=True)
class Fabric:
    """Columns and rows are nextpnr's X and Y."""

    last_column: int
    last_row: int
    multiplier_rows: tuple[int, ...]
    ram_rows: tuple[int, ...]
    ram_groups: tuple[int, ...]
    """The first column of each."""

    def kinds(self) -> NDArray:
        """LOGIC, RAM or 0 for each column and row."""
        kinds = np.zeros((self.last_column + 1, self.last_row + 1), np.int8)
        kinds[_EDGE:, _EDGE:] = LOGIC
        kinds[:, self.multiplier_rows + self.ram_rows] = 0
        columns = [first + 2 * i for first in self.ram_groups for i in range(_RAMS_IN_A_GROUP)]
        kinds[np.ix_(columns, self.ram_rows)] = RAM
        return kinds

    def delays(self) -> NDArray:
        """Rough nanoseconds from an output to a LUT by its distance in columns and rows.

        The first few tiles take short wires, which are slower for their length.
        """
        across, down = np.indices((self.last_column + 1, self.last_row + 1))
        near = 0.07 * (np.minimum(across, 3) + np.minimum(down, 3))
        return 0.25 + 0.1 * (across + down > 0) + near + 0.04 * (across + down)

    def bel(self, cell_type: str, column: int, row: int, slot: int) -> str:
        """nextpnr's name for a place."""
        if cell_type == BLOCK_RAM:
            name = f"EBR{(column - max(c for c in self.ram_groups if c <= column)) // 2}"
        else:
            part = "FF" if cell_type == FLIP_FLOP else "K"
            name = f"SLICE{'ABCD'[slot // 2]}.{part}{slot % 2}"
        return f"X{column}/Y{row}/{name}"


FABRICS = {
    "ecp5-25": Fabric(70, 48, (13,), (25, 37), (4, 13, 22, 33, 42, 51, 60)),
    "ecp5-45": Fabric(88, 69, (22, 46), (10, 34, 58), (4, 13, 22, 31, 42, 51, 60, 69, 78)),
    "ecp5-85": Fabric(
        124,
        93,
        (10, 34, 58),
        (22, 46, 70, 82),
        (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114),
    ),
}
