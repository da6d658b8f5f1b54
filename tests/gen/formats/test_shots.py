from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from frcd import FrcdError
from frcd.gen.formats.shots import format_shots, read_shots

FORMS = ["01", "b8", "hits", "dets"]
FILE = Path("shots")


def read(data, form, width=5):
    FILE.write_bytes(data)
    return [shot.tolist() for batch in read_shots(FILE, form, width, 3) for shot in batch]


@pytest.mark.parametrize("form", FORMS)
def test_stim_agrees_in_both_directions(form):
    shots = np.random.default_rng(0).random((50, 21)) < 0.08
    shots[[0, -1]] = False
    stim.write_shot_data_file(data=shots, path="stim", format=form, num_detectors=21)
    assert read(Path("stim").read_bytes(), form, 21) == shots.tolist()
    assert format_shots(shots.astype(np.uint8), form, "D") == Path("stim").read_bytes()


@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("01", "10010\n00000\n"),
        ("01", "# two shots\n1 0 0 1 0\n\n0,0,0,0,0"),
        ("hits", "0,3\n\n"),
        ("hits", "# two shots\n3, 0,\n \n"),
        ("dets", "shot D0 D3 L1\n\nshot"),
        ("dets", "shot M3 M0\nshot\n"),
    ],
)
def test_text_as_people_save_it(form, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le"):
        for end in ("\n", "\r\n", "\r"):
            assert read(text.replace("\n", end).encode(encoding), form) == [
                [1, 0, 0, 1, 0],
                [0] * 5,
            ]


@pytest.mark.parametrize(
    ("form", "data", "message"),
    [
        ("01", b"00000\n" * 4 + b"000000\n", "line 5: the shot has 6 bits, and the design takes 5"),
        ("01", b"0000\n000000\n", "line 1: the shot has 4 bits"),
        ("01", b"00200\n", "'2' is not 0 or 1"),
        ("01", b"0" * 10**6, "line 1: far too long"),
        ("hits", b"5\n", "index 5 is outside"),
        ("hits", b"1,1\n", "twice"),
        ("hits", b"00001\n", "--in-format"),
        ("dets", b"D1\n", "expected 'shot'"),
        ("b8", b"\x01\x20", "shot 2 has bits set beyond"),
        ("b8", b"00000\n00000\n", "--in-format|beyond"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(form, data, message):
    with pytest.raises(FrcdError, match=message):
        read(data, form)


def test_a_b8_file_cut_short():
    with pytest.raises(FrcdError, match="shot 5 is cut short"):
        read(bytes(9), "b8", width=16)


@settings(max_examples=500)
@given(st.sampled_from(FORMS), st.binary() | st.text("01,shotDL 9\n\r#").map(str.encode))
def test_any_bytes_give_shots_or_a_message(form, data):
    try:
        assert all(len(shot) == 5 and set(shot) <= {0, 1} for shot in read(data, form))
    except FrcdError as error:
        assert str(error).startswith("shots: ")
