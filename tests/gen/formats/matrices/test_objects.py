"""Real code objects of bposd, qLDPC and QUITS."""

import pickle

import numpy as np
import pytest
import stim
from scipy import sparse

from frcd import Decoder, FrcdError
from frcd.sinter import SinterDecoder
from helpers import HAMMING, RING, SMALL, SURFACE, UNEQUAL

PAIRS = {
    "one seed": (SMALL, SMALL),
    "unequal": (UNEQUAL[0], UNEQUAL[1]["second"]),
    "rings": (RING, RING),
    "ring by expander": (RING, SMALL),
    "surface": (SURFACE[0], SURFACE[1]["second"]),
}


def dense(matrix):
    return np.array(matrix.toarray() if sparse.issparse(matrix) else matrix, int)


def from_bposd(h1, h2):
    code = pytest.importorskip("bposd.hgp").hgp(h1, h2)
    return code, {"x": ("hx", code.lx), "z": ("hz", code.lz)}


def from_qldpc(h1, h2):
    qldpc = pytest.importorskip("qldpc")
    code, pauli = qldpc.codes.HGPCode(h1, h2), qldpc.objects.Pauli
    lx, lz = code.get_logical_ops(pauli.X), code.get_logical_ops(pauli.Z)
    return code, {"x": ("matrix_x", lx), "z": ("matrix_z", lz)}


def from_quits(h1, h2):
    code = pytest.importorskip("quits.qldpc_code").HgpCode(h2, h1)
    return code, {"x": ("hz", code.lz), "z": ("hx", code.lx)}


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("build", [from_bposd, from_qldpc, from_quits])
def test_observables_are_the_packages_logicals_of_our_correction(build, pair, caplog):
    code, kinds = build(*(dense(seed.matrix) for seed in PAIRS[pair]))
    for kind, (name, logicals) in kinds.items():
        checks, decoder = dense(getattr(code, name)), Decoder(code, errors=kind)
        assert f"the syndromes of its {name} " in caplog.text
        assert (decoder.check_matrix == checks).all()
        assert Decoder(code, pick=name).settings == decoder.settings
        errors = np.random.default_rng(0).random((300, checks.shape[1])) < 0.015
        shots = errors @ checks.T % 2
        corrections, cleared = decoder.decode_batch(shots)
        flips, ok = Decoder(code, errors=kind, output="observables").decode_batch(shots)
        assert (ok == cleared).all() and flips[ok].any()
        assert (flips == corrections @ dense(logicals).T % 2)[ok].all()


@pytest.mark.parametrize("build", [from_bposd, from_qldpc, from_quits])
def test_the_sinter_decoder_takes_them_too(build):
    code, kinds = build(*(dense(seed.matrix) for seed in PAIRS["surface"]))
    checks, logicals = dense(getattr(code, kinds["z"][0])), dense(kinds["z"][1])
    errors = (
        f"error(0.01) {' '.join(f'D{i}' for i in np.flatnonzero(lit))}" + " L0" * flip
        for lit, flip in zip(checks.T, logicals[0], strict=True)
    )
    decoder = pickle.loads(pickle.dumps(SinterDecoder(code, errors="z")))
    compiled = decoder.compile_decoder_for_dem(dem=stim.DetectorErrorModel("\n".join(errors)))
    shots = np.packbits(checks.T, axis=1, bitorder="little")
    flips = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    assert (flips == logicals.T).all()


def test_other_objects_of_qldpc():
    codes = pytest.importorskip("qldpc").codes
    decoder = Decoder(codes.ClassicalCode(dense(HAMMING.matrix)), second=codes.RingCode(4))
    assert decoder.check_matrix.shape == (12, 40)
    for code, message in (
        (codes.SteaneCode(), "not the check matrices of a hypergraph product"),
        (codes.FiveQubitCode(), "not a CSS code"),
        (codes.RingCode(3, field=3), r"over GF\(3\)"),
    ):
        with pytest.raises(FrcdError, match=message):
            Decoder(code)
