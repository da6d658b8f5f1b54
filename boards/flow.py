"""Yosys and nextpnr on a core: its area, its routed clock rate and its latency."""

import json
import re
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

from frcd.boards.devices import DEVICES, Area, Device, Family
from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.base.process import ToolFailed, ToolTimeout, find_tool, pip_tool, run, workspace
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports

__all__ = [
    "CONGESTED_LUTS",
    "DoesNotFit",
    "Routed",
    "advice",
    "check_estimate",
    "is_congestion",
    "netlist",
    "place_and_route",
    "synthesize",
]

# Above what any core reaches, so that nextpnr always works on the critical path.
_TARGET_MHZ = 400
# An unrolled expander congests the router from about this estimated size on. It then gets fewer
# LUTs at some cost in depth, a loose placement, and short wires in place of short critical paths.
CONGESTED_LUTS = 10_000
_SMALL_MAPPING = "&st\n&dch\n&if -W 300 -R 15\n&mfs\n"


class DoesNotFit(FrcdError):
    """The design is too large or too congested for the device."""


@dataclass(frozen=True)
class Routed:
    area: Area
    fmax_mhz: float
    critical_path: list[str]
    """The nets on it, from start to end."""
    routing_share: float
    log: str


def _tool(name: str, native: bool) -> list[str]:
    if native:
        return [find_tool(name, "install it, or leave out --native to use the pip tools")]
    return pip_tool(name, "synth")


def _yosys(folder: Path, script: list[str], native: bool, timeout: float | None = None) -> None:
    (folder / "script.ys").write_text("\n".join(script) + "\n")
    with progress.task("synthesizing with Yosys"):
        run("Yosys", [*_tool("yosys", native), "-q", "script.ys"], folder, timeout=timeout)


def _area(folder: Path, design: Design, family: Family) -> Area:
    modules = json.loads((folder / "stat.json").read_text())["modules"]
    return family.area(modules[f"\\{design.form.name}"]["num_cells_by_type"])


def synthesize(
    design: Design, verilog: str, family: Family, *, native: bool = False, timeout: float | None
) -> Area:
    """The core's area, with no place and route."""
    with workspace() as folder:
        (folder / "core.v").write_text(verilog)
        script = ["read_verilog core.v", *family.script(design.form.name)]
        _yosys(folder, [*script, "tee -q -o stat.json stat -json"], native, timeout)
        return _area(folder, design, family)


def netlist(design: Design, verilog: str, family: Family, *, native: bool = False) -> str:
    """The mapped netlist with its cells' simulation models inlined, as plain Verilog."""
    if family.name == "ecp5" and design.form.arch == "folded":
        raise FrcdError(
            "Yosys has no simulation model of the ECP5's block RAM: use --device ice40-hx8k"
        )
    with workspace() as folder:
        (folder / "core.v").write_text(verilog)
        script = [
            "read_verilog core.v",
            *family.script(design.form.name),
            "delete =A:blackbox =A:whitebox",
            f"read_verilog -defer -nowb +/{family.name}/cells_sim.v",
            f"hierarchy -check -top {design.form.name}",
            *("proc", "flatten", "opt_expr", "memory -nomap", "splitnets", "opt_clean -purge"),
            "write_verilog -noattr netlist.v",
        ]
        _yosys(folder, script, native)
        return (folder / "netlist.v").read_text()


def advice(design: Design, device: Device | None) -> str:
    """What a user can change when a design is too large."""
    changes = []
    if design.form.arch == "pipelined":
        changes += ["--output observables"] * (design.output == "correction") + ["--arch folded"]
    changes += ["fewer --peel-layers"] * (design.decoder.peel_layers > 2)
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


def check_estimate(design: Design, device: Device) -> None:
    """Refuse at once what is far too large, without waiting for Yosys."""
    luts = hardware.estimate_luts(design)
    if design.form.arch == "pipelined" and luts > 2 * device.capacity.luts:
        _check_fit(design, device, Area(luts, 0, 0))


def _spread(path: Path, top: str, area: Area, device: Device) -> None:
    """Make nextpnr place the core loosely, so that each LUT has more wires around it.

    The ECP5 placer ignores its density option. It does scatter unconnected LUTs over the chip and
    leave them there, which has the same effect.
    """
    luts = device.capacity.luts
    netlist = json.loads(path.read_text())
    spacer = {"type": "LUT4", "parameters": {"INIT": "0" * 16}, "connections": {}}
    count = int(min(0.48 * luts, luts - 2.2 * area.luts))
    netlist["modules"][top]["cells"] |= {f"spacer{index}": spacer for index in range(count)}
    path.write_text(json.dumps(netlist))


def place_and_route(
    design: Design,
    verilog: str,
    device: Device,
    *,
    native: bool = False,
    seed: int = 1,
    timeout: float | None = None,
) -> Routed:
    """`timeout` applies to each of the two tools."""
    family, ports, top = device.family, Ports(design), f"{design.form.name}_timing"
    nextpnr = _tool(f"nextpnr-{family.name}", native)
    unrolled = design.form.arch == "pipelined" and family.name == "ecp5"
    congested = unrolled and hardware.estimate_luts(design) > CONGESTED_LUTS
    with workspace() as folder:
        (folder / "core.v").write_text(verilog)
        (folder / "core.vh").write_text(ports.instance())
        (folder / "macros.v").write_text(f"{ports.macros()}`define HARNESS {top}\n")
        shutil.copy(Path(__file__).with_name("timing_harness.v"), folder)
        (folder / "small.abc").write_text(_SMALL_MAPPING)
        # The core stays a module of its own, so the harness neither counts nor simplifies it.
        script = [
            *["scratchpad -set abc9.script small.abc"] * congested,
            "read_verilog macros.v timing_harness.v core.v",
            f"setattr -mod -set keep_hierarchy 1 {design.form.name}",
            *family.script(top),
            "write_json netlist.json",
            "tee -q -o stat.json stat -json",
        ]
        _yosys(folder, script, native, timeout)
        area = _area(folder, design, family)
        _check_fit(design, device, area)
        if congested:
            _spread(folder / "netlist.json", top, area, device)
        options = [*device.part, *family.routing, "--seed", str(seed), "--freq", str(_TARGET_MHZ)]
        options += ["--no-tmdriv"] * congested
        files = ["--json", "netlist.json", "--report", "report.json", "--timing-allow-fail"]
        size = f"{area.luts:,} LUTs and {area.ffs:,} flip-flops"
        try:
            with progress.task(f"placing and routing {size}"):
                log = run("nextpnr", [*nextpnr, *options, *files], folder, timeout=timeout)
        except ToolTimeout:
            raise DoesNotFit(
                f"the core ({size}) did not route on {device.name} in {timeout:g} s; "
                f"{advice(design, device)}, or a longer --timeout"
            ) from None
        except ToolFailed as failure:
            if not is_congestion(failure):
                raise
            raise DoesNotFit(
                f"the core ({size}) does not fit or route on {device.name}; "
                f"{advice(design, device)}"
            ) from None
        return _read_report(json.loads((folder / "report.json").read_text()), area, log)


def is_congestion(failure: ToolFailed) -> bool:
    words = r"Unable to (place|find legal)|Failed to (route|expand|find a route)|failed to place"
    return bool(re.search(words + "|Routing design failed", failure.output))


def _read_report(report: dict, area: Area, log: str) -> Routed:
    (clock,) = report["fmax"].values()
    (path,) = (p["path"] for p in report["critical_paths"] if p["from"] == p["to"] != "<async>")
    wires = [step for step in path if step["type"] == "routing"]
    share = sum(step["delay"] for step in wires) / sum(step["delay"] for step in path)
    return Routed(area, clock["achieved"], [step["net"] for step in wires], share, log)
