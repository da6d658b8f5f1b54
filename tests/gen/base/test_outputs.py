import os
from pathlib import Path

import pytest

from frcd import FrcdError
from frcd.gen.base.outputs import open_output, write_file, write_folder


def test_an_interrupted_write_keeps_the_old_file():
    write_file(Path("out"), "old")
    with pytest.raises(KeyboardInterrupt), open_output(Path("out")) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert (os.listdir(), Path("out").read_text()) == (["out"], "old")


def test_a_folder_gets_every_file_or_none():
    write_folder(Path("d"), {"a": "old"})
    Path("d/b").mkdir()
    with pytest.raises(FrcdError, match="it is a folder"):
        write_folder(Path("d"), {"a": "new", "b": "new"})
    assert (sorted(os.listdir("d")), Path("d/a").read_text()) == (["a", "b"], "old")


def test_devices_are_written_and_not_replaced():
    write_file(Path(os.devnull), "text")
    assert Path(os.devnull).is_char_device()


def test_links_and_modes_survive():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    write_file(Path("link"), "new")
    assert Path("link").is_symlink()
    assert (Path("real").read_text(), Path("real").stat().st_mode & 0o777) == ("new", 0o600)
