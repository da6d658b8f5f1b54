"""Runs the `frcd` command in a process that is forked from one that has imported it already.

The imports take longer than most commands that the tests run. Each command still has a process
of its own, with fresh caches, real files as its streams and a real exit status.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["frcd.cli"])


def _main(arguments, environment, streams):
    from frcd.cli import main

    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY), number)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = ["frcd", *arguments]
    main()


def run(arguments):
    """As `subprocess.run` with captured text, in this process's folder and environment."""
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        streams = out.name, err.name
        process = _CONTEXT.Process(target=_main, args=(arguments, dict(os.environ), streams))
        process.start()
        process.join()
        texts = (Path(name).read_text() for name in streams)
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)
