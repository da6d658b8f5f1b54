"""Numba's decorator, with the compiled code kept on disk for as long as its sources are unchanged.

Numba copies into a kernel the functions and constants that it uses, but its cache watches only the
kernel's own file. Here the cache also watches each file of the same package that the kernel's file
imports, directly or through others.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import IndexDataCacheFile

__all__ = ["compiled"]

_IMPORT = re.compile(r"(?m)^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))")


def _imported_files(text: str, package: str) -> Iterator[str]:
    for origin, members, whole in _IMPORT.findall(text):
        name = origin or whole
        if name.partition(".")[0] != package or (spec := find_spec(name)) is None:
            continue
        specs = [spec]
        if spec.submodule_search_locations is not None:  # The members of a package may be modules.
            names = re.findall(r"\w+", members)
            specs += filter(None, (find_spec(f"{name}.{member}") for member in names))
        yield from (each.origin for each in specs if each.origin)


@cache
def _read(file: str, package: str) -> tuple[bytes, tuple[str, ...]]:
    """A file's hash, and the files of `package` that it imports."""
    data = Path(file).read_bytes()
    return hashlib.sha256(data).digest(), (
        *_imported_files(data.decode(errors="replace"), package),
    )


def _sources_digest(function: Callable[..., Any]) -> str:
    package, files = function.__module__.partition(".")[0], [function.__code__.co_filename]
    total = hashlib.sha256()
    for file in files:  # The list grows as the loop goes through it.
        digest, imported = _read(file, package)
        total.update(digest)
        files += [each for each in dict.fromkeys(imported) if each not in files]
    return total.hexdigest()[:16]


def _name_files(kept: Any, digest: str) -> None:
    """Put the digest into the names of a kernel's files, and remove those of other sources.

    A stamp inside the files would not do. Numba unpickles an index before it looks at the stamp,
    and that fails if the index names a class which has gone.
    """
    base = kept._impl.filename_base
    kept._cache_file = IndexDataCacheFile(kept.cache_path, f"{base}.{digest}", digest)
    for path in Path(kept.cache_path).glob(f"{base}.*nb[ic]"):
        if digest not in path.name:
            with suppress(OSError):
                path.unlink()


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options, and with a cache wherever a sound one is possible.

    A read-only container may have no folder for it, and another Numba may arrange its cache
    differently. Each process then compiles the function afresh.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            # The sources are read now, as they are imported, though the first call compiles them.
            kernel = njit(cache=True, **options)(function)
            _name_files(kernel._cache, _sources_digest(function))
        except (RuntimeError, OSError, AttributeError):
            return njit(**options)(function)
        return kernel

    return decorate
