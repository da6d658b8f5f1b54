"""A design's settings as users see them: in design.json, the data sheet and the Python API."""

from typing import Any

from frcd.gen.design.design import Design
from frcd.gen.design.form import Form
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.schedule import Rung, Sweep

__all__ = ["ADDED", "LISTS", "SETTINGS", "SINCE", "settings_of"]


def _defaults(kind: type, *names: str) -> dict[str, Any]:
    return {name: getattr(kind, name) for name in names}


LISTS: dict[str, Any] = {"sweeps": Sweep, "rungs_a": Rung, "rungs_b": Rung}
SETTINGS = [
    *("preset", "peel_layers", "beta", "layers", *LISTS, "errors", "output", "rounds", "invert_b"),
    *("arch", "interface", "axis_width", "logic_depth", "parallel_rungs", "name"),
]
# The settings that each later version of the design file added. One that is absent has the value
# here, which is how the earlier versions behave.
SINCE: dict[int, dict[str, Any]] = {
    2: {"iterations": None, "retries": None}
    | _defaults(Form, "shallow", "rows_per_clock", "serial_b", "check_clocks", "queue"),
    3: {"input": "detectors"}
    | _defaults(
        MinSum, "rules", "budget", "answers", "hint_period", "window", "stride", "magnitude_bits"
    )
    | _defaults(Form, "lanes", "dma_batch", "confidence_port", "loadable_priors"),
}
ADDED = {key: value for added in SINCE.values() for key, value in added.items()}


def settings_of(design: Design) -> dict[str, Any]:
    given = design.settings | ({"input": "measurements"} if design.readout else {})
    settings = {key: given.get(key) for key in SETTINGS}
    settings |= {key: [str(item) for item in settings[key] or ()] for key in LISTS}
    settings |= {key: given[key] for key, old in ADDED.items() if given.get(key, old) != old}
    if design.min_sum and design.min_sum.relays and design.windowed:
        settings |= {"window": design.min_sum.window, "stride": design.min_sum.stride}
    return settings | {"beta": None if settings["beta"] is None else str(settings["beta"])}
