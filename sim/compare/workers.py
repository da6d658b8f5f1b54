"""Where blocks of work run: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from frcd.gen.base.errors import FrcdError, require
from frcd.gen.base.process import die_with_parent

__all__ = ["Submit", "in_order", "workers"]

T = TypeVar("T")
Submit = Callable[..., Future]


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with_parent()


@contextmanager
def workers(count: int | None, scheduler: str | None) -> Iterator[tuple[Submit, int]]:
    """A way to submit work, and how many pieces run at once."""
    if scheduler:
        require("distributed", "dask")
        from distributed import Client

        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise FrcdError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False).submit, max(1, sum(client.nthreads().values()))
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count, others = count or cores or 1, set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool.submit, count
    except BrokenExecutor:
        raise FrcdError("a worker died, perhaps for lack of memory: try fewer --workers") from None
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        try:
            pool.shutdown(cancel_futures=True)
        except RuntimeError:  # A signal cut short the start of the thread that this waits for.
            pool.shutdown(wait=False)


def in_order(
    items: Iterable[T], start: Callable[[T], Callable[[], Any]], ahead: int
) -> Iterator[tuple[T, Any]]:
    """Each item with its result. `start` begins the work and returns a way to wait for it."""
    running: deque[tuple[T, Callable[[], Any]]] = deque()
    for item in items:
        running.append((item, start(item)))
        if len(running) > ahead:
            first, wait = running.popleft()
            yield first, wait()
    for first, wait in running:
        yield first, wait()
