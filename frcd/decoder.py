"""The Python API: one class that decodes shots and writes the hardware."""

import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple, Self, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from frcd.backends import MODELS, NO_CONFIDENCE, open_backend, read_priors, with_confidence
from frcd.boards.flow import note_size
from frcd.boards.top import BAUD
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.outputs import write_file, write_folder
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.options import Options
from frcd.gen.design.settings import settings_of
from frcd.gen.emit import hardware
from frcd.gen.store.design_file import design_json
from frcd.gen.store.source import Reading, load
from frcd.sim.models.results import Backend, Results, Streaming
from frcd.sim.peers.fallback import WithFallback
from frcd.sim.rtl.core_folder import folder_files
from frcd.stream import Shot, decode_pieces

__all__ = ["Decoder", "Result", "Stream"]


class _Pair(NamedTuple):
    data: NDArray[np.uint8]
    ok: Any


class Result(_Pair):
    """For one shot, a vector and a bool. For a batch, each has one more axis in front.

    It unpacks as `data, ok`. `data` is the correction or the observables, and `ok` is false where
    the decoder flagged the shot. `step` is the accurate preset's step that answered, or None.
    """

    data = _Pair.data
    ok = _Pair.ok
    step: Any = None
    _confidence: Any = None

    @property
    def confidence(self) -> Any:
        """From 0 to 255, higher where the result is more likely right.

        A flagged shot has 0, even if a fallback then decodes it. Only the accurate preset gives the
        others anything but 255. It raises `FrcdError` if the core that decoded lacks the port.
        """
        if self._confidence is None:
            raise FrcdError(NO_CONFIDENCE)
        return self._confidence


def _result(data: NDArray[np.uint8], ok: Any, step: Any, confidence: Any) -> Result:
    result = Result(data, ok)
    result.step, result._confidence = step, confidence
    return result


def _single(found: Results) -> Result:
    numbers = (None if each is None else int(each[0]) for each in (found.step, found.confidence))
    return _result(found.data[0], bool(found.ok[0]), *numbers)


def _as_array(given: Any) -> NDArray:
    try:
        return given.toarray() if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise FrcdError("the shots differ in length") from None


def _as_bits(array: NDArray) -> Bits:
    kind = array.dtype.kind
    if kind not in "biuf" or not (
        array.max(initial=0) <= 1 if kind in "bu" else ((array == 0) | (array == 1)).all()
    ):
        raise FrcdError("a syndrome holds only zeros and ones: take it modulo 2")
    return array.view(np.uint8) if kind == "b" else array.astype(np.uint8, copy=False)


def _with_levels(design: Design, bits: Bits, levels: ArrayLike | None) -> Bits:
    """The measurements with twice their levels added, as `Design.select` takes them."""
    design.check_levels(levels is not None, "levels")
    if levels is None:
        return bits
    if (array := _as_array(levels)).shape != bits.shape:
        raise FrcdError(f"expected levels of the shape {bits.shape}, and got {array.shape}")
    count = len(design.soft)
    if array.dtype.kind not in "biuf" or not np.isin(array, range(count)).all():
        raise FrcdError(f"a level is a whole number from 0 to {count - 1}")
    return np.bitwise_or(bits, array.astype(np.uint8) << 1, dtype=np.uint8)


class Stream:
    """One shot that is decoded as it comes. `Decoder.stream()` makes it."""

    _design: Design
    _shot: Shot
    _lock: AbstractContextManager
    _is_open = False

    def push(self, bits: ArrayLike, levels: ArrayLike | None = None) -> dict[int, int]:
        """Take the next detectors, or measurements, in the circuit's order and of any number.

        Returns the observables that have just closed, from number to bit. Those never change.
        With `soft`, `levels` has each measurement's.
        """
        if not self._is_open:
            raise FrcdError("this stream has ended, or a push has failed: open another")
        if (array := _as_array(bits)).ndim > 1:
            raise FrcdError(f"expected a vector of bits, and got an array of shape {array.shape}")
        given = _with_levels(self._design, _as_bits(array), levels).ravel()
        self._shot.check_room(len(given))
        with self._lock:
            self._is_open = False  # After a failure, nobody knows how far the back end has come.
            closed, self._is_open = self._shot.push(given), True
        return closed

    @property
    def result(self) -> Result:
        """The whole shot's result, with its flag. It raises `FrcdError` before the last round."""
        if self._shot.results is None:
            raise FrcdError(
                f"the shot has not ended: {self._shot.missing:,} bits are still to come"
            )
        return _single(self._shot.results)


class Decoder:
    """A decoder for a Stim circuit, or for the hypergraph product of two seeds or of one alone.

    `source` is a NumPy or SciPy matrix, a code object of qLDPC, bposd or QUITS, or anything that
    the command line takes as DESIGN. So are `second` and `logicals`. A whole quantum check matrix
    of a product is recognised, unless `as_seed` is set.

    `source` may also be a circuit or an error model of Stim's, as an object or a file. With a seed
    as the source, that is `circuit`. A shot is then all its detectors, or with
    `input="measurements"` its measurement record. With no seed there are no
    qubits, so there is no `check_matrix` and no `observable_matrix`.

    A code object brings its own logicals. With `errors="x"` the syndromes are those of bposd's
    `hx`, qLDPC's `matrix_x` and QUITS's `hz`. `pick="hz"` chooses a matrix by its name instead.

    `backend` is "model", "sequential", "verilator", "icarus", "virtual-board", or "board" with a
    serial `port`. It starts with the first shot and stops at `close()` or at the end of a `with`.
    Threads may share a decoder. The models serve them at once, and the other back ends in turn.

    `fallback` gets the flagged shots: "bposd", "bplsd", or a function from a shot to a correction.

    `priors` stand in for those of the design's circuit: a file that `frcd priors` wrote, or a
    circuit with the same faults at other rates. They are for decoding, and are not saved.

    With `stream=True` a circuit is a program: it may have gates, readouts in its middle and any
    length, and `stream()` gives each observable as soon as it has closed.

    The other options are those of the command line, such as `preset="paper"` or `errors="z"`.
    Bad input raises `FrcdError`, which is a `ValueError`.
    """

    def __init__(
        self,
        source: Any,
        *,
        backend: str = "model",
        port: str | None = None,
        baud: int = BAUD,
        fallback: str | Callable[[NDArray[np.uint8]], ArrayLike] | None = None,
        priors: Any = None,
        transpose: bool = False,
        pick: str | None = None,
        as_seed: bool = False,
        **options: Unpack[Options],
    ) -> None:
        reading = Reading(transpose=transpose, pick=pick, as_seed=as_seed)
        self._source = load(source, options, reading)
        self._design = self._source.design
        pages = None if priors is None else read_priors(self._design, priors)
        self._connection, self._fallback = (backend, port, baud, pages), fallback
        self._start_closed()

    def _start_closed(self) -> None:
        self._backend: Backend | None = None
        self._resources, self._lock = ExitStack(), threading.RLock()
        weakref.finalize(self, self._resources.close)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts a back end of its own."""
        own = ("_backend", "_resources", "_lock")
        return {key: value for key, value in vars(self).items() if key not in own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start_closed()

    @property
    def check_matrix(self) -> sparse.csr_matrix:
        """Times an error, it gives one round's syndrome."""
        return sparse.csr_matrix(self._design.code.check_matrix())

    @property
    def observable_matrix(self) -> sparse.csr_matrix:
        """Times an error or a correction, it gives the logical flips."""
        return sparse.csr_matrix(self._design.observable_matrix())

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved settings, as design.json holds them."""
        return settings_of(self._design)

    @property
    def latency_cycles(self) -> int:
        """With the accurate preset, the worst case of a whole shot."""
        return hardware.streams(self._design).latency

    def decode(self, syndrome: ArrayLike, levels: ArrayLike | None = None) -> Result:
        """One shot: a vector of zeros and ones, with all its rounds one after another."""
        shot = _with_levels(self._design, self._bits(syndrome, 1), levels)
        return _single(self._decode(shot[None]))

    def decode_batch(self, syndromes: ArrayLike, levels: ArrayLike | None = None) -> Result:
        """One shot in each row. This is far faster than `decode` in a loop.

        With `soft`, `levels` has the same shape, and holds each measurement's level.
        """
        found = self._decode(_with_levels(self._design, self._bits(syndromes, 2), levels))
        return _result(found.data, found.ok, found.step, found.confidence)

    @contextmanager
    def stream(self) -> Iterator[Stream]:
        """A context manager for one shot, which is given piece by piece. It may be left unfinished.

        With `stream=True` it takes no more memory as the shot goes on. With any other design, all
        the observables close at the end.
        """
        design = self._design
        if design.output != "observables":
            raise FrcdError('a stream gives observables: add output="observables"')
        if design.program and self._fallback is not None:
            raise FrcdError("a fallback cannot change an observable that has closed: leave it out")
        lock = nullcontext() if self._connection[0] in MODELS else self._lock
        backend = cast(Streaming, self._opened())
        with backend.stream() if design.program else nullcontext() as feed:
            stream = Stream()
            stream._design = design
            stream._shot, stream._lock, stream._is_open = Shot(design, feed, backend), lock, True
            try:
                yield stream
            finally:
                stream._is_open = False

    def generate(self, folder: str | os.PathLike[str]) -> None:
        """Write the Verilog and all else that `frcd generate` does."""
        note_size(self._design)
        write_folder(Path(folder), folder_files(self._design, Path(folder)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design file alone."""
        write_file(Path(path), design_json(self._design))

    def close(self) -> None:
        """Stop a simulator, or release a serial port. The next shot would start it again."""
        with self._lock:
            self._backend = None
            self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self) -> Backend:
        source = with_confidence(self._source, self._connection[0]) or self._source
        front = self._resources.enter_context(open_backend(source, *self._connection))
        return (
            front if self._fallback is None else WithFallback(self._design, front, self._fallback)
        )

    def _opened(self) -> Backend:
        with self._lock:
            self._backend = self._backend or self._open()
            return self._backend

    def _decode(self, shots: Bits) -> Results:
        # A simulator or a board has one core, and one way to it.
        with nullcontext() if self._connection[0] in MODELS else self._lock:
            backend = self._opened()
            if self._design.is_long and self._fallback is None and len(shots):
                found = decode_pieces(self._design, cast(Streaming, backend), shots)
                return Results.joined(list(found))
            return backend(self._design.select(shots)).rated()

    def _bits(self, given: Any, axes: int) -> Bits:
        width, array = self._design.input_bits, _as_array(given)
        if array.ndim != axes or array.shape[-1] != width:
            wanted = f"(shots, {width})" if axes == 2 else f"({width},)"
            raise FrcdError(f"expected an array of shape {wanted}, and got {array.shape}")
        return _as_bits(array)
