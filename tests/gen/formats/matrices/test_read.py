import csv
import gzip
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from frcd import FrcdError
from frcd.gen.base import limits
from frcd.gen.codes.gf2 import eliminate
from frcd.gen.formats.matrices.read import read_matrix
from frcd.gen.formats.matrices.write import SUFFIXES, matrix_bytes
from frcd.gen.formats.text import read_bytes
from helpers import graphs, public

H = np.array([[1, 1, 0, 1], [0, 1, 1, 0], [1, 0, 0, 1]])
PLAIN = "1 1 0 1\n0 1 1 0\n1 0 0 1\n"
ALIST = "4 3\n2 3\n2 2 1 2\n3 2 2\n1 3\n1 2\n2\n1 3\n1 2 4\n2 3\n1 4\n"
CODE = (
    "n,4\nm,3\ndv,9\ndc,9\nid,one\nbit_nbhd\n0,2,\n0,1,\n1,\n0,2,\ncheck_nbhd\n0,1,3,\n1,2,\n0,3,\n"
)
QCODE = "n,4\nk,1\nxm,3\nHx\n0,1,3,\n1,2,\n0,3,\n"
MTX = matrix_bytes(H, "mtx").decode()


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def read(data, **options):
    return read_matrix(data.encode() if isinstance(data, str) else data, **options)[0].toarray()


def with_stored_zero():
    entries = sparse.coo_array(H)
    places = np.append(entries.row, 0), np.append(entries.col, 2)
    return sparse.coo_array((np.append(entries.data, 0), places))


TEXTS = {
    "spaces": PLAIN,
    **{
        f"separator {mark!r}": PLAIN.replace(" ", mark)
        for mark in (",", ", ", ";", "\t", "", " | ")
    },
    "empty rows": "\n1,1,0,1\n,,,\n0,1,1,0\n\n1,0,0,1\n,,,\n",
    "empty columns": ",1,1,0,1,,\n,0,1,1,0,,\n,1,0,0,1,,\n",
    "quoted": '"1","1","0","1"\n"0","1","1","0"\n"1","0","0","1"',
    "decimal commas": "1,0;1,0;0,0;1,0\n0,0;1,0;1,0;0,0\n1,0;0,0;0,0;1,0\n",
    **{
        f"pandas with decimal commas and {mark!r}": (
            ";0;1;2;3\n0;1,0;1,0;0,0;1,0\n1;0,0;1,0;1,0;0,0\n2;1,0;0,0;0,0;1,0\n"
        ).replace(";", mark)
        for mark in ";\t"
    },
    "decimal commas, names": ";a;b;c;d\nx;1,0;1,0;0,0;1,0\ny;0,0;1,0;1,0;0,0\nz;1,0;0,0;0,0;1,0",
    "decimal commas, header": "0;1;2;3\n1,0;1,0;0,0;1,0\n0,0;1,0;1,0;0,0\n1,0;0,0;0,0;1,0\n",
    "decimal commas, quoted": ',0,1,2,3\n0,"1,0","1,0","0,0","1,0"\n1,"0,0","1,0","1,0","0,0"\n'
    '2,"1,0","0,0","0,0","1,0"\n',
    "decimal commas, mixed": ";0;1;2;3\n0;1;1,0;0;1,0\n;;;;\n1;0;1,0;1;0,0\n2;1;0,0;0;1,0\n",
    "decimal commas, empty rows": "1,0;1,0;0,0;1,0\n0,0;1,0;1,0;0,0\n1,0;0,0;0,0;1,0\n;;;\n",
    "labels that are gates": "X 1 1 0 1\nZ 0 1 1 0\nH 1 0 0 1\n",
    "a title that is a section": "Hx\n" + PLAIN,
    **{f"qcode {mark!r}": QCODE.replace(",", mark) for mark in ", ;\t"},
    "json list of supports": '{"n": 4, "checks": [[0, 1, 3], [1, 2], [0, 3]]}',
    "json named supports": '{"n": 4, "H": [[0, 1, 3], [1, 2], [0, 3]]}',
    "json dense checks": json.dumps({"n": 4, "checks": H.tolist()}),
    "json dense, another n": json.dumps({"n": 25, "H": H.tolist()}),
    "savetxt": saved(np.savetxt, H, header="3 x 4").decode(),
    "title": "Seed of a [[25,1,2]] code, 2024\n" + PLAIN,
    "size first": "3 4\n" + PLAIN,
    "size first, digits": "3 4\n" + PLAIN.replace(" ", ""),
    "comments": "# H\n1 1 0 1 # first\n% note\n0 1 1 0\n1 0 0 1 // last\n",
    "pandas": ",0,1,2,3\n0,1,1,0,1\n1,0,1,1,0\n2,1,0,0,1\n",
    "labels": ",b1,b2,b3,b4\nc1,1,1,0,1\nc2,0,1,1,0\nc3,1,0,0,1\n",
    "print": str(H),
    "print floats": str(H.astype(float)),
    "print bools": str(H.astype(bool)),
    "print wrapped": np.array2string(H, max_line_width=7),
    "repr": "H = np." + repr(H.astype(np.uint8)),
    "list": str(H.tolist()),
    "json indented": json.dumps(H.tolist(), indent=1),
    "matlab": "H = [1 1 0 1; 0 1 1 0;\n 1 0 0 1];",
    "one line": "1101;0110;1001",
    "sage": "[1 1 0 1]\n[0 1 1 0]\n[1 0 0 1]",
    "mathematica": "{{1,1,0,1},{0,1,1,0},{1,0,0,1}}",
    "alist": ALIST,
    "alist padded": matrix_bytes(H, "alist").decode(),
    "alist tabs": "# mine\n" + ALIST.replace(" ", "\t"),
    "alist wrapped": ALIST.replace("2 2 1 2", "2 2\n1 2"),
    "adjacency from 0": "3 4\n0 1 3\n1 2\n0 3\n",
    "adjacency from 1": "4 3\n1 2 4\n2 3\n1 4\n",
    "code": CODE,
    "mtx": MTX,
    "mtx stored zero": saved(scipy.io.mmwrite, with_stored_zero()).decode(),
    "mtx array": saved(scipy.io.mmwrite, H).decode(),
    "mtx pattern": saved(scipy.io.mmwrite, sparse.coo_array(H), field="pattern").decode(),
    "json supports": '{"n": 4, "checks": {"X": [[0, 1, 3], [1, 2], [0, 3]]}}',
    "json dense": json.dumps({"name": "mine", "H": H.tolist()}),
}
SAVINGS = {
    "utf-8": str.encode,
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be")
    },
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines and spaces": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
}
BINARIES = {
    **{
        f"npy {kind}": saved(np.save, H.astype(kind))
        for kind in ("bool", "uint8", ">f4", "complex")
    },
    **{
        f"npz {layout}": saved(sparse.save_npz, with_stored_zero().asformat(layout))
        for layout in ("csr", "csc", "coo", "bsr", "dia")
    },
    "savez": saved(np.savez_compressed, H=H, n=4),
    "mat": saved(scipy.io.savemat, {"other": H, "n": 4, "note": "text"}, do_compression=True),
    "mat sparse": saved(scipy.io.savemat, {"x": sparse.csc_array(H.astype(float))}),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(name):
    for saving, save in SAVINGS.items():
        assert read(save(TEXTS[name])).tolist() == H.tolist(), saving


@pytest.mark.parametrize("name", BINARIES)
def test_binary_forms(name):
    assert read(BINARIES[name]).tolist() == H.tolist()


@settings(max_examples=150)
@given(graphs(most=12), st.sampled_from(list(SUFFIXES)))
def test_what_we_write_reads_back(graph, form):
    assert read(matrix_bytes(graph.matrix, form)).tolist() == graph.matrix.tolist()


def test_an_unpadded_alist_with_an_empty_column():
    assert read("3 2\n2 2\n2 0 1\n2 1\n1 2\n\n1\n1 3\n1\n").tolist() == [[1, 0, 1], [1, 0, 0]]


def test_json_supports_that_look_like_dense_rows():
    assert read('{"n": 4, "checks": [[0, 1], [1, 0]]}').tolist() == [[1, 1, 0, 0]] * 2
    assert read('{"checks": [[0, 1], [1, 0]]}').tolist() == [[0, 1], [1, 0]]


def test_small_tables_from_pandas():
    assert read(";0;1;2\n0;1,0;1,0;0,0\n1;0,0;1,0;1,0\n").tolist() == [[1, 1, 0], [0, 1, 1]]
    assert read(",0,1\n0,1,1\n").tolist() == [[1, 1]]


REFUSED = [
    ('{"n": 3, "checks": [[1, 2], [2, 3]]}', r"checks\[1\] holds 3, which is an index past n = 3"),
    ('{"checks": [[0, 1], [1, 2]]}', 'needs "n"'),
    ('{"n": 3, "checks": [[0, 2, 2], [1]]}', "same column twice"),
    ('{"n": 3, "checks": [[1, 1, 2], [0, 1, 1]]}', "column 3 .* holds 2"),
    (QCODE.replace("1,2,", "1,4,"), "line 6: 4 is outside the range 0 to 3"),
    (QCODE.removesuffix("0,3,\n"), "line 4: 3 lists should follow, and 2 do"),
    (QCODE * 2, "line 8: n was given on line 1"),
    *(
        (text, "Stim .* --circuit")
        for text in (
            "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\n",
            "# mine\nR 0 1\nREPEAT 5 {\n    cnot 0 1\n    MPP !X0*Z1\n}\n",
            "error(0.1) D0 D1\nerror(0.1) D1 L0\n",
            "detector(1, 0) D0\nrepeat 9 {\nerror[t](1e-3) D0 ^ D1\nshift_detectors 1\n}",
        )
    ),
    ("", "holds no matrix"),
    ("1 1 0\n0 1\n", "line 2: it has 2 entries, and line 1 has 3"),
    ("1 1 0\n0 2 1\n", "line 2: entry 2 is '2'"),
    ("1 l 0 1\n0 1 1 0\n", "line 1: entry 2 is 'l'"),
    ("1 1 0\n0 10 1\n", "line 2: entry 2 is '10'"),
    ("1,,1\n,1,1\n", "line 1: cell 2 is empty"),
    ("1,,1\n0,,1\n", "line 1: cell 2 is empty"),
    *(
        (f"{cell},1,0\n0,1,1\n", "line 1: entry 1")
        for cell in ("#N/A", "#DIV/0!", "#NAME?", "####")
    ),
    ('// mine\n{"H": [[1]]}', "line 1, column 1"),
    ("1,0;0,0", "decimal marks or separators"),
    ("5 4\n" + PLAIN, "line 1"),
    (str(np.eye(40, dtype=int)), "shortened"),
    (str(H)[:-1], "never closed"),
    (f"hx = {H}\nhz = {H}", "line 4: a second matrix"),
    (ALIST.replace("1 2\n2\n", "1 2\n9\n"), "line 7: 9 is outside the range 1 to 3"),
    (ALIST.replace("1 2\n2\n", "1 2\n3\n"), "line 7: it lists 3, but line 11 does not list 3"),
    (ALIST.replace("1 2 4", "1 2"), "line 9: row 1 has degree 3 but lists 2"),
    (ALIST.replace("2 2 1 2", "2 2 1"), "line 3: expected 4 column degrees"),
    (ALIST.removesuffix("1 4\n"), "before the list of row 3"),
    (ALIST + "1 2\n", "line 12: the alist goes on"),
    (CODE.replace("1,2,\n", "1,3,\n"), "in return"),
    (CODE.removesuffix("0,3,\n"), "line 11: 3 lists should follow, and 2 do"),
    (CODE + CODE.replace("one", "two"), "--pick .* 1 'one', 2 'two'"),
    (MTX.replace("3 4 1", "3 4 1.5"), "holds 1.5"),
    (MTX.replace("3 4 1", "3 1 1"), "holds 2"),
    (MTX.replace("3 4 1\n", ""), "promises 7 entries"),
    ('{"n": 2, "checks": {"X": [[0, 2]]}}', r"checks.X\[0\] holds 2"),
    ('{"n": 2, "n": 3}', "appears twice"),
    ('{"n": 2,\n}', "line 2, column 1"),
    (saved(np.save, np.ones(3)), "2 dimensions"),
    (saved(np.save, H * np.nan), "holds nan"),
    (saved(np.save, H)[:-9], "npy"),
    (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
    (bytes(range(256)), "neither text nor"),
    # Past the limits.
    ('{"a":' + "[" * 10**5, "nested deeper"),
    ("999999999 999999999\n3 4\n1\n1\n1 1 1", "rows and columns"),
    (MTX.replace("3 4 7", "9000000 9000000 7"), "rows and columns"),
    ("%%MatrixMarket matrix array real symmetric\n900000 900000\n1\n", "promises"),
    ("1 0\n" * (limits.LINES + 1), "lines"),
]


@pytest.mark.parametrize(("data", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_cause(data, message):
    with pytest.raises(FrcdError, match=message):
        read(data)


def test_picking():
    both = CODE.replace("one", "zero") + CODE.replace("0,2,\nch", "0,\nch").replace(
        "\n0,3,", "\n0,"
    )
    assert [read(both, pick=pick).sum() for pick in ("zero", "one", "2")] == [7, 6, 6]


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


def test_nothing_is_unpickled():
    objects = np.array([[Trap()]], dtype=object)
    for data in (pickle.dumps(Trap()), saved(np.save, objects), saved(np.savez, H=objects)):
        with pytest.raises(FrcdError, match="never loads"):
            read(data)
    assert not Path("unpickled").exists()


def test_files_that_are_or_unpack_past_the_limit():
    zeros, stream = bytes(limits.FILE_BYTES + 1), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("H.npy", zeros)
    for data in (zeros, gzip.compress(zeros, 1), stream.getvalue()):
        Path("large").write_bytes(data)
        with pytest.raises(FrcdError, match="limit of 64 MiB"):
            read(read_bytes(Path("large")))


SPLICE = st.tuples(st.floats(0, 1), st.integers(0, 6), st.text('0123 \n,;.[]{}"-e%x', max_size=4))
SEEDS = [text.encode() for text in TEXTS.values()] + [v for k, v in BINARIES.items() if "np" in k]


@settings(max_examples=1000)
@given(st.sampled_from(SEEDS), st.lists(SPLICE, min_size=1, max_size=3))
def test_damaged_files_give_a_matrix_or_a_message(data, splices):
    for where, removed, added in splices:
        at = int(where * len(data))
        data = data[:at] + added.encode() + data[at + removed :]
    try:
        assert set(np.unique(read(data))) <= {0, 1}
    except FrcdError as error:
        assert len(str(error)) < 500


def test_every_public_file():
    rows = list(csv.DictReader(Path(public("index.tsv")).read_text().splitlines(), delimiter="\t"))
    assert len(rows) > 20
    for row in rows:
        name, _, pick = row["file"].partition(":")
        matrix = read(Path(public(name)).read_bytes(), pick=pick or None)
        matrix = matrix.T if "TRANSPOSED" in row["format"] else matrix
        found = [*matrix.shape, matrix.sum(), eliminate(matrix).rank]
        assert found == [int(row[key]) for key in ("rows", "columns", "ones", "rank")], name
