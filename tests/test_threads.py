"""Threads that share a decoder get the serial results."""

import copy
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from frcd import Decoder
from frcd.sinter import SinterDecoder
from helpers import SMALL, assert_same, memory

THREADS = 4
CIRCUIT = memory(distance=5, rounds=20, p=0.05)


def together(function, items):
    start = threading.Barrier(len(items))

    def call(item):
        start.wait()
        return function(item)

    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(call, items))


def events(shots, **options):
    sampler = CIRCUIT.compile_detector_sampler(seed=0)
    return [sampler.sample(shots, **options) for _ in range(THREADS)]


def syndromes(decoder, shots):
    checks = decoder.check_matrix.toarray()
    errors = np.random.default_rng(0).random((THREADS, shots, checks.shape[1])) < 0.03
    return errors @ checks.T % 2


def assert_serial(shared, serial, batches):
    for got, batch in zip(together(shared.decode_batch, batches), batches, strict=True):
        assert_same(got, serial.decode_batch(batch))


@pytest.mark.parametrize("backend", ["model", "sequential"])
def test_a_circuits_model(backend):
    assert_serial(Decoder(CIRCUIT, backend=backend), Decoder(CIRCUIT), events(500))


@pytest.mark.parametrize("backend", ["verilator", "icarus", "virtual-board"])
def test_a_core_starts_once_and_serves_each_in_turn(backend, request, tmp_path, monkeypatch):
    if backend == "icarus":
        request.getfixturevalue("icarus")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with Decoder("hamming58", backend=backend) as shared:
        assert_serial(shared, Decoder("hamming58"), syndromes(shared, 50))
        assert len(list(tmp_path.glob("frcd-*"))) == 1


def test_closing_waits_for_the_shots_in_hand(quick_simulator):
    with Decoder("hamming58", backend=quick_simulator) as shared:
        batch = syndromes(shared, 300)[0]
        wanted = shared.decode_batch(batch)
        calls = [lambda: shared.decode_batch(batch), lambda: (time.sleep(0.01), shared.close())]
        assert_same(together(lambda call: call(), calls)[0], wanted)


def test_a_fallback_gets_one_shot_at_a_time():
    busy, overlaps = [], []

    def fallback(shot):
        busy.append(shot)
        time.sleep(0.002)
        overlaps.append(len(busy))
        busy.pop()
        return np.zeros(225)

    shared = Decoder(SMALL.matrix, fallback=fallback)
    together(shared.decode_batch, syndromes(shared, 50))
    assert set(overlaps) == {1}


@pytest.mark.parametrize("fallback", [None, "bposd"])
def test_sinters_compiled_decoder(fallback):
    decoder = SinterDecoder(fallback=fallback, iterations=3, retries=1)
    compiled = decoder.compile_decoder_for_dem(dem=CIRCUIT.detector_error_model())

    def decode(batch):
        return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=batch)

    batches = events(300, bit_packed=True)
    np.testing.assert_array_equal(together(decode, batches), list(map(decode, batches)))


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_decoder_that_has_decoded_can_be_copied(copied):
    decoder, batch = Decoder(CIRCUIT), events(20)[0]
    wanted = decoder.decode_batch(batch)
    assert_same(copied(decoder).decode_batch(batch), wanted)
