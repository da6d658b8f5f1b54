import subprocess
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from frcd.gen.base.process import child


def test_a_child_outlives_the_thread_that_started_it():
    started = []
    with ExitStack() as stack:
        block = child(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        thread = threading.Thread(target=lambda: started.append(stack.enter_context(block)))
        thread.start()
        thread.join()
        while Path(f"/proc/self/task/{thread.native_id}").exists():
            time.sleep(0.01)
        (process,) = started
        process.stdin.write(b"alive\n")
        assert process.stdout.readline() == b"alive\n"
    assert process.returncode == -9


def test_a_missing_program_raises_in_the_caller():
    with pytest.raises(FileNotFoundError), child(["./missing"]):
        pass
