"""What the commands print: results on standard output, progress and notes on standard error."""

import json
import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from frcd.gen.base import progress

__all__ = ["fields", "report", "set_up_console", "table"]

_FIRST_LINE_SECONDS = 2
_LINE_SECONDS = 15


def _amount(done: float, total: float | None) -> str:
    return f"{done:,.0f} of {total:,.0f}" if total else f"{done:,.0f}" * (done > 0)


class _Bars:
    """Live bars, for a terminal."""

    def __init__(self) -> None:
        text, amount = (
            TextColumn(f"{{task.{x}}}", markup=False) for x in ("description", "fields[amount]")
        )
        columns = SpinnerColumn(), text, BarColumn(), amount, TimeElapsedColumn()
        self._bars = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )

    @contextmanager
    def __call__(self, label: str, total: float | None) -> Iterator[progress.Advance]:
        task, done = self._bars.add_task(label, total=total, amount=""), 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            self._bars.update(task, completed=done, amount=_amount(done, total))

        self._bars.start()
        try:
            yield advance
        finally:
            self._bars.remove_task(task)
            if not self._bars.tasks:
                self._bars.stop()


@contextmanager
def _lines(label: str, total: float | None) -> Iterator[progress.Advance]:
    """A line now and then, for a log. Quick work prints nothing."""
    done, started, finished = 0.0, time.monotonic(), threading.Event()

    def advance(amount: float) -> None:
        nonlocal done
        done += amount

    def tick() -> None:
        wait = _FIRST_LINE_SECONDS
        while not finished.wait(wait):
            parts = (label, _amount(done, total), f"{time.monotonic() - started:.0f} s")
            print("frcd:", ", ".join(filter(None, parts)), file=sys.stderr, flush=True)
            wait = _LINE_SECONDS

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield advance
    finally:
        finished.set()
        ticker.join()


def set_up_console() -> None:
    notes = logging.StreamHandler()
    notes.setFormatter(logging.Formatter("frcd: note: %(message)s"))
    logging.getLogger("frcd").addHandler(notes)
    progress.display.set(_Bars() if sys.stderr.isatty() else _lines)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def fields(values: Mapping[str, object]) -> str:
    return table((), values.items())


def report(as_json: bool, data: Mapping[str, Any], text: str) -> None:
    print(json.dumps(data, indent=2) if as_json else text, flush=True)
