"""The decoder for sinter. It needs the `bench` extra."""

import logging
import os
from functools import partial
from typing import Any, Literal, Unpack, get_args

import numpy as np
import stim
from numpy.typing import NDArray
from scipy import sparse

from frcd import __version__
from frcd.decoder import Decoder
from frcd.gen.base.errors import FrcdError, check_choice, check_range, require
from frcd.gen.circuits.implied import design_for
from frcd.gen.circuits.product.independent import observables_of
from frcd.gen.codes.gf2 import parity
from frcd.gen.design.design import Design
from frcd.gen.design.options import Options
from frcd.gen.design.resolve import revise
from frcd.gen.design.table import FLAGS
from frcd.pool import Pool
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import Backend
from frcd.sim.peers.fallback import WithFallback

require("sinter", "bench")
import sinter  # noqa: E402

__all__ = ["SinterDecoder", "decoders"]

log = logging.getLogger(__name__)

Flagged = Literal["guess", "discard", "error"]

# An error model decides these options for itself, whatever the user gave.
_IMPLIED = ("rounds", "errors")
# These say what is decoded and what a result is. The other options are settings of the decoder.
_SUBJECT = ("second", "logicals", "circuit", "preset", "output", *_IMPLIED)
_OF_CIRCUITS = (
    "detectors",
    "heralds",
    "stream",
    "window",
    "stride",
    "thresholds",
    "lanes",
    "queue",
)


class _Compiled(sinter.CompiledDecoder):
    """`observables` turns a correction into predictions. Without it they are the design's."""

    def __init__(
        self,
        design: Design,
        observables: sparse.csr_array | None,
        fallback: str | None,
        flagged: Flagged,
        discard_below: int,
    ) -> None:
        if observables is not None and design.output == "observables":
            try:
                design, observables = revise(design, {"logicals": observables}), None
            except FrcdError:  # Qubits with the same syndrome can leave them no true logicals.
                design = revise(design, {"output": "correction"})
        elif observables is None and design.output == "correction":
            observables = design.observable_matrix()
        model = Pool(partial(golden_model, design))
        self._width, self._observables = design.input_bits, observables
        self._select, self._flagged = design.select, flagged
        self._discard_below = discard_below
        self._backend: Backend = WithFallback(design, model, fallback) if fallback else model

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        shots = np.unpackbits(
            bit_packed_detection_event_data, axis=1, count=self._width, bitorder="little"
        )
        results = self._backend(self._select(shots)).rated()
        flips = (
            results.data if self._observables is None else parity(self._observables, results.data)
        )
        flags = ~results.ok[:, None]
        if self._flagged == "error":
            flips = flips ^ flags
        packed = np.packbits(flips, axis=1, bitorder="little")
        if self._flagged == "discard" or self._discard_below:
            assert results.confidence is not None
            discards = results.confidence[:, None] < self._discard_below
            discards |= flags & (self._flagged == "discard")
            # sinter discards a shot whose one further byte is not zero.
            packed = np.hstack([packed, discards.astype(np.uint8)])
        return np.ascontiguousarray(packed)


class SinterDecoder(sinter.Decoder):
    """With no `source`, it decodes whatever error model sinter gives it.

    Otherwise `source` is as for `frcd.Decoder`, and so are the options. With `preset="accurate"` or
    a `circuit`, a seed serves for any circuit of its code. Predictions are in the error model's own
    logical basis, whichever that is. `fallback` is "bposd" or "bplsd".

    `flagged` says what sinter gets for a shot that the decoder flagged: its best "guess", a
    "discard", or an "error", which is that guess with every prediction inverted.

    sinter also discards each shot whose confidence is less than `discard_below`, from 0 to 255.
    """

    def __init__(
        self,
        source: Any = None,
        *,
        fallback: str | None = None,
        flagged: Flagged = "guess",
        discard_below: int = 0,
        **options: Unpack[Options],
    ) -> None:
        check_choice("flagged", flagged, get_args(Flagged))
        if isinstance(discard_below, np.integer):
            discard_below = int(discard_below)
        check_range("discard_below", discard_below, 0, 255)
        if options.get("input") == "measurements" or options.get("soft") is not None:
            raise FrcdError("sinter gives a decoder the detectors: leave input and soft out")
        # Until sinter gives a circuit, there may be no rounds for these options to apply to.
        waiting = (
            () if options.get("circuit") is not None or options.get("rounds") else _OF_CIRCUITS
        )
        now: Any = {key: value for key, value in options.items() if key not in waiting}
        self._design = None if source is None else Decoder(source, **now)._design
        self._fallback, self._flagged = fallback, flagged
        self._discard_below = discard_below
        given = {k: v for k, v in options.items() if k in FLAGS and v is not None}
        self._settings = {key: value for key, value in given.items() if key not in _SUBJECT}
        self._assumed = {key: value for key, value in given.items() if key in _IMPLIED}
        if source is None:  # Whatever is wrong with an option should show now, not in a worker.
            if "circuit" in given:
                raise FrcdError("sinter gives the decoder its circuit: leave circuit out")
            with_no_seed = {
                k: v
                for k, v in options.items()
                if k not in ("rounds", "window", "stride", "stream", "heralds")
            }
            design_for(stim.DetectorErrorModel("error(0.1) D0 L0"), None, with_no_seed)

    def compile_decoder_for_dem(self, *, dem: Any) -> Any:
        """What `sinter.collect` calls, once for each error model."""
        design = self._design and self._design.on_detectors().changed(loadable_priors=False)
        choices = self._fallback, self._flagged, self._discard_below
        try:
            if design and not design.circuit and self._settings.get("detectors") != "all":
                return _Compiled(design, observables_of(design, dem), *choices)
        except FrcdError:
            if design and not design.uses("min_sum"):
                raise
        # The rounds and the priors are those of the model, and not the design's.
        design = design_for(dem, design, self._settings)
        for key, value in self._assumed.items():
            if (found := design.settings[key]) != value:
                log.warning("the error model implies %s=%r, so %r is not used", key, found, value)
        return _Compiled(design, None, *choices)

    def decode_via_files(self, **files: Any) -> None:
        """What `sinter.predict_observables` calls."""
        if self._flagged == "discard" or self._discard_below:
            option = "discard_below" if self._discard_below else 'flagged="discard"'
            raise FrcdError(
                f"sinter discards only when it collects: to predict, leave out {option}"
            )
        super().decode_via_files(**files)


def decoders() -> dict[str, SinterDecoder]:
    """For `--custom_decoders_module_function frcd.sinter:decoders`. FRCD_DESIGN is the source.

    Without it there are only `frcd-accurate`, which decodes any circuit, and `frcd-correlated`,
    which uses the detectors of both bases. sinter tells decoders apart by name alone, so with a
    source each is offered with the design's fingerprint too. The defaults for a circuit may change
    between releases, so its names are also offered with `-v` and frcd's version at the end.
    """
    source, found, tails = os.getenv("FRCD_DESIGN") or None, {}, [""]
    if source:
        plain, backed = SinterDecoder(source), SinterDecoder(source, fallback="bposd")
        assert plain._design
        tails.append(f"-{plain._design.fingerprint}")
        found = {f"frcd{tail}": plain for tail in tails}
        found |= {f"frcd{tail}+bposd": backed for tail in tails}
    tails.append(f"{tails[-1]}-v{__version__}")
    accurate, correlated = (SinterDecoder(source, preset="accurate") for _ in range(2))
    correlated._settings["detectors"] = "all"
    for name, decoder in (("frcd-accurate", accurate), ("frcd-correlated", correlated)):
        found |= {name + tail: decoder for tail in tails}
    return found
