"""A virtual board: the real board top in Verilator, behind a pseudo-terminal."""

import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from frcd.boards.top import least_divisor, link_for
from frcd.gen.base.process import child, workspace
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import convert
from frcd.sim.rtl.simulators import verilate

__all__ = ["VirtualBoard", "virtual_board"]


@dataclass(frozen=True)
class VirtualBoard:
    port: str
    process: subprocess.Popen

    def reset(self) -> None:
        self.process.send_signal(signal.SIGUSR1)


@contextmanager
def virtual_board(design: Design) -> Iterator[VirtualBoard]:
    import tty

    divisor = 4 if design.windowed else max(4, least_divisor(design))
    settled = 4 * hardware.layout(design).streams.latency + 4096
    with workspace() as folder:
        (folder / "top.v").write_text(convert(link_for(design, divisor, paced=True), "top"))
        program = verilate(folder, ["top.v"], "top", Path(__file__).with_name("virtual.cpp"))
        # We keep the terminal's far end open too, so that it outlives each client.
        near, far = os.openpty()
        try:
            tty.setraw(far)
            with child([program, str(divisor), str(settled)], stdin=near, stdout=near) as process:
                yield VirtualBoard(os.ttyname(far), process)
        finally:
            os.close(near)
            os.close(far)
