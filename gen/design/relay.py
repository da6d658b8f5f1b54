"""The numbers of the relay rules: how strongly each fault remembers, and how answers are scored.

They decide results, so stored designs rely on them staying as they are.

In a retry, each fault has a strength h. Before each iteration its bias becomes
(h (clip(belief) - prior) + 4) >> 3, and its belief moves by the change in the bias. Hardware has
no room for a strength for each fault, round and attempt. So each fault has a fixed key, each
round of each attempt has a draw, and the strength is a linear hash of the two. So is the offset
that a shaken retry adds to the bias.
"""

import hashlib
from functools import cache

import numpy as np
from numpy.typing import NDArray

from frcd.hw.plan import (
    BRIEF_RETRIES,
    MOST_UNSATISFIED,
    PASS_DRAWS,
    SHAKE_PERIOD,
    SHAKES,
    Lists,
    RelayPlan,
)

__all__ = [
    "BRIEF_RETRIES",
    "MOST_UNSATISFIED",
    "PASS_DRAWS",
    "SHAKE_PERIOD",
    "draw_of",
    "keys",
    "offsets",
    "relay_plan",
    "strengths",
]

_KEY_BITS = 6
_DRAWS = 256


def _bytes(label: str, count: int) -> NDArray[np.uint8]:
    return np.frombuffer(hashlib.shake_256(label.encode()).digest(count), np.uint8)


def keys(faults: int) -> NDArray[np.uint8]:
    return _bytes("keys", faults) % 2**_KEY_BITS


def _draws(label: str) -> Lists:
    masks, inversions = (
        _bytes(label + part, 3 * _DRAWS).reshape(_DRAWS, 3).astype(int)
        for part in ("masks", "inversions")
    )
    whole = 1 + masks % (2**_KEY_BITS - 1) | inversions % 2 << _KEY_BITS
    return tuple(map(tuple, whole.tolist()))


@cache
def relay_plan() -> RelayPlan:
    return RelayPlan(
        key_bits=_KEY_BITS,
        draws=_draws(""),
        shakes=_draws("shaking "),
        round_step=37,
        clip_bits=6,
        watched_penalty=100,
        unwatched_penalty=8,
        hinted_prior=3,
        quick=12,
    )


def draw_of(attempt: NDArray, index: NDArray) -> NDArray:
    """The draw of round `index` of the window in that attempt."""
    return (attempt + relay_plan().round_step * index) % _DRAWS


def _drawn(draws: Lists) -> NDArray[np.int16]:
    """[draw, key]: the number that the draw's three masks give."""
    with_one = np.arange(2**_KEY_BITS) | 1 << _KEY_BITS
    bits = np.bitwise_count(np.array(draws)[:, :, None] & with_one).astype(np.int16) & 1
    return bits[:, 0] + 2 * bits[:, 1] + 4 * bits[:, 2]


@cache
def strengths(evens: tuple[int, ...]) -> NDArray[np.int16]:
    """[draw, key]: the strength h, in eighths."""
    number = _drawn(relay_plan().draws)
    return np.array(evens, np.int16)[number >> 1] + (number & 1)


@cache
def offsets() -> NDArray[np.int16]:
    """[draw, key]: what a shaken retry adds to the bias."""
    return np.array(SHAKES, np.int16)[_drawn(relay_plan().shakes)]
