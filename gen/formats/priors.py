"""The priors file, which is also what a core takes through its registers, byte for byte.

| Bytes | |
|--:|---|
| 8 | `frcdprio` |
| 4 | the format's version |
| 8 | the design's fingerprint |
| 4, in version 2 | 1 if the threshold layers still work, and else 0 |
| one for each fault of each page | its prior, as a signed number |
| up to 3 | zeros, to fill a word |
| 4 | the CRC-32 of all before it |

A page is one round's priors, with its faults in the order of design.json, and 63 for one that
cannot happen. The middle rounds' page comes first. Then come those of the rounds that differ: the
first rounds, the last ones backwards, and a window's newest backwards. A program has each kind's
own page, and then those for a window's newest rounds.

Numbers are little-endian. A design with threshold layers has version 2, and any other version 1.
"""

import zlib

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.design.network import ABSENT, PriorSet
from frcd.hw.plan import LARGEST_PRIOR

__all__ = ["is_priors_file", "parse_priors", "priors_crc", "priors_file", "priors_header"]

_MAGIC = b"frcdprio"
_VERSIONS = 1, 2
_WORD = 4


def priors_header(design: Design) -> bytes:
    version = _VERSIONS[design.uses("threshold_layers")]
    return _MAGIC + version.to_bytes(_WORD, "little") + bytes.fromhex(design.fingerprint)


def _switch(design: Design, layers: bool) -> bytes:
    return int(layers).to_bytes(_WORD, "little") * design.uses("threshold_layers")


def priors_file(design: Design, priors: PriorSet | None = None) -> bytes:
    """Without `priors`, it has the design's own."""
    pages, layers = priors or PriorSet(design.network.pages)
    body = priors_header(design) + _switch(design, layers) + np.array(pages, np.int8).tobytes()
    body += bytes(-len(body) % _WORD)
    return body + zlib.crc32(body).to_bytes(_WORD, "little")


def priors_crc(data: bytes) -> int:
    """The last word of a file, by which a core names the priors that it is using."""
    return int.from_bytes(data[-_WORD:], "little")


def is_priors_file(data: bytes) -> bool:
    return data.startswith(_MAGIC)


def parse_priors(design: Design, data: bytes) -> PriorSet:
    if not is_priors_file(data):
        raise FrcdError("it is neither a file that frcd priors wrote nor a Stim circuit")
    header, start = priors_header(design), len(_MAGIC) + _WORD
    if len(data) < len(header) + _WORD or zlib.crc32(data[:-_WORD]) != priors_crc(data):
        raise FrcdError("it is cut short or damaged: copy it as a binary file, or write it again")
    if (version := int.from_bytes(data[len(_MAGIC) : start], "little")) not in _VERSIONS:
        raise FrcdError(f"it has format version {version}: a newer frcd may read it")
    if not data.startswith(header):
        raise FrcdError(
            f"these priors are for design {data[start : len(header)].hex()}, and this one is "
            f"{design.fingerprint}: run frcd priors on this design"
        )
    own = np.array(design.network.pages)
    if len(data) != len(priors_file(design)):
        raise FrcdError(f"this design needs {len(own)} pages of {own.shape[1]:,} priors")
    layers, start = data.startswith(on := _switch(design, True), len(header)), len(header) + len(on)
    if not (layers or data.startswith(_switch(design, False), len(header))):
        raise FrcdError("the word after the fingerprint must be 0 or 1")
    pages = np.frombuffer(data, np.int8, own.size, start).reshape(own.shape)
    for page, fault in np.argwhere((pages < -LARGEST_PRIOR) | (pages > ABSENT))[:1]:
        raise FrcdError(
            f"fault {fault} of page {page} has the prior {pages[page, fault]}, and a prior is from "
            f"{-LARGEST_PRIOR} to {ABSENT}"
        )
    return PriorSet(tuple(tuple(page.tolist()) for page in pages), layers)
