"""The cache of compiled cores, which all of a user's processes share.

An entry is one file: a hash, and then the content. The hash covers the entry's name too, so an
entry that is damaged, half written or misplaced counts as absent. The cache only ever saves time,
and no trouble with its folder is an error.
"""

import hashlib
import os
import platform
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from frcd.gen.base import progress

__all__ = ["cached"]

MOST_BYTES = 2**30
_HASH_BYTES = 32


def _folder() -> Path:
    home = os.getenv("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home) / "frcd" / "compiled"


def _hash(parts: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()


@contextmanager
def _locked(entry: Path) -> Iterator[None]:
    """Make others who want this entry wait until it is there, if the folder allows a lock."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl  # Not every system has it, and the models must load there too.

            entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = stack.enter_context(entry.open("ab"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                with progress.task("waiting for another process that compiles the same"):
                    fcntl.flock(lock, fcntl.LOCK_EX)
            # Closing would not release the lock if this process had forked meanwhile.
            stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)
        yield


def _read(entry: Path) -> bytes | None:
    try:
        data = entry.read_bytes()
    except OSError:
        return None
    content = data[_HASH_BYTES:]
    return content if data[:_HASH_BYTES] == _hash([entry.name.encode(), content]) else None


def _trim(folder: Path) -> None:
    """Keep the entries that were used last, as far as they fit."""
    found, total = [], 0
    for entry in folder.iterdir():
        with suppress(FileNotFoundError):  # Another process may be trimming too.
            found.append((entry.stat(), entry))
    for status, entry in sorted(found, key=lambda each: -each[0].st_mtime_ns):
        total += max(status.st_size, status.st_blksize)
        if total > MOST_BYTES:
            entry.unlink(missing_ok=True)


def cached(target: Path, key: Iterable[bytes] | None, build: Callable[[], object]) -> Path:
    """Make the file `target`, from the cache or else by calling `build`, and return it.

    `key` holds all that decides the content. With None, nothing is kept. The caller has a copy of
    its own, which lasts even if the entry is removed.
    """
    if key is None:
        build()
        return target
    # Machines of several kinds may share one home folder.
    machine = repr((platform.machine(), platform.libc_ver())).encode()
    entry = _folder() / _hash([machine, *key]).hex()
    with _locked(entry):
        if (content := _read(entry)) is not None:
            target.write_bytes(content)
            target.chmod(0o755)
            with suppress(OSError):
                os.utime(entry)
            return target
        build()
        content = target.read_bytes()
        with suppress(OSError):
            if len(content) < MOST_BYTES:
                entry.write_bytes(_hash([entry.name.encode(), content]) + content)
            _trim(entry.parent)
    return target
