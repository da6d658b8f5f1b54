"""How much wire each net needs, where it runs, and what it costs there.

A net's wire is taken to be spread evenly over the box around its pins. Each tile has a price for
wire across and one for wire down, which rises steeply with the wire that is wanted there. So the
core spreads out where it is congested, and nowhere else.
"""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from frcd.boards.placer.blocks import Groups

__all__ = ["Box", "box_cost", "demand", "repriced", "running_sums", "windings"]

Box = tuple[int, int, int, int]
"""First and last column, and first and last row."""

# A pin takes wires even if the rest of its net lies in the same row or column.
_ENDS = 0.7
_PRICE_STEP = 0.05


def windings(pins: Groups) -> NDArray:
    """The length of a tree through each net's pins, over half the perimeter of their box."""
    return np.maximum(1.0, 0.41 * np.sqrt(np.diff(pins.starts)) + 0.2)


def running_sums(prices: NDArray) -> NDArray:
    """For each direction, the sum of the prices left of each column and above each row."""
    return np.pad(prices, ((1, 0), (1, 0), (0, 0))).cumsum(0).cumsum(1)


@njit(inline="always")
def box_cost(sums: NDArray, box: Box) -> float:
    width, height = box[1] - box[0], box[3] - box[2]
    left, x, top, y = uint64(box[0]), uint64(box[1] + 1), uint64(box[2]), uint64(box[3] + 1)
    across = sums[x, y, 0] - sums[left, y, 0] - sums[x, top, 0] + sums[left, top, 0]
    down = sums[x, y, 1] - sums[left, y, 1] - sums[x, top, 1] + sums[left, top, 1]
    return (across * (width + _ENDS) + down * (height + _ENDS)) / ((width + 1) * (height + 1))


def demand(boxes: NDArray, winding: NDArray, shape: tuple[int, ...]) -> NDArray:
    """The tracks that are wanted in each tile, across and down."""
    left, right, top, bottom = boxes.T
    lengths = np.stack([right - left, bottom - top], axis=1) + _ENDS
    each = lengths * (winding / ((right + 1 - left) * (bottom + 1 - top)))[:, None]
    corners = np.zeros((shape[0] + 1, shape[1] + 1, 2))
    for x, x_sign in ((left, 1), (right + 1, -1)):
        for y, y_sign in ((top, 1), (bottom + 1, -1)):
            np.add.at(corners, (x, y), x_sign * y_sign * each)
    return corners.cumsum(0).cumsum(1)[:-1, :-1]


def repriced(prices: NDArray, wanted: NDArray, busy: float) -> NDArray:
    """A small step towards the prices of this demand. Large ones would chase the core around.

    Wire costs double where `busy` tracks are wanted.
    """
    return prices * ((1 + (wanted / busy) ** 4) / prices) ** _PRICE_STEP
