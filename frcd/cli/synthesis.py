"""Commands that run Yosys and nextpnr on a core."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from frcd.boards import flow
from frcd.boards.devices import DEVICES, XILINX, device_named
from frcd.cli.console import fields, report
from frcd.cli.options import Json, Native, Seed, Timeout, with_design
from frcd.gen.base.outputs import write_folder
from frcd.gen.emit import hardware
from frcd.gen.formats.source import Source

__all__ = ["synth"]


@with_design
def synth(
    source: Source,
    device: Annotated[
        str, typer.Option(help=f"{', '.join(DEVICES)}, or xilinx for six-input LUTs alone.")
    ] = "ecp5-25",
    route: Annotated[bool, typer.Option(help="Without routing, only the area is given.")] = True,
    native: Native = False,
    seed: Seed = 1,
    timeout: Timeout = 1800,
    as_json: Json = False,
) -> None:
    """Run Yosys and nextpnr for area, clock rate and latency."""
    design, part = source.design, None if device == "xilinx" else device_named(device)
    streams, name = hardware.streams(design), part.name if part else device
    data: dict[str, object] = {"device": name, "latency_cycles": streams.latency}
    if part is None or not route:
        family = part.family if part else XILINX
        area = flow.synthesize(design, source.verilog(), family, native=native, timeout=timeout)
        report(as_json, data | asdict(area), fields(data | asdict(area)))
        return
    flow.check_estimate(design, part)
    routed = flow.place_and_route(
        design, source.verilog(), part, native=native, seed=seed, timeout=timeout
    )
    area, mhz = routed.area, routed.fmax_mhz
    data |= asdict(area) | {"fmax_mhz": round(mhz, 2), "period_cycles": streams.period}
    latency, period = (
        round(1000 * cycles / mhz, 2) for cycles in (streams.latency, streams.period)
    )
    data |= {"latency_ns": latency, "period_ns": period, "seed": seed}
    data |= {"critical_path": routed.critical_path, "routing_share": round(routed.routing_share, 2)}
    if source.folder:
        files = {f"{name}.json": json.dumps(data, indent=2) + "\n", f"{name}.log": routed.log}
        write_folder(source.folder, files)
    text = {
        "device": name,
        "area": f"{area.luts:,} LUT4, {area.ffs:,} flip-flops, {area.brams} block RAMs",
        "clock": f"{mhz:.1f} MHz (nextpnr's estimate)",
        "latency": f"{latency:,.1f} ns ({streams.latency} cycles)",
        "throughput": f"one syndrome every {period:,.1f} ns",
    }
    report(as_json, data, fields(text))
