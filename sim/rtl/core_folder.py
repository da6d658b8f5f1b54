"""All the files of a core's folder, those that need the model included."""

from pathlib import Path

from frcd.gen.design.design import Design
from frcd.gen.store.folders import core_files
from frcd.sim.compare.timing import typical_timing
from frcd.sim.rtl.example_bench import example_bench

__all__ = ["folder_files"]


def folder_files(design: Design, folder: Path) -> dict[str, str | bytes]:
    """For a circuit, the data sheet gets the timing on that circuit's noise."""
    files = core_files(design, folder, typical_timing(design))
    return files | {f"{design.form.name}_tb.v": example_bench(design)}
