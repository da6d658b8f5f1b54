import pickle

import numpy as np
import pytest
import stim
from scipy import sparse

from frcd import Decoder, FrcdError
from frcd.gen.emit.memory_circuit import stim_circuit
from frcd.sinter import SinterDecoder
from helpers import HAMMING, SMALL, Z, design

H = SMALL.matrix
LAYOUTS = [
    f"{name}_{kind}"
    for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
    for kind in ("array", "matrix")
]


@pytest.mark.parametrize(
    "matrix",
    [H.astype(kind) for kind in (bool, np.int8, np.float16, complex)]
    + [H.tolist(), np.asfortranarray(H), *(getattr(sparse, name)(H) for name in LAYOUTS)],
)
def test_any_matrix_type(matrix):
    decoder = Decoder(matrix)
    data, ok = decoder.decode(decoder.check_matrix[:, 7].toarray().ravel())
    assert (np.flatnonzero(data).tolist(), ok) == ([7], True)


def test_any_syndrome_type_and_it_is_left_unchanged():
    decoder = Decoder(H)
    shots = decoder.check_matrix.T.toarray()
    for given in (
        shots,
        shots.astype(bool),
        shots.astype(float),
        shots.tolist(),
        sparse.csr_array(shots),
    ):
        assert (decoder.decode_batch(given).data == np.eye(225)).all()
    assert (shots == decoder.check_matrix.T).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Decoder(H).decode([0] * 109), r"shape \(108,\), and got \(109,\)"),
        (lambda: Decoder(H).decode_batch([0] * 108), r"\(shots, 108\)"),
        *(
            (lambda v=v: Decoder(H).decode([v] * 108), "zeros and ones")
            for v in (2, -1, 0.5, 256, "1")
        ),
        (lambda: Decoder([[1, 0], [1]]), "differ in length"),
        (lambda: Decoder(2 * H), "holds 2"),
        (lambda: Decoder(0 * H), "all zeros"),
        (lambda: Decoder(np.ones((2, 70))), "degree 70"),
        (lambda: Decoder(H, backend="fpga").decode([0] * 108), "the back end must be"),
        (
            lambda: Decoder(H, fallback=lambda shot: shot).decode(np.arange(108) % 5 < 2),
            "must return 225",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(FrcdError, match=message):
        call()


def test_a_fallback_function_sees_only_flagged_shots_and_is_checked():
    plain, seen = Decoder(H), []
    errors = (np.random.default_rng(0).random((200, 225)) < 0.03).astype(np.uint8)
    shots = errors @ plain.check_matrix.T % 2
    truth = {shot.tobytes(): error for shot, error in zip(shots, errors, strict=True)}

    def oracle(shot):
        seen.append(shot)
        return truth[shot.tobytes()]

    flagged = ~plain.decode_batch(shots).ok
    assert Decoder(H, fallback=oracle).decode_batch(shots).ok.all()
    assert len(seen) == flagged.sum() > 0
    assert (Decoder(H, fallback=lambda _: np.zeros(225)).decode_batch(shots).ok == ~flagged).all()


def test_generate_save_and_reopen():
    decoder = Decoder(HAMMING.matrix, errors="z", peel_layers=np.int64(3))
    decoder.generate("core")
    decoder.save("mine.json")
    assert Decoder("core").settings == Decoder("mine.json").settings == decoder.settings
    Decoder(H, name="second").generate("core")
    assert Decoder("core/frcd_decoder.design.json").settings == decoder.settings


def test_the_sinter_decoder_takes_only_its_own_code():
    def model(made):
        return stim.Circuit(stim_circuit(made, 0.01)).detector_error_model()

    decoder = pickle.loads(pickle.dumps(SinterDecoder(H)))
    own = str(model(design(SMALL)))
    decoder.compile_decoder_for_dem(
        dem=stim.DetectorErrorModel(own.replace(") D0 ", ") D0 D9 ^ D9 "))
    )
    shuffled = type(SMALL).from_matrix(H[::-1])
    for other in (design(SMALL, Z), design(shuffled), design(HAMMING), design(SMALL, rounds=2)):
        with pytest.raises(FrcdError, match="the error model has"):
            decoder.compile_decoder_for_dem(dem=model(other))
