"""The cache of compiled cores, with a stand-in for the compiler."""

import multiprocessing
import os
import time
from pathlib import Path

import pytest

from frcd.sim.rtl import cache
from frcd.sim.rtl.cache import cached


@pytest.fixture(autouse=True)
def _empty_cache(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("home").absolute()))


def entries():
    return sorted(Path("home/frcd/compiled").iterdir())


def builds(key, pause=0, size=1):
    """Whether the compiler ran. Either way the result must be right."""
    target, calls = Path(f"made-{os.getpid()}"), []
    target.unlink(missing_ok=True)

    def build():
        time.sleep(pause)
        calls.append(target.write_bytes(key * size))

    assert cached(target, [key], build).read_bytes() == key * size
    return bool(calls)


def test_each_key_is_built_once():
    assert [builds(key) for key in (b"a", b"b", b"a", b"b")] == [True, True, False, False]


def test_processes_that_want_the_same_entry_build_it_once():
    with multiprocessing.get_context("fork").Pool(3) as pool:
        assert sum(pool.starmap(builds, [(b"a", 0.3)] * 3, chunksize=1)) == 1


@pytest.mark.parametrize("damage", [lambda d: b"", lambda d: d[:-1], lambda d: d[:-1] + b"?"])
def test_a_damaged_entry_is_built_again(damage):
    builds(b"abc")
    (entry,) = entries()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [builds(b"abc") for _ in range(2)] == [True, False]


def test_a_failed_build_is_not_kept():
    def fail():
        Path("made").write_bytes(b"half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached(Path("made"), [b"a"], fail)
    assert builds(b"a")


def test_a_folder_that_cannot_be_made_only_costs_time():
    Path("home").touch()
    assert [builds(b"a") for _ in range(2)] == [True, True]


def test_a_read_only_folder_still_serves(monkeypatch):
    """Permissions do not stop root, so the refusals are simulated."""
    builds(b"a")
    real = Path.open

    def opened(path, mode="r", *more, **options):
        if "home" in path.parts[-4:] and "r" not in mode:
            raise PermissionError
        return real(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", opened)
    assert [builds(key) for key in (b"a", b"b", b"b")] == [False, True, True]


def test_the_entry_that_was_used_longest_ago_makes_room(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 5 * 2**20)
    for key in (b"a", b"b", b"a", b"c"):
        builds(key, size=2**21)
        for entry in entries():
            os.utime(entry, (0, entry.stat().st_mtime - 10))
    assert builds(b"too large", size=2**20)
    assert sum(entry.stat().st_size for entry in entries()) <= cache.MOST_BYTES
    assert [builds(key, size=2**21) for key in (b"a", b"c", b"b")] == [False, False, True]
