"""The decoder for sinter. It needs the `bench` extra."""

import os
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from frcd.decoder import Decoder
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.design.design import Design
from frcd.gen.design.faults import FaultModel
from frcd.gen.design.resolve import Options
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.batch import Backend, BatchModel
from frcd.sim.peers.fallback import WithFallback

require("sinter", "bench")
import sinter  # noqa: E402

__all__ = ["SinterDecoder", "decoders"]


def _check_model(design: Design, dem: Any) -> None:
    """Every error of the model must be one of the design's faults."""
    code, advice = design.code, "use the circuit that frcd export wrote for this design"
    if (dem.num_detectors, dem.num_observables) != (design.shot_bits, code.logicals):
        raise FrcdError(
            f"the error model has {dem.num_detectors} detectors and {dem.num_observables} "
            f"observables, and the design has {design.shot_bits} and {code.logicals}: {advice}"
        )
    model = FaultModel.of(design, clean_rounds=0)
    columns = (matrix.T.tolil().rows for matrix in (model.detectors, model.observables))
    known = {
        frozenset([*(f"D{d}" for d in detectors), *(f"L{k}" for k in flips)])
        for detectors, flips in zip(*columns, strict=True)
    }
    for error in dem.flattened():
        if error.type == "error":
            symptoms: set[str] = set()
            for target in error.targets_copy():  # Parts joined by ^ add up.
                symptoms ^= set() if target.is_separator() else {str(target)}
            if symptoms and frozenset(symptoms) not in known:
                raise FrcdError(
                    f"the error model has '{error}', which is no fault of this design's code "
                    f"with --errors {design.errors}: {advice}"
                )


class _Compiled(sinter.CompiledDecoder):
    def __init__(self, design: Design, fallback: str | None) -> None:
        self._experiment, model = Experiment(design), BatchModel(design)
        self._backend: Backend = WithFallback(design, model, fallback) if fallback else model

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        width = self._experiment.design.shot_bits
        shots = np.unpackbits(
            bit_packed_detection_event_data, axis=1, count=width, bitorder="little"
        )
        results = self._backend(shots)
        flips = self._experiment.predictions(results) ^ ~results.ok[:, None]
        return np.ascontiguousarray(np.packbits(flips, axis=1, bitorder="little"))


class SinterDecoder(sinter.Decoder):
    """`source` and the options are as for `frcd.Decoder`. `fallback` is "bposd" or "bplsd".

    sinter has no flag but the discard, which would hide failures. A flagged shot therefore gets
    every prediction inverted, and counts as an error unless all of them were wrong.
    """

    def __init__(
        self, source: Any, *, fallback: str | None = None, **options: Unpack[Options]
    ) -> None:
        self._design, self._fallback = Decoder(source, **options)._design, fallback

    def compile_decoder_for_dem(self, *, dem: Any) -> Any:
        _check_model(self._design, dem)
        return _Compiled(self._design, self._fallback)


def decoders() -> dict[str, SinterDecoder]:
    """For `--custom_decoders_module_function frcd.sinter:decoders`. FRCD_DESIGN is the source."""
    source = os.getenv("FRCD_DESIGN")
    if not source:
        raise FrcdError("set FRCD_DESIGN to the design file that frcd export wrote")
    return {"frcd": SinterDecoder(source), "frcd+bposd": SinterDecoder(source, fallback="bposd")}
