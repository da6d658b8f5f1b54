"""--second, --logicals, and files that hold a whole code."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from frcd import Decoder, FrcdError
from frcd.gen.base.outputs import write_folder
from frcd.gen.codes.construct import random_biregular
from frcd.gen.codes.product import ProductCode
from frcd.gen.formats.matrices.write import SUFFIXES, matrix_bytes
from frcd.gen.store.folders import core_files
from frcd.gen.store.source import Reading, load
from helpers import (
    HAMMING,
    OBSERVABLES,
    RING,
    SMALL,
    SURFACE,
    Z,
    design,
    memory,
    mkmn16,
    public,
    refusal,
    scrambled_logicals,
)

X_CODE, Z_CODE = design(*SURFACE), design(*SURFACE, Z)
HX, HZ = (made.code.check_matrix().toarray() for made in (X_CODE, Z_CODE))
LX, LZ = (
    (made.observable_matrix().toarray() + checks[2]) % 2
    for made, checks in ((X_CODE, HX), (Z_CODE, HZ))
)
PARTS = {"Hx": HX, "Hz": HZ, "Lx": LX, "Lz": LZ}


def save(name, matrix, form="dense"):
    Path(name).write_bytes(matrix_bytes(matrix, form))
    return name


def supports(matrix):
    return [np.flatnonzero(row).tolist() for row in matrix]


def logicals(source, **options):
    return load(source, options).design.observable_matrix().toarray().tolist()


def test_a_second_seed_in_every_guise():
    np.savez("both.npz", one=HAMMING.matrix, two=RING.matrix)
    Decoder(RING.matrix).save("ring.json")
    Decoder(HAMMING.matrix).generate("core")
    seconds = [save("r.txt", RING.matrix), "both.npz:two", "toric50", Path("ring.json")]
    for first in ("both.npz:one", "core/design.json", "core", HAMMING.matrix):
        for second in (*seconds, RING.matrix.tolist(), sparse.coo_array(RING.matrix)):
            source = load(first, {"second": second})
            assert (source.design.code.seeds, source.folder) == ((HAMMING, RING), None)
    assert load("core", {"second": "both.npz:1"}).folder == Path("core")
    assert load("core", {"second": "r.txt"}).extras == (Path("r.txt"),)


@pytest.mark.parametrize("form", SUFFIXES)
@pytest.mark.parametrize("count", [1, 2, 1500])
def test_logicals_of_any_number_in_any_form(form, count):
    rows = scrambled_logicals(design(HAMMING), count, seed=1)["logicals"]
    assert logicals(HAMMING.matrix, logicals=save("l", rows, form)) == rows.tolist()


def test_logicals_wider_than_any_seed():
    rows = design("hgp2500").observable_matrix()[:3]
    for form in SUFFIXES:
        assert logicals("hgp2500", logicals=save("l", rows, form)) == rows.toarray().tolist()


def test_one_logical_as_a_vector():
    (row,) = LX
    np.save("l.npy", row)
    np.savez("l.npz", row)
    np.savetxt("column.txt", row)
    Path("list.txt").write_text(str(row.tolist()))
    for given in ("l.npy", "l.npz", "column.txt", "list.txt", row, row.tolist()):
        assert logicals(HX, logicals=given) == [row.tolist()]


def test_new_logicals_replace_a_designs_own():
    Decoder(HX, logicals=LX, **OBSERVABLES).generate("core")
    assert load("core", {"logicals": save("lx", LX)}).folder == Path("core")
    for source in ("core", "core/design.json"):
        assert logicals(source, logicals=save("lz", LZ), errors="z") == LZ.tolist()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("seed", {"second": "bad"}, "^bad: line 2: entry 1"),
        ("seed", {"logicals": "bad"}, "^bad: line 2: entry 1"),
        ("bad", {"second": "seed"}, "^bad: line 2: entry 1"),
        ("seed", {"second": "absent"}, "^--second: absent: no such file"),
        ("seed", {"second": [[2]]}, "^second: row 1"),
        ("seed", {"second": "hx"}, "^hx: this is a whole quantum check matrix"),
        ("hx", {"second": "seed"}, "^hx: .* leave --second out"),
        ("seed", {"second": "two.npz"}, "^two.npz: it holds 2 matrices; name one as FILE:NAME"),
        ("seed", {"logicals": "lx"}, "^lx: the logicals have 18 columns, and the code has 58"),
        ("hx", {"logicals": "lz"}, "^lz: row 1 .* they all suit --errors z"),
    ],
)
def test_a_message_names_the_file_at_fault(source, options, message):
    Path("bad").write_text("1 1 0\n7 0 1\n")
    np.savez("two.npz", HX, HZ)
    for name, matrix in {"seed": HAMMING.matrix, "hx": HX, "lx": LX, "lz": LZ}.items():
        save(name, matrix)
    with pytest.raises(FrcdError, match=message):
        load(source, options)


def write_qcode(parts):
    lines = ["n,18", "k,1", f"xm,{len(parts['Hx'])}", f"zm,{len(parts['Hz'])}"]
    for name, matrix in parts.items():
        lines += [name, *(",".join(map(str, row)) + "," for row in supports(matrix))]
    Path("code").write_text("\n".join(lines))


def write_json(parts):
    nested = {
        key: {letter: supports(parts[first + letter.lower()]) for letter in "XZ"}
        for key, first in (("checks", "H"), ("logicals", "L"))
    }
    Path("code").write_text(json.dumps({"n": 18, **nested}))


def write_flat_json(parts):
    Path("code").write_text(json.dumps({name: part.tolist() for name, part in parts.items()}))


def write_npz(parts):
    with Path("code").open("wb") as stream:
        np.savez(stream, **{name.lower(): part for name, part in parts.items()})


def write_mat(parts):
    scipy.io.savemat("code", parts, appendmat=False)


@pytest.mark.parametrize("write", [write_qcode, write_json, write_flat_json, write_npz, write_mat])
@pytest.mark.parametrize("swapped", [False, True])
def test_a_file_with_a_whole_code(write, swapped):
    write(dict(zip(PARTS, (HZ, HX, LZ, LX), strict=True)) if swapped else PARTS)
    for kind, checks, own, number in (("x", HX, LX, 1 + swapped), ("z", HZ, LZ, 2 - swapped)):
        for decoder in (Decoder("code", errors=kind), Decoder(f"code:{number}")):
            assert decoder.check_matrix.toarray().tolist() == checks.tolist()
            assert decoder.observable_matrix.toarray().tolist() == own.tolist()
        assert logicals(checks, logicals="code") == own.tolist()
    assert load("code", {}).design.errors == "x"
    assert load("code", {}, Reading(pick="1", as_seed=True)).design.graph.bits == 18
    with pytest.raises(FrcdError, match="only with --errors x"):
        Decoder(f"code:{1 + swapped}", errors="z")


def test_a_files_false_logicals_are_never_used(caplog):
    write_qcode(PARTS | {"Lx": np.eye(1, 18)})
    with pytest.raises(FrcdError, match=r"code: Lx: row 1 .* does not commute"):
        load("code", OBSERVABLES)
    assert load("code", {}).design.logicals is None
    assert "logicals are left out" in caplog.text
    assert logicals("code", logicals=LX, **OBSERVABLES) == LX.tolist()


def test_the_smallest_surface_code_as_a_qcode():
    Path("code").write_text("n,5\nk,1\nxm,2\nzm,2\nHx\n0,2,4,\n1,3,4,\nHz\n0,1,4,\n2,3,4,\n")
    code = load("code", {}).design.code
    assert (code.qubits, code.logicals) == (5, 1)


def test_a_file_with_a_code_of_another_family(caplog):
    np.savez("steane.npz", hx=HAMMING.matrix, hz=HAMMING.matrix)
    with pytest.raises(FrcdError, match="not the check matrices of a hypergraph product"):
        load("steane.npz", {})
    assert load("steane.npz:hz", {}).design.graph == HAMMING
    assert "used as the seed" in caplog.text


def test_observables_of_a_whole_matrix_say_whose_basis_they_are_in(caplog):
    for source, options in (
        (HX, {}),
        (SMALL.matrix, OBSERVABLES),
        (HX, {"logicals": LX} | OBSERVABLES),
    ):
        load(source, options)
    assert "basis" not in caplog.text
    load(HX, OBSERVABLES)
    assert "frcd's own basis" in caplog.text and "--logicals" in caplog.text


def test_a_square_alist_can_be_read_both_ways(caplog):
    square = random_biregular(13, 3, 3, seed=0)
    save("rows_first", square.matrix.T, "alist")
    assert load("rows_first", {}, Reading(transpose=True)).design.graph == square
    load("rows_first", {}, Reading(format="alist"))
    load(save("text", square.matrix), {"second": "toric50"})
    assert not caplog.text
    for source, options in (("rows_first", {}), ("text", {"second": "rows_first"})):
        caplog.clear()
        load(source, options)
        assert "can be read both ways" in caplog.text and "--transpose" in caplog.text


@pytest.mark.parametrize("kind", ["x", "z"])
def test_the_public_logicals(kind):
    name = public(f"bp_osd/hgp_(4,7)-[[400,16,6]]_l{kind}.txt")
    checks = ProductCode(design(mkmn16()).graph, kind).check_matrix()
    shots = (np.random.default_rng(0).random((2000, 400)) < 0.01) @ checks.T % 2
    for source in (mkmn16(), public(f"bp_osd/hgp_mkmn_16_4_6_h{kind}.alist")):
        corrections, cleared = Decoder(source, errors=kind).decode_batch(shots)
        flips, ok = Decoder(source, errors=kind, logicals=name, **OBSERVABLES).decode_batch(shots)
        assert (ok == cleared).all() and ok.mean() > 0.9
        assert (flips == corrections @ np.loadtxt(name).T % 2)[ok].all()


def test_a_board_says_that_it_leaves_out_an_edited_core(caplog):
    Decoder("hamming58").generate("core")
    source, path = load("core", {}), Path("core/frcd_decoder.v")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert source.design_for_board() == source.design
    assert not caplog.text
    path.write_text(path.read_text() + "// My own line.\n")
    assert source.design_for_board() == source.design
    assert "frcd_decoder.v was edited" in caplog.text
    assert "was edited" in refusal("build", "core", "--board=nonesuch", "-o", "board")


@pytest.mark.parametrize("change", [{"window": 6}, {"queue": 9}], ids=["results", "hardware"])
def test_a_changed_design_file_gets_a_note_until_its_core_is_generated_again(change, caplog):
    def notes(name="core"):
        caplog.clear()
        load(name, {})
        return caplog.text

    def generate(made):
        write_folder(Path("core"), core_files(made, Path("core")))

    generate(design(memory(), window=4, stride=2, lanes=1))
    assert not notes()
    path, core = Path("core/design.json"), Path("core/frcd_decoder.v")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    for name in ("core", path):
        assert f"{path} has changed since {core} was generated" in notes(name)
    # An earlier release wrote only the fingerprint, which the hardware's settings leave alone.
    core.write_text(core.read_text().replace("Settings", ""))
    assert bool(notes()) == ("window" in change)
    generate(design("core"))
    assert not notes()
