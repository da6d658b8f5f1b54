"""The decoder's keywords, for type checkers. A test holds them to the table of settings."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal, TypedDict

__all__ = ["Detectors", "Heralds", "Options", "Output"]

Detectors = Literal["basis", "all"]
Heralds = Literal["joint", "conditional"]
Output = Literal["correction", "observables"]


class Options(TypedDict, total=False):
    """The decoder options, named as on the command line."""

    second: Any
    logicals: Any
    circuit: Any
    detectors: str
    input: str
    stream: bool
    heralds: str
    soft: str | Sequence[float]
    preset: str
    beta: str | float | Fraction
    layers: int
    peel_layers: int
    sweeps: str
    rungs: str
    iterations: int
    retries: int
    budget: int
    window: int
    stride: int
    thresholds: str
    errors: str
    output: str
    rounds: int
    arch: str
    interface: str
    axis_width: int
    dma_batch: bool
    confidence_port: bool
    loadable_priors: bool
    logic_depth: int
    shallow: bool
    rows_per_clock: int
    serial_b: bool
    check_clocks: int
    lanes: int
    queue: int
    name: str
