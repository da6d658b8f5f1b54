import numpy as np
import pytest
import stim

from frcd import Decoder, FrcdError
from frcd.gen.codes.graph import Graph
from frcd.gen.emit.memory_circuit import stim_circuit
from frcd.sinter import SinterDecoder, decoders
from helpers import HAMMING, OBSERVABLES, ROUNDS, SMALL, Z, design, scrambled_logicals

TWINS = Graph(4, ((0, 1, 2), (2, 3)))


def circuit(made):
    return stim.Circuit(stim_circuit(made, 0.01))


def predictions(decoder, model, shots):
    packed = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(shots, axis=1, bitorder="little")
    )
    return np.unpackbits(packed, axis=1, count=model.num_observables, bitorder="little")


@pytest.mark.parametrize("output", [{}, OBSERVABLES])
@pytest.mark.parametrize("options", [{}, Z, ROUNDS, {"second": HAMMING} | Z])
@pytest.mark.parametrize("count", [1, 20])
def test_the_basis_is_the_error_models(options, output, count):
    theirs = scrambled_logicals(design(SMALL, options), count)
    experiment = circuit(design(SMALL, options, theirs))
    shots, actual = experiment.compile_detector_sampler(seed=0).sample(
        500, separate_observables=True
    )
    decoder = SinterDecoder(SMALL.matrix, **options, **output)
    got = predictions(decoder, experiment.detector_error_model(), shots)
    flips, ok = Decoder(SMALL.matrix, **options, **theirs, **OBSERVABLES).decode_batch(shots)
    assert (got == flips)[ok].all()
    assert (got == actual).all(axis=1).mean() > 0.7


@pytest.mark.parametrize("output", [{}, OBSERVABLES])
def test_qubits_with_the_same_syndrome(output):
    made = design(TWINS, scrambled_logicals(design(TWINS)))
    shots, actual = (m.T.toarray() for m in (made.code.check_matrix(), made.observable_matrix()))
    decoder = SinterDecoder(TWINS.matrix, **output)
    got = predictions(decoder, circuit(made).detector_error_model(), shots)
    ok = Decoder(TWINS.matrix).decode_batch(shots).ok
    assert ok.any()
    for shot, flips in zip(shots[ok], got[ok], strict=True):
        assert flips.tolist() in actual[(shots == shot).all(axis=1)].tolist()


def test_models_that_show_no_basis_are_refused():
    made = design(SMALL, scrambled_logicals(design(SMALL)))
    first, *rest = str(circuit(made).detector_error_model()).splitlines()
    for lines, message in (
        (rest, "no error on qubit"),
        ([first + " L5", *rest], "L5, that does not commute"),
        ([first, first + " L5", *rest], "same qubit"),
        (["error(0.1) L0", first, *rest], "no fault of this design's code"),
    ):
        with pytest.raises(FrcdError, match=message):
            SinterDecoder(SMALL.matrix).compile_decoder_for_dem(
                dem=stim.DetectorErrorModel("\n".join(lines))
            )


def test_two_designs_have_different_names(monkeypatch):
    names = []
    for layers in (2, 3):
        Decoder("hamming58", peel_layers=layers).save("design.json")
        monkeypatch.setenv("FRCD_DESIGN", "design.json")
        names.append(set(decoders()))
        own = f"frcd-{design('design.json').fingerprint}"
        assert {own, f"{own}+bposd", own.replace("-", "-accurate-")} < names[-1]
    assert names[0] & names[1] == {"frcd", "frcd+bposd", "frcd-accurate"}
