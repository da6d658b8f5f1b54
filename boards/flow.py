"""Yosys and nextpnr on a core: its area, its routed clock rate and its latency."""

import json
import logging
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from frcd.boards.critical_path import PathPart, stretches
from frcd.boards.devices import DEVICES, Area, Device, Family
from frcd.boards.nextpnr import DoesNotFit, Nextpnr, lay_out
from frcd.boards.origins import SOURCE, stages_of
from frcd.boards.recipe import CONGESTED_LUTS, MAPPINGS, Recipe, default_recipe
from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.process import ToolTimeout, find_tool, pip_tool, run, workspace
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.core_size import (
    Estimate,
    check_core_size,
    estimate,
    least_size,
    logic_luts,
    shrinking,
)
from frcd.gen.emit.ports import Ports
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout

__all__ = [
    "CONGESTED_LUTS",
    "DoesNotFit",
    "Mapped",
    "Routed",
    "advice",
    "check_estimate",
    "estimated_fit",
    "estimated_load",
    "family_for",
    "map_core",
    "mapping_commands",
    "netlist",
    "note_size",
    "place_and_route",
    "route",
    "run_yosys",
    "synthesize",
    "unit_commands",
]

log = logging.getLogger(__name__)

# A tile's flip-flops share one reset and a slice's one enable, so a rare one would waste the rest.
_FEW_CONTROLS = (
    "dfflegalize -minsrst 16 -mince 4 -cell $_DFF_?_ 01 -cell $_DFFE_??_ 01 "
    "-cell $_DFF_???_ r -cell $_SDFF_???_ r -cell $_SDFFE_????_ r"
)

# A windowed core has a third more flip-flops than LUTs, and routes up to about this share of those.
_ROUTABLE = 0.7
# No better estimate would bring a core onto a chip that it exceeds by this factor.
_HOPELESS = 1.25
_LARGEST = max(DEVICES.values(), key=lambda device: device.capacity.luts)


@dataclass(frozen=True)
class Mapped:
    design: Design
    verilog: str
    area: Area
    netlist: str
    """Yosys's JSON of the core in its timing harness."""
    gates: str
    """The same of the core alone, before its gates became LUTs."""


@dataclass(frozen=True)
class Routed:
    area: Area
    fmax_mhz: float
    critical_path: list[PathPart]
    routing_share: float
    log: str


def _tool(name: str, native: bool) -> list[str]:
    if native:
        return [find_tool(name, "install it, or leave out --native to use the pip tools")]
    return pip_tool(name, "synth")


def run_yosys(yosys: list[str], folder: Path, script: list[str], timeout: float | None) -> None:
    (folder / "script.ys").write_text("\n".join(script) + "\n")
    with progress.task("synthesizing with Yosys"):
        run("Yosys", [*yosys, "-q", "script.ys"], folder, timeout=timeout)


def mapping_commands(folder: Path, mapping: str) -> list[str]:
    """Write ABC's script, and return the commands that make Yosys use it."""
    (folder / "mapping.abc").write_text("\n".join(MAPPINGS[mapping]) + "\n")
    return ["scratchpad -set abc9.script mapping.abc"] if MAPPINGS[mapping] else []


def family_for(family: Family, recipe: Recipe) -> Family:
    """Carry chains and distributed RAM need adjacent slices, and our placer moves single LUTs."""
    if not recipe.anneals(family):
        return family
    family = replace(family, synthesis=f"{family.synthesis} -noccu2 -nolutram")
    return replace(family, before_ffs=(_FEW_CONTROLS,)) if recipe.is_for_large else family


class UnitCommands(NamedTuple):
    """Yosys runs these before all else, just before gates become LUTs, and at the end."""

    apart: list[str]
    before_luts: list[str]
    joined: list[str]


def unit_commands(design: Design) -> UnitCommands:
    """The commands that keep min-sum's equal units apart, and flatten them afterwards.

    Each kind is then mapped once, which is many times quicker. It also gets its own least depth,
    where ABC would otherwise let it grow as deep as the deepest logic of the core.
    """
    units = " ".join(f"*__engine*__{kind}*" for kind in ("bank", "bias", "check"))
    if not design.windowed:
        return UnitCommands([], [], [])
    # Yosys 0.71 mistakes an array's element, such as `priors[3]`, for bit 3 of `priors` when it
    # reads ABC's result, and then stops on an assertion.
    hidden = ["rename -hide w:*\\[*"]
    joined = [f"setattr -mod -unset keep_hierarchy {units}", "flatten -noscopeinfo"]
    return UnitCommands([f"setattr -mod -set keep_hierarchy 1 {units}"], hidden, joined)


def _harness(design: Design) -> str:
    return f"{design.form.name}_timing"


def map_core(
    design: Design,
    verilog: str,
    family: Family,
    recipe: Recipe,
    *,
    native: bool = False,
    timeout: float | None = None,
) -> Mapped:
    ports, name, top = Ports(design), design.form.name, _harness(design)
    family, (apart, before_luts, joined) = family_for(family, recipe), unit_commands(design)
    with workspace() as folder:
        (folder / SOURCE).write_text(verilog)
        (folder / "core.vh").write_text(ports.instance())
        (folder / "macros.v").write_text(f"{ports.macros()}`define HARNESS {top}\n")
        shutil.copy(Path(__file__).with_name("timing_harness.v"), folder)
        # The core stays a module of its own, so the harness neither counts nor simplifies it.
        script = [
            *mapping_commands(folder, recipe.mapping),
            f"read_verilog macros.v timing_harness.v {SOURCE}",
            f"setattr -mod -set keep_hierarchy 1 {name}",
            *apart,
            *family.script(top, before_luts=["design -save gates", *before_luts]),
            *joined,
            "write_json netlist.json",
            "tee -q -o stat.json stat -json",
            "design -load gates",
            *joined,
            f"json -o gates.json {name}",
        ]
        run_yosys(_tool("yosys", native), folder, script, timeout)
        modules = json.loads((folder / "stat.json").read_text())["modules"]
        area = family.area(modules[f"\\{name}"]["num_cells_by_type"])
        texts = ((folder / f"{part}.json").read_text() for part in ("netlist", "gates"))
        return Mapped(design, verilog, area, *texts)


def synthesize(
    design: Design,
    verilog: str,
    family: Family,
    *,
    native: bool = False,
    timeout: float | None,
    recipe: Recipe | None = None,
) -> Area:
    """The area that a routed run would have."""
    recipe = recipe or default_recipe(design, family)
    return map_core(design, verilog, family, recipe, native=native, timeout=timeout).area


def netlist(design: Design, verilog: str, family: Family, *, native: bool = False) -> str:
    """The mapped netlist with its cells' simulation models inlined, as plain Verilog."""
    if family.name == "ecp5" and design.stalls:
        raise FrcdError(
            "Yosys has no simulation model of the ECP5's block RAM: use --device ice40-hx8k"
        )
    with workspace() as folder:
        (folder / SOURCE).write_text(verilog)
        script = [
            *mapping_commands(folder, default_recipe(design, family).mapping),
            f"read_verilog {SOURCE}",
            *family.script(design.form.name),
            "delete =A:blackbox =A:whitebox",
            f"read_verilog -defer -nowb +/{family.name}/cells_sim.v",
            f"hierarchy -check -top {design.form.name}",
            *("proc", "flatten", "opt_expr", "memory -nomap", "splitnets", "opt_clean -purge"),
            "write_verilog -noattr netlist.v",
        ]
        run_yosys(_tool("yosys", native), folder, script, None)
        return (folder / "netlist.v").read_text()


def advice(design: Design, device: Device | None) -> str:
    """What a user can change when a design is too large."""
    form, layers = design.form, design.stages.peel_layers if design.stages else 0
    changes = shrinking(design) if design.windowed else []
    if form.arch == "pipelined" and design.uses("stages"):
        shorter = design.output == "correction" and not design.uses("min_sum")
        changes += ["--output observables"] * shorter
        changes += ["a core without --shallow"] * form.shallow + ["--arch folded"]
    elif form.rows_per_clock > 1:
        changes += ["fewer --rows-per-clock"]
    elif layers > 1 and not (design.invert_b or form.serial_b):
        changes += ["--serial-b"]
    changes += ["fewer --peel-layers"] * (layers > 2)
    if device:
        larger = [d.name for d in DEVICES.values() if d.capacity.luts > 1.5 * device.capacity.luts]
        changes += [f"--device {larger[0]}"] if larger else []
    return "try " + ", or ".join(changes or ["a smaller graph"])


def _check_fit(design: Design, device: Device, area: Area) -> None:
    names = {"luts": "LUTs", "ffs": "flip-flops", "brams": "block RAMs"}
    for key, used in asdict(area).items():
        if used > (there := getattr(device.capacity, key)):
            raise DoesNotFit(
                f"the core does not fit {device.name}: it needs about {used:,} {names[key]} "
                f"and there are {there:,}; {advice(design, device)}"
            )


def _estimates(design: Design) -> Iterator[Estimate]:
    """Ever better estimates of a windowed core, which take ever longer to find."""
    check_core_size(design)
    if design.circuit:
        yield least_size(design)
    for lay in (hardware.rough_layout, hardware.layout):
        layout = lay(design)
        assert isinstance(layout, WindowedLayout)
        # Our own placer takes the larger cores, and it cannot place RAM that is made of LUTs.
        yield estimate(layout, lut_ram=logic_luts(layout) <= CONGESTED_LUTS)


@lru_cache(maxsize=16)
def _estimate(design: Design) -> Area:
    """Nothing is estimated where synthesis is quick anyway, and little where no chip would do."""
    luts, brams, most = 0, 0, _LARGEST.capacity
    for found in _estimates(design) if design.windowed else ():
        luts, brams = found
        if luts > _HOPELESS * most.luts or brams > _HOPELESS * most.brams:
            break
    return Area(luts + hardware.estimate_luts(design) * (design.form.arch == "pipelined"), 0, brams)


def check_estimate(design: Design, device: Device) -> None:
    """Refuse at once what is far too large, without waiting for Yosys."""
    area, there = _estimate(design), device.capacity
    if area.luts > 2 * there.luts or area.brams > 2 * there.brams:
        _check_fit(design, device, area)


def estimated_load(design: Design, device: Device) -> float:
    """The share of the device that a core is estimated to take, of whatever runs out first.

    A chip is full well before its last LUT, and an iCE40's block RAM is a quarter of an ECP5's.
    """
    area, there = _estimate(design), device.capacity
    blocks = area.brams * (4 if device.family.name == "ice40" else 1)
    return max(area.luts / (_ROUTABLE * there.luts), blocks / there.brams)


def estimated_fit(design: Design) -> tuple[Area, dict[str, bool]]:
    """A windowed core's size, and for each ECP5 whether it is likely to fit and to route."""
    ecp5s = (device for device in DEVICES.values() if device.family == _LARGEST.family)
    return _estimate(design), {each.name: estimated_load(design, each) <= 1 for each in ecp5s}


def note_size(design: Design) -> None:
    """Say so if a windowed core is likely to fit none of the devices, or should be several."""
    if not design.windowed:
        return
    try:
        _check_fit(design, _LARGEST, _estimate(design))
    except DoesNotFit as error:
        log.warning("by an estimate, %s. The model decodes it all the same", error)
    if design.circuit and (parts := design.circuit.parts()) > 1:
        log.warning(
            "this circuit falls into %d parts that no fault joins. One core takes them in turn, so "
            "a core for each part would be quicker",
            parts,
        )


def _size(area: Area) -> str:
    return f"{area.luts:,} LUTs and {area.ffs:,} flip-flops"


def route(
    mapped: Mapped,
    device: Device,
    recipe: Recipe,
    *,
    native: bool = False,
    timeout: float | None = None,
) -> Routed:
    family, size = device.family, _size(mapped.area)
    _check_fit(mapped.design, device, mapped.area)
    nextpnr = Nextpnr([*_tool(f"nextpnr-{family.name}", native), *device.part, *family.routing])
    too_large = (
        f"the core ({size}) does not fit or route on {device.name}; {advice(mapped.design, device)}"
    )
    layout = lay_out(
        nextpnr, mapped.netlist, device, recipe, what=size, too_large=too_large, timeout=timeout
    )
    return _read_report(layout.report, mapped, layout.log)


def place_and_route(
    design: Design,
    verilog: str,
    device: Device,
    *,
    native: bool = False,
    timeout: float | None = None,
    recipe: Recipe | None = None,
) -> Routed:
    """`timeout` applies to each of the two tools."""
    family = device.family
    recipe = recipe or default_recipe(design, family)
    _tool(f"nextpnr-{family.name}", native)  # If it is missing, say so before the wait for Yosys.
    mapped = map_core(design, verilog, family, recipe, native=native, timeout=timeout)
    try:
        return route(mapped, device, recipe, native=native, timeout=timeout)
    except ToolTimeout:
        raise DoesNotFit(
            f"the core ({_size(mapped.area)}) did not route on {device.name} in {timeout:g} s; "
            f"{advice(design, device)}, or a longer --timeout"
        ) from None


def _read_report(report: dict, mapped: Mapped, log: str) -> Routed:
    (clock,) = report["fmax"].values()
    (path,) = (p["path"] for p in report["critical_paths"] if p["from"] == p["to"] != "<async>")
    wires = [step for step in path if step["type"] == "routing"]
    share = sum(step["delay"] for step in wires) / sum(step["delay"] for step in path)
    name = mapped.design.form.name
    luts, gates = (json.loads(text)["modules"][name] for text in (mapped.netlist, mapped.gates))
    stages = stretches(path, lambda nets: stages_of(nets, luts, gates, mapped.verilog, name))
    return Routed(mapped.area, clock["achieved"], stages, share, log)
