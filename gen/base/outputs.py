"""Output files that are written whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from frcd.gen.base.errors import FrcdError

__all__ = ["check_writable", "open_output", "write_file", "write_folder"]

_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse an output that cannot be written, so that long work is not done in vain."""
    if path.exists() and path.is_dir() != folder:
        found, wanted = ("a file", "a folder") if folder else ("a folder", "a file")
        raise FrcdError(f"cannot write {path}: it is {found}, and {wanted} is needed")
    existing = next(p for p in (path.absolute(), *path.absolute().parents) if p.exists())
    if existing != path.absolute() and not existing.is_dir():
        raise FrcdError(f"cannot write {path}: {existing} is not a folder")
    if not os.access(existing, os.W_OK):
        raise FrcdError(f"cannot write {path}: no permission for {existing}")


@contextmanager
def open_output(path: Path) -> Iterator[BinaryIO]:
    """Open a draft that replaces `path` only if the block ends well.

    `-` is standard output. It, pipes and devices cannot be replaced, so they are written directly.
    """
    if str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    check_writable(path)
    if path.exists() and (not path.is_file() or str(path).startswith(_DESCRIPTORS)):
        with path.open("ab") as stream:
            yield stream
        return
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".frcd-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: Path, content: str | bytes) -> None:
    _write_all({path: content})


def write_folder(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write every file or none. Other files in the folder are left alone."""
    check_writable(folder, folder=True)
    _write_all({folder / name: content for name, content in files.items()})


def _write_all(files: Mapping[Path, str | bytes]) -> None:
    with ExitStack() as drafts:
        for path, content in files.items():
            stream = drafts.enter_context(open_output(path))
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
