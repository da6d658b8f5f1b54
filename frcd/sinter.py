"""The decoder for sinter. It needs the `bench` extra."""

import os
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.decoder import Decoder
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.codes.gf2 import parity
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import Options, revise
from frcd.gen.formats.circuits.implied import with_circuit
from frcd.gen.formats.circuits.independent import observables_of
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import Backend
from frcd.sim.peers.fallback import WithFallback

require("sinter", "bench")
import sinter  # noqa: E402

__all__ = ["SinterDecoder", "decoders"]


class _Compiled(sinter.CompiledDecoder):
    """`observables` turns a correction into predictions. Without it they are the design's."""

    def __init__(
        self, design: Design, observables: sparse.csr_array | None, fallback: str | None
    ) -> None:
        if observables is not None and design.output == "observables":
            try:
                design, observables = revise(design, {"logicals": observables}), None
            except FrcdError:  # Qubits with the same syndrome can leave them no true logicals.
                design = revise(design, {"output": "correction"})
        elif observables is None and design.output == "correction":
            observables = design.observable_matrix()
        self._width, self._observables, model = design.input_bits, observables, golden_model(design)
        self._select = design.select
        self._backend: Backend = WithFallback(design, model, fallback) if fallback else model

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        shots = np.unpackbits(
            bit_packed_detection_event_data, axis=1, count=self._width, bitorder="little"
        )
        results = self._backend(self._select(shots))
        flips = (
            results.data if self._observables is None else parity(self._observables, results.data)
        )
        flips = flips ^ ~results.ok[:, None]
        return np.ascontiguousarray(np.packbits(flips, axis=1, bitorder="little"))


class SinterDecoder(sinter.Decoder):
    """`source` and the options are as for `frcd.Decoder`. `fallback` is "bposd" or "bplsd".

    Predictions are in the error model's own logical basis, whichever that is. With
    `preset="accurate"` or a `circuit`, it decodes any circuit of its code.

    sinter has no flag but the discard, which would hide failures. A flagged shot therefore gets
    every prediction inverted, and counts as an error unless all of them were wrong.
    """

    def __init__(
        self, source: Any, *, fallback: str | None = None, **options: Unpack[Options]
    ) -> None:
        self._design, self._fallback = Decoder(source, **options)._design, fallback

    def compile_decoder_for_dem(self, *, dem: Any) -> Any:
        design = self._design
        try:
            if not design.circuit:
                return _Compiled(design, observables_of(design, dem), self._fallback)
        except FrcdError:
            if design.preset != "accurate":
                raise
        # The rounds and the priors are those of the model, and not the design's.
        return _Compiled(with_circuit(design, dem, {}), None, self._fallback)


def decoders() -> dict[str, SinterDecoder]:
    """For `--custom_decoders_module_function frcd.sinter:decoders`. FRCD_DESIGN is the source.

    sinter tells decoders apart by name alone, so each is offered with the design's fingerprint too.
    """
    source = os.getenv("FRCD_DESIGN")
    if not source:
        raise FrcdError("set FRCD_DESIGN to the design file that frcd export wrote")
    plain, backed = SinterDecoder(source), SinterDecoder(source, fallback="bposd")
    names = "frcd", f"frcd-{plain._design.fingerprint}"
    found = dict.fromkeys(names, plain) | {f"{name}+bposd": backed for name in names}
    accurate = SinterDecoder(source, preset="accurate")
    names = "frcd-accurate", f"frcd-accurate-{plain._design.fingerprint}"
    return found | dict.fromkeys(names, accurate)
