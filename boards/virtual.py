"""A virtual board: the real board top in Verilator, behind a pseudo-terminal."""

import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from frcd.boards.top import link_for, round_cycles
from frcd.gen.base.process import child, workspace
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import convert
from frcd.sim.rtl.simulators import verilate

__all__ = ["VirtualBoard", "virtual_board"]

# The fewest cycles in a bit that the UART can take.
_DIVISOR = 4


@dataclass(frozen=True)
class VirtualBoard:
    port: str
    process: subprocess.Popen

    def reset(self) -> None:
        """The PLL loses its lock for a moment."""
        self.process.send_signal(signal.SIGUSR1)


@contextmanager
def virtual_board(
    design: Design, *, speed: float = 1.29, paced: bool = True
) -> Iterator[VirtualBoard]:
    """`speed` is the core's clock rate over the link's.

    If `paced`, the line waits while the board's buffer is full, as a real one cannot.
    """
    import tty

    latency = hardware.raw_streams(design).latency
    settled = round(2 * (latency / speed + design.rounds * round_cycles(design, speed))) + 4096
    arguments = [str(value) for value in (_DIVISOR, settled, speed, int(paced))]
    with workspace() as folder:
        (folder / "top.v").write_text(convert(link_for(design, _DIVISOR), "top"))
        program = verilate(folder, ["top.v"], "top", Path(__file__).with_name("virtual.cpp"))
        # We keep the terminal's far end open too, so that it outlives each client.
        near, far = os.openpty()
        try:
            tty.setraw(far)
            with child([program, *arguments], stdin=near, stdout=near) as process:
                yield VirtualBoard(os.ttyname(far), process)
        finally:
            os.close(near)
            os.close(far)
