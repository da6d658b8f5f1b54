"""A bitstream for an ECP5 or an iCE40, by the flow of `synth`, with the PLL set after routing.

amaranth-boards supplies the top's pins, the part's options and the commands that pack the result.
"""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from frcd.boards import flow
from frcd.boards.devices import Device
from frcd.boards.nextpnr import DoesNotFit, Layout, Nextpnr, lay_out
from frcd.boards.placer.netlist import clock_loads, free_global_clocks, open_netlist
from frcd.boards.pll import Dividers
from frcd.boards.recipe import Recipe
from frcd.boards.top import NAME, Clocks
from frcd.gen.base.process import ToolFailed, find_tool, pip_tool, run
from frcd.gen.design.design import Design
from frcd.gen.emit.verilog import verilog_of
from frcd.hw.bus.remote import CORE_MODULES

__all__ = ["BelowPll", "Rates", "Tools", "make_bitstream", "missed_timing"]

_FROM_PIP = ("yosys", "nextpnr-ecp5", "ecppack", "nextpnr-ice40", "icepack")
# Options of Amaranth's nextpnr command that we give ourselves. Each takes a value.
_OURS = ("--log", "--json", "--textcfg", "--asc")
_LINK_ADVICE = "(try a lower --baud, or another --seed)"
# nextpnr's log gives a missed clock's limit, which it may have rounded up by nearly so much.
_MISSED = re.compile(r"Max frequency for clock +'(.*)': ([\d.]+) MHz \(FAIL")
_ROUNDING_MHZ = 0.005
# The names of the cells on the core's clock hold this.
_CORE = f"{CORE_MODULES[0]}."


class BelowPll(DoesNotFit):
    """The core is slower than the PLL can run, but could run on the oscillator."""


class Rates(NamedTuple):
    core_mhz: float
    fmax_mhz: float | None
    margin_ns: float | None = None
    """What the PLL's jitter may take from a period."""


def missed_timing(mhz: float, needed: float) -> DoesNotFit:
    return DoesNotFit(
        f"it missed timing: {mhz:.2f} MHz, and the board runs at {needed:g} MHz "
        "(a lower --logic-depth raises it)"
    )


@dataclass(frozen=True)
class Tools:
    """Where a board's tools come from, and how long each may take."""

    native: bool
    timeout: float

    def command(self, name: str, platform: Any) -> list[str]:
        """Any tool that is not pip's is found as Amaranth's own script would find it."""
        if name in _FROM_PIP and not self.native:
            return pip_tool(name, "boards")
        variable, setup = name.upper().replace("-", "_"), platform._toolchain_env_var
        if not {variable, setup} & {*os.environ}:
            return [find_tool(name, "this board needs it")]
        script = f'[ -z "${setup}" ] || . "${setup}"; exec "${{{variable}:-{name}}}" "$@"'
        return ["sh", "-c", script, name]


def _synthesize(
    folder: Path, yosys: list[str], design: Design, device: Device, recipe: Recipe, seconds: float
) -> str:
    # Yosys heeds `no_rw_check` only in Verilog. From RTLIL, each memory would get bypass logic.
    netlist = (folder / f"{NAME}.il").read_text(encoding="utf-8")
    (folder / f"{NAME}.v").write_text(verilog_of(netlist, NAME), encoding="utf-8")
    # As in `synth`, the core is mapped by itself. Beside the link's deeper logic, ABC would
    # give up its speed for area.
    modules = (name.replace(".", "__") for name in CORE_MODULES)
    apart = [f"setattr -mod -set keep_hierarchy 1 *__{name}" for name in modules]
    units = flow.unit_commands(design)
    script = [
        *flow.mapping_commands(folder, recipe.mapping),
        f"read_verilog {NAME}.v",
        *apart,
        *units.apart,
    ]
    script += [*flow.family_for(device.family, recipe).script(NAME, units.before_luts)]
    script += [
        "setattr -mod -unset keep_hierarchy",
        "flatten -noscopeinfo",
        "write_json netlist.json",
    ]
    flow.run_yosys(yosys, folder, script, seconds)
    return (folder / "netlist.json").read_text()


def _rates(
    layout: Layout, top: dict[str, Any], clocks: Clocks
) -> tuple[Dividers | None, float, dict[str, float]]:
    """The PLL's setting, the core's limit, and the rate of each clock by the name of its net."""
    limits = {name: clock["achieved"] for name, clock in layout.report["fmax"].items()}
    # nextpnr may give a clock the name of any signal on it, so we go by what it drives.
    loads, core_loads = clock_loads(top), clock_loads(top, _CORE)
    nets = {name: top["netnames"][name]["bits"][0] for name in limits}
    core, *others = sorted(nets, key=lambda n: (core_loads[nets[n]], loads[nets[n]]), reverse=True)
    setting = clocks.pll.within(limits[core], clocks.core_mhz) if clocks.pll else None
    if clocks.pll and clocks.core_mhz and setting != clocks.pll.at_most(clocks.core_mhz):
        raise DoesNotFit(
            f"it missed --core-mhz {clocks.core_mhz:g}: its limit is {limits[core]:.2f} MHz, less "
            "the PLL's jitter"
        )
    if not setting and limits[core] < clocks.oscillator_mhz:
        raise missed_timing(limits[core], clocks.oscillator_mhz)
    if clocks.pll and not setting:
        raise BelowPll(f"the PLL cannot run as slowly as {limits[core]:.2f} MHz")
    rates = {core: setting.mhz if setting else clocks.oscillator_mhz}
    # After the link's clock there is only the oscillator, which drives the link's divider.
    rates |= zip(others, (clocks.link_mhz, clocks.oscillator_mhz), strict=False)
    for name in others:
        if limits[name] < rates[name]:
            raise DoesNotFit(
                f"its serial link missed timing: {limits[name]:.2f} MHz, and it runs at "
                f"{rates[name]:g} MHz {_LINK_ADVICE}"
            )
    return setting, limits[core], rates


def _check_crossings(layout: Layout, rates: Mapping[str, float]) -> None:
    """A word has a cycle of the clock that gives it, and two of the one that takes it."""
    for path in layout.report["critical_paths"]:
        giver, taker = (path[end].removeprefix("posedge ") for end in ("from", "to"))
        if giver != taker and {giver, taker} <= rates.keys():
            ns = sum(step["delay"] for step in path["path"])
            if ns > 1000 / rates[giver] + 2000 / rates[taker]:
                raise DoesNotFit(
                    f"a wire between its two clocks takes {ns:.1f} ns, too long {_LINK_ADVICE}"
                )


def _constrained(nextpnr: Nextpnr, device: Device, rates: Mapping[str, float]) -> Nextpnr:
    """nextpnr with the true rate of each clock, so that its last word on timing is binding."""
    ((name, pins),) = nextpnr.files.items()
    if device.family.name == "ecp5":
        # Besides the pins, which are in the netlist by now, this file may hold the chip's options.
        lines = [pins, *(f'FREQUENCY NET "{net}" {mhz} MHZ;' for net, mhz in rates.items())]
    else:
        lines = [f"set_frequency {net} {mhz}" for net, mhz in rates.items()]
    return replace(nextpnr, files={name: "\n".join(lines) + "\n"})


def _set_clock(
    nextpnr: Nextpnr, layout: Layout, device: Device, clocks: Clocks, option: str, seconds: float
) -> tuple[Rates, str, str]:
    """The rates, and nextpnr's log and configuration once it has passed the layout at those.

    The PLL's dividers change no wire, so nextpnr only reads its result again and times it.
    """
    routed, top = open_netlist(layout.netlist)
    setting, limit, rates = _rates(layout, top, clocks)
    _check_crossings(layout, rates)
    if setting:
        (pll,) = (cell for cell in top["cells"].values() if "PLL" in cell["type"])
        pll["parameters"] |= {name: f"{value:032b}" for name, value in setting.parameters.items()}
    free_global_clocks(top)
    try:
        log, configuration = _constrained(nextpnr, device, rates)(
            json.dumps(routed), ["--no-pack", "--no-place"], [option], seconds
        )
    except ToolFailed as failure:
        # In a netlist that it reads again, nextpnr charges both halves of an ECP5's carry cell for
        # the whole cell's delay. The lower of its two limits counts, so that both reports agree.
        limits, missed = layout.report["fmax"], _MISSED.findall(failure.output)
        lower = {name: {"achieved": float(mhz) - _ROUNDING_MHZ} for name, mhz in missed}
        if not any(new["achieved"] < limits[name]["achieved"] for name, new in lower.items()):
            raise
        slower = replace(layout, report=layout.report | {"fmax": limits | lower})
        return _set_clock(nextpnr, slower, device, clocks, option, seconds)
    mhz = setting.mhz if setting else clocks.oscillator_mhz
    margin = round(clocks.pll.jitter_ns(mhz), 3) if clocks.pll else None
    return Rates(mhz, round(limit, 2), margin), log, configuration


def _with_dividers(configuration: str, retimed: str) -> str:
    """An ECP5's configuration, with the PLL's dividers and phases of another.

    The other comes from a netlist that was read again, so its block RAMs are not to be trusted.
    """
    pattern = re.compile(r"^(word: CLK\w+_(?:DIV|CPHASE)) ([01]+)$", re.MULTILINE)
    words = dict(pattern.findall(retimed))
    return pattern.sub(lambda found: f"{found[1]} {words[found[1]]}", configuration)


def make_bitstream(
    folder: Path,
    design: Design,
    platform: Any,
    device: Device,
    recipe: Recipe,
    clocks: Clocks,
    tools: Tools,
) -> Rates:
    """Run the build whose files Amaranth has put into `folder`."""
    commands = json.loads((folder / f"build_{NAME}.json").read_text())["commands"]
    # If a tool is missing, say so before the wait for the others.
    yosys, router, *packers = (tools.command(name, platform) for name, *_ in commands)
    words = commands[1][1:]
    given = {word: words[index + 1] for index, word in enumerate(words) if word in _OURS}
    part = [word for word in words if word not in (*given, *given.values(), "--quiet")]
    files = {name: (folder / name).read_text() for name in part if name.endswith((".lpf", ".pcf"))}
    nextpnr = Nextpnr([*router, *part], files)

    option = "--textcfg" if "--textcfg" in given else "--asc"
    layout = lay_out(
        nextpnr,
        _synthesize(folder, yosys, design, device, recipe, tools.timeout),
        device,
        recipe,
        what="the board's top",
        too_large="it does not fit or route",
        timeout=tools.timeout,
        core=_CORE,
        configuration=option,
    )
    rates, log, configuration = _set_clock(nextpnr, layout, device, clocks, option, tools.timeout)
    if device.family.name == "ecp5":
        configuration = _with_dividers(layout.configuration, configuration)
    (folder / f"{NAME}.tim").write_text(log)
    (folder / given[option]).write_text(configuration)
    for packer, (name, *arguments) in zip(packers, commands[2:], strict=True):
        run(name, [*packer, *arguments], folder, timeout=tools.timeout)
    return rates
