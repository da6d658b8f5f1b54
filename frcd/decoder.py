"""The Python API: one class that decodes shots and writes the hardware."""

import os
import threading
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from frcd.backends import MODELS, NO_CONFIDENCE, open_backend, read_priors, with_confidence
from frcd.boards.flow import note_size
from frcd.boards.top import BAUD
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.outputs import write_file, write_folder
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.options import Options
from frcd.gen.design.settings import settings_of
from frcd.gen.emit import hardware
from frcd.gen.store.design_file import design_json
from frcd.gen.store.source import Reading, load
from frcd.sim.models.results import Backend, Results
from frcd.sim.peers.fallback import WithFallback
from frcd.sim.rtl.core_folder import folder_files

__all__ = ["Decoder", "Result"]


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

    def decode(self, syndrome: ArrayLike) -> Result:
        """One shot: a vector of zeros and ones, with all its rounds one after another."""
        found = self._decode(self._bits(syndrome, 1)[None])
        numbers = (
            None if each is None else int(each[0]) for each in (found.step, found.confidence)
        )
        return _result(found.data[0], bool(found.ok[0]), *numbers)

    def decode_batch(self, syndromes: ArrayLike) -> Result:
        """One shot in each row. This is far faster than `decode` in a loop."""
        found = self._decode(self._bits(syndromes, 2))
        return _result(found.data, found.ok, found.step, found.confidence)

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

    def _decode(self, shots: Bits) -> Results:
        shots = self._design.select(shots)
        with self._lock:
            backend = self._backend = self._backend or self._open()
            if self._connection[0] not in MODELS:  # There is one core, and one way to it.
                return backend(shots).rated()
        return backend(shots).rated()

    def _bits(self, given: Any, axes: int) -> Bits:
        width = self._design.input_bits
        try:
            array = given.toarray() if sparse.issparse(given) else np.asarray(given)
        except ValueError:
            raise FrcdError("the shots differ in length") from None
        if array.ndim != axes or array.shape[-1] != width:
            wanted = f"(shots, {width})" if axes == 2 else f"({width},)"
            raise FrcdError(f"expected an array of shape {wanted}, and got {array.shape}")
        kind = array.dtype.kind
        if kind not in "biuf" or not (
            array.max(initial=0) <= 1 if kind in "bu" else ((array == 0) | (array == 1)).all()
        ):
            raise FrcdError("a syndrome holds only zeros and ones: take it modulo 2")
        return array.astype(np.uint8, copy=False)
