"""`Decoder.stream()`, on each back end."""

import sys
import tracemalloc

import numpy as np
import pytest

from frcd import Decoder, FrcdError
from helpers import HAMMING, MEASURED, memory, slow
from programs import SMALL_SEARCH, STREAM, readouts, sampled

CIRCUIT = readouts(5, 0.02)
SETTINGS = STREAM | SMALL_SEARCH | {"thresholds": "0", "window": 6, "stride": 3}


def pushed(decoder, shot, cuts):
    """For each observable, its bit and how many bits had been pushed when it closed."""
    found, done = {}, 0
    with decoder.stream() as stream:
        for piece in np.split(shot, cuts):
            closed, done = stream.push(piece), done + len(piece)
            assert found.keys().isdisjoint(closed)
            found |= {number: (bit, done) for number, bit in closed.items()}
        return found, stream.result


@pytest.mark.parametrize("options", [{}, MEASURED], ids=["detectors", "measurements"])
def test_the_same_bits_come_however_the_input_is_cut(options):
    decoder, rng = Decoder(CIRCUIT, **SETTINGS | options), np.random.default_rng(0)
    shots, truth = sampled(decoder._design, CIRCUIT, 12)
    whole = decoder.decode_batch(shots)
    assert (whole.data == truth).mean() > 0.9
    for at, shot in enumerate(shots):
        singly, result = pushed(decoder, shot, np.arange(1, len(shot)))
        assert [singly[k][0] for k in range(7)] == whole.data[at].tolist() == result.data.tolist()
        assert (result.ok, result.confidence) == (whole.ok[at], whole.confidence[at])
        assert singly[0][1] < len(shot) / 2
        cuts = np.sort(rng.integers(len(shot) + 1, size=9))
        ends = np.append(cuts, len(shot))
        wanted = {k: (bit, ends[np.searchsorted(ends, done)]) for k, (bit, done) in singly.items()}
        assert pushed(decoder, shot, cuts)[0] == wanted


@pytest.mark.parametrize("backend", [slow("icarus"), "verilator", "virtual-board"])
def test_a_core_closes_the_same_observables_at_the_same_push(backend, request):
    if backend == "icarus":
        request.getfixturevalue("icarus")
    model = Decoder(CIRCUIT, **SETTINGS | MEASURED)
    shots = sampled(model._design, CIRCUIT, 3)[0]
    cuts = np.arange(7, shots.shape[1], 7)
    with Decoder(CIRCUIT, backend=backend, **SETTINGS | MEASURED) as core:
        with core.stream() as abandoned:
            abandoned.push(~shots[0, :60])
        for shot in shots[: 1 if backend == "icarus" else 3]:
            (got, result), (wanted, final) = (pushed(each, shot, cuts) for each in (core, model))
            assert got == wanted
            assert (result.ok, result.step, result.confidence) == (
                final.ok,
                final.step,
                final.confidence,
            )
        np.testing.assert_array_equal(core.decode(shots[0]).data, model.decode(shots[0]).data)


def test_a_stream_takes_no_more_memory_as_it_goes_on():
    decoder, rng = Decoder(memory(rounds=10**12, p=0.01), **STREAM), np.random.default_rng(0)
    sizes = []
    tracemalloc.start()
    with decoder.stream() as stream:
        for _ in range(12):
            assert stream.push(np.repeat(rng.random(2500) < 0.01, 2)) == {}
            sys._clear_type_cache()  # Python keeps up to 4,096 of the names that Numba looks up.
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[3] < 20_000


def test_a_long_shot_gives_in_pieces_what_it_gives_whole(monkeypatch):
    decoder = Decoder(CIRCUIT, **SETTINGS)
    shots = sampled(decoder._design, CIRCUIT, 20)[0]
    whole = decoder.decode_batch(shots)
    monkeypatch.setattr("frcd.gen.base.limits.PIECE_BITS", 16)
    monkeypatch.setattr("frcd.gen.design.cutter._BLOCK_BITS", 20)
    assert decoder._design.is_long
    for name in ("data", "ok", "step", "confidence"):
        np.testing.assert_array_equal(
            getattr(decoder.decode_batch(shots), name), getattr(whole, name)
        )


def test_without_the_flag_everything_closes_at_the_end():
    decoder = Decoder(memory())
    (shot,), _ = sampled(decoder._design, memory(), 1)
    assert pushed(decoder, shot, [3, 11])[0] == {0: (decoder.decode(shot).data[0], len(shot))}


def test_refusals_leave_the_stream_as_it_was():
    decoder = Decoder(CIRCUIT, **SETTINGS)
    with decoder.stream() as stream:
        assert stream.push([]) == stream.push(0) == {}
        for bits, message in (([2], "zeros and ones"), ([[0]], "a vector"), ([0] * 999, "more")):
            with pytest.raises(FrcdError, match=message):
                stream.push(bits)
        with pytest.raises(FrcdError, match="has not ended"):
            stream.result  # noqa: B018
        assert stream.push([0] * (CIRCUIT.num_detectors - 1)) == dict.fromkeys(range(7), 0)
    with pytest.raises(FrcdError, match="has ended"):
        stream.push([])
    for other, message in (
        (Decoder(HAMMING.matrix), "observables"),
        (Decoder(CIRCUIT, fallback="bposd", **SETTINGS), "fallback"),
    ):
        with pytest.raises(FrcdError, match=message), other.stream():
            pass
