from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from frcd import Decoder, FrcdError
from frcd.gen.codes.construct import random_biregular
from frcd.gen.codes.product import ProductCode
from frcd.gen.formats.read import read_matrix
from frcd.gen.formats.source import Reading, from_matrix
from helpers import HAMMING, ODD, RING, SMALL, TALL, design, mkmn16, public


@pytest.mark.parametrize("graph", [SMALL, HAMMING, RING, TALL, ODD])
@pytest.mark.parametrize("kind", ["x", "z"])
def test_the_seed_and_the_kind_are_recovered(graph, kind, caplog):
    matrix = ProductCode(graph, kind).check_matrix()
    for given in (matrix, matrix.T):
        found = from_matrix(given, {}).design
        assert (found.graph, found.errors) == (graph, kind)
    assert f"--errors {kind}" in caplog.text


def test_the_user_can_overrule_but_not_by_accident():
    matrix = ProductCode(RING).check_matrix()
    assert from_matrix(matrix, {}, Reading(as_seed=True)).design.graph.bits == 50
    with pytest.raises(FrcdError, match="only with --errors x"):
        from_matrix(matrix, {"errors": "z"})


def test_other_quantum_matrices_are_pointed_out(caplog):
    from_matrix(random_biregular(200, 3, 6, 0).matrix, {})
    assert not caplog.text
    shuffled = ProductCode(SMALL).check_matrix()[:, np.random.default_rng(0).permutation(225)]
    from_matrix(shuffled, {})
    assert "looks like a quantum check matrix" in caplog.text
    with pytest.raises(FrcdError, match="not the quantum check matrix of a graph's product"):
        from_matrix(sparse.eye_array(900, 2000), {})


def test_a_tall_seed_gets_a_hint(caplog):
    assert from_matrix(TALL.matrix, {}, Reading(transpose=True)).design.graph == HAMMING
    assert not caplog.text
    from_matrix(TALL.matrix, {})
    assert "7 checks and 3 bits" in caplog.text


@pytest.mark.parametrize(
    ("name", "logicals"),
    [
        ("bp_osd/hgp_mkmn_16_4_6_hx.alist", "lx"),
        ("ldpc/hx_400_16_6.npz", "lx"),
        ("bp_osd/hgp_mkmn_16_4_6_hz.alist", "lz"),
    ],
)
def test_public_syndromes_decode_as_they_are(name, logicals):
    assert design(public(name)).graph.fingerprint == design(mkmn16()).graph.fingerprint
    checks = read_matrix(Path(public(name)).read_bytes())[0].toarray()
    checks = checks if checks.shape == (192, 400) else checks.T
    judge = np.loadtxt(public(f"bp_osd/hgp_(4,7)-[[400,16,6]]_{logicals}.txt"))
    errors = np.random.default_rng(0).random((3000, 400)) < 0.004
    data, ok = Decoder(public(name)).decode_batch(errors @ checks.T.astype(float) % 2)
    assert ok.mean() > 0.99
    assert not ((data ^ errors)[ok] @ judge.T % 2).any()
