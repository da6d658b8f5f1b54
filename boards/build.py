"""From a design to a bitstream that meets timing, through amaranth-boards."""

import logging
import math
import os
import re
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from amaranth.build.run import BuildPlan, LocalBuildProducts

from frcd.boards.bitstream import BelowPll, Rates, Tools, make_bitstream, missed_timing
from frcd.boards.flow import CONGESTED_LUTS, advice
from frcd.boards.nextpnr import HOLD_VIOLATION, DoesNotFit, is_congestion
from frcd.boards.platforms import (
    bridge_baud,
    chip_of,
    device_of,
    later_revision,
    platform_named,
    plls_of,
)
from frcd.boards.recipe import Recipe, default_recipe, stored_recipe
from frcd.boards.top import NAME, BoardTop, Clocks, clocks_for, divisor_for, least_divisor, link_for
from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.base.process import ToolFailed, ToolTimeout, find_tool, pip_tool, run, workspace
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import default_depth
from frcd.gen.emit import hardware

__all__ = ["Bitstream", "build", "program"]

log = logging.getLogger(__name__)

_BITSTREAMS = tuple(NAME + end for end in (".bit", ".bin", ".fs", ".svf", ".sof", ".rbf", ".jed"))
# With them go the timing report, and all else that a board's loader reads.
_PRODUCTS = (*_BITSTREAMS, f"{NAME}.tim", f"{NAME}*.cfg", f"{NAME}*.openocd")
_REGISTER_NS = 2


@dataclass(frozen=True)
class Bitstream:
    design: Design
    """The design as it was built, with an architecture and a logic depth that suit the board."""
    files: dict[str, bytes]
    clock_mhz: float
    """The frequency of the board's oscillator."""
    core_mhz: float
    """The clock that the core runs on."""
    fmax_mhz: float | None
    """The routed limit of that clock. None with vendor tools, whose reports are not read."""
    margin_ns: float | None
    """What the core's period leaves for the PLL's jitter. None with no PLL."""
    recipe: Recipe | None
    """None for a family that `synth` does not know."""

    @property
    def bitstream(self) -> str:
        return next(name for name in _BITSTREAMS if name in self.files)


def _candidates(
    design: Design, platform: Any, fixed: frozenset[str], stored: bool = False
) -> Iterator[Design]:
    """Designs to try in turn. Settings in `fixed` were given by the user.

    A stored design comes first as it is. After it come those that suit the board, fastest first.
    """
    chip, form, luts = chip_of(platform), design.form, 0
    arches = [form.arch]
    if form.arch == "pipelined" and "arch" not in fixed:
        luts = hardware.estimate_luts(design)
        room = min(CONGESTED_LUTS, chip.luts // 3) if chip.luts else CONGESTED_LUTS
        arches = ["pipelined", "folded"] if luts <= room else ["folded"]
        if not chip.luts:
            first = form.arch if stored else arches[0]
            log.warning("the size of the %s is unknown: trying the %s core", chip.part, first)
    forms = [(form.arch, form.logic_depth)] * stored
    if stored and chip.luts and luts > chip.luts:
        forms = []
        log.warning(
            "the stored pipelined core needs about %s LUTs, and the %s has about %s; "
            "trying the folded core",
            f"{luts:,}",
            chip.part,
            f"{chip.luts:,}",
        )
    levels = int((1e9 / platform.default_clk_frequency - _REGISTER_NS) / chip.level_ns)
    for arch in arches:
        kept = arch == form.arch or "logic_depth" in fixed
        depth = form.logic_depth if kept else default_depth(arch, design.preset)
        # A PLL follows the core, and without one the core must follow the oscillator.
        if "logic_depth" not in fixed and not plls_of(platform):
            depth = min(depth, max(2, levels))
        forms.append((arch, depth))
    for arch, depth in dict.fromkeys(forms):
        yield design.changed(arch=arch, interface="raw", logic_depth=depth)


def _pip_command(name: str) -> str | None:
    """A shell command for a tool that pip provides."""
    if name in ("yosys", "ecppack"):
        return shlex.join(pip_tool(name, "boards")) + ' "$@"'
    if name == "gowin_pack":
        require("apycula", "gowin")
        return shlex.join([sys.executable, "-m", "apycula.gowin_pack"]) + ' "$@"'
    if name == "nextpnr-gowin":
        # Amaranth calls the retired nextpnr-gowin. Its successor spells two options differently.
        rewrite = (
            "for word; do shift; case $word in\n"
            '  --family|--cst) set -- "$@" --vopt; key=${word#--}=;;\n'
            '  *) set -- "$@" "$key$word"; key=;; esac; done\n'
        )
        return rewrite + shlex.join(pip_tool("nextpnr-himbaechel-gowin", "gowin")) + ' "$@"'
    return None


def _tools(folder: Path, platform: Any, native: bool) -> dict[str, str]:
    """Environment variables through which Amaranth's build script finds each tool."""
    env = {}
    for name in platform.required_tools:
        variable = name.upper().replace("-", "_")
        if command := None if native else _pip_command(name):
            (folder / name).write_text(f"#!/bin/sh\n{command}\n")
            (folder / name).chmod(0o755)
            env[variable] = f"./{name}"
        elif name != "openFPGALoader" and not {variable, platform._toolchain_env_var} & {
            *os.environ
        }:
            find_tool(name, "this board needs it")
    return env


def _divisor(platform: Any, clocks: Clocks, baud: int) -> float:
    return divisor_for(1e6 * clocks.link_mhz, baud, bridge_baud(platform))


def _plan(design: Design, platform: Any, baud: int, clocks: Clocks) -> BuildPlan:
    """The board top, its constraints and the script that builds it."""
    toolchain = getattr(platform, "toolchain", "")
    options: dict[str, Any] = {}
    if toolchain in ("Trellis", "Apicula") and not device_of(platform):
        options = {"synth_opts": "-nowidelut", "nextpnr_opts": f"--freq {clocks.oscillator_mhz}"}
    if toolchain == "Apicula":
        # nextpnr finds hold violations at Gowin's block RAM, so memories are made of LUTs.
        options["synth_opts"] += " -nobram"
        options["script_after_read"] = "setattr -unset ram_style"
    platform.overrides = options | {"emit_src": False}
    top = BoardTop(link_for(design, _divisor(platform, clocks, baud)), clocks)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return platform.prepare(top, NAME)
    except Exception as error:  # The board's own file runs here.
        raise FrcdError(f"{type(platform).__name__} cannot prepare a build: {error!r}") from None


def _run_script(folder: Path, platform: Any, mhz: float, tools: Tools) -> Rates:
    """Amaranth's own build, for a family that `synth` does not know."""
    env = _tools(folder, platform, tools.native)
    try:
        run("the build", ["sh", f"build_{NAME}.sh"], folder, env=env, timeout=tools.timeout)
    except ToolFailed as failure:
        if missed := re.findall(r"([\d.]+) MHz \(FAIL", failure.output):
            raise missed_timing(float(missed[-1]), mhz) from None
        if HOLD_VIOLATION in failure.output:
            raise DoesNotFit("it missed a hold time") from None
        if is_congestion(failure):
            raise DoesNotFit("it does not fit or route") from None
        raise
    report = folder / f"{NAME}.tim"
    text = report.read_text(errors="replace") if report.exists() else ""
    if not (rates := re.findall(r"Max frequency for clock.*?: ([\d.]+) MHz", text)):
        log.warning("frcd cannot read this toolchain's timing report: check the timing yourself")
    return Rates(mhz, float(rates[-1]) if rates else None)


def _outrun(design: Design, platform: Any, clocks: Clocks, baud: int, core_mhz: float) -> bool:
    """Whether a shot could overrun the link's buffer. That is refused if every shot would."""
    if _divisor(platform, clocks, baud) >= least_divisor(design, core_mhz / clocks.link_mhz):
        return False
    if not hardware.streams(design).varies:
        raise FrcdError(
            f"rounds could arrive faster than this core decodes them at {core_mhz:.4g} MHz: "
            "lower --baud"
        )
    return True


def _attempt(
    design: Design, board: str, baud: int, recipe: Recipe | None, clocks: Clocks, tools: Tools
) -> Bitstream:
    platform = platform_named(board)
    device, fastest = (
        device_of(platform),
        clocks.pll and clocks.pll.at_most(clocks.core_mhz or math.inf),
    )
    # What even the fastest clock cannot cure is refused before the wait for the tools.
    _outrun(design, platform, clocks, baud, fastest.mhz if fastest else clocks.oscillator_mhz)
    with workspace() as folder, progress.task(f"building the {design.form.arch} core for {board}"):
        _plan(design, platform, baud, clocks).extract(folder)
        try:
            if device and recipe:
                rates = make_bitstream(folder, design, platform, device, recipe, clocks, tools)
            else:
                rates = _run_script(folder, platform, clocks.oscillator_mhz, tools)
        except ToolTimeout:
            raise DoesNotFit(
                f"its synthesis or routing did not finish in {tools.timeout:g} s"
            ) from None
        files = {p.name: p.read_bytes() for pattern in _PRODUCTS for p in folder.glob(pattern)}
    if files.keys().isdisjoint(_BITSTREAMS):
        raise FrcdError(f"the tools of {board} made no bitstream of a kind that frcd knows")
    if _outrun(design, platform, clocks, baud, rates.core_mhz):
        log.warning(
            "at %d baud, a long run of hard rounds could overrun the link's buffer. The board then "
            "refuses that shot, and the host sends it again more slowly",
            baud,
        )
    return Bitstream(design, files, clocks.oscillator_mhz, *rates, recipe)


def _with_best_clock(
    design: Design,
    board: str,
    baud: int,
    recipe: Recipe | None,
    core_mhz: float | None,
    tools: Tools,
) -> Bitstream:
    """A build with the PLL, or else with a note that the core runs on the oscillator."""
    platform = platform_named(board)
    mhz = platform.default_clk_frequency / 1e6
    reason = f"frcd has no PLL for the {chip_of(platform).part} on this board's oscillator"
    for pll in plls_of(platform):
        if core_mhz and not pll.at_most(core_mhz):
            reason = f"the PLL cannot run as slowly as {core_mhz:g} MHz"
            break
        try:
            clocks = replace(clocks_for(mhz, pll, baud), core_mhz=core_mhz)
            return _attempt(design, board, baud, recipe, clocks, tools)
        except BelowPll as error:
            reason = str(error)
            break
        except ToolFailed as failure:
            # Whether an iCE40's pins let its PLL be used shows when nextpnr packs the cells.
            if not (found := re.search(r"ERROR: (.*PLL.*)", failure.output)):
                raise
            reason = f"nextpnr cannot use the PLL ({found[1]})"
    if core_mhz and not math.isclose(core_mhz, mhz):
        raise FrcdError(f"{reason}, and the oscillator has {mhz:g} MHz: leave out --core-mhz")
    log.warning("%s, so the core runs on the oscillator, at %g MHz", reason, mhz)
    return _attempt(design, board, baud, recipe, Clocks(mhz), tools)


def build(
    design: Design,
    board: str,
    *,
    baud: int,
    fixed: frozenset[str],
    native: bool,
    timeout: float,
    stored: bool = False,
    folder: Path | None = None,
    chosen: Mapping[str, Any] | None = None,
    core_mhz: float | None = None,
) -> Bitstream:
    """`fixed` names the settings that the user gave, and `chosen` holds those of the recipe.

    A `stored` design keeps its architecture and depth if it can. `folder` may hold its recipe.
    """
    platform, tools, problem = platform_named(board), Tools(native, timeout), ""
    device = device_of(platform)
    if core_mhz is not None and not 0 < core_mhz < math.inf:
        raise FrcdError(f"--core-mhz must be above 0, not {core_mhz:g}")
    if chosen and not device:
        raise FrcdError(f"--{next(iter(chosen))} is for boards with an ECP5 or an iCE40")
    found = stored_recipe(folder, design, device) if folder and device else None
    for candidate in _candidates(design, platform, fixed, stored):
        core = f"the {candidate.form.arch} core of depth {candidate.form.logic_depth}"
        if problem:
            log.warning("%s; trying %s", problem, core)
        recipe = None
        if device:
            own = found if candidate == design.changed(interface="raw") else None
            recipe = replace(own or default_recipe(candidate, device.family), **chosen or {})
        try:
            return _with_best_clock(candidate, board, baud, recipe, core_mhz, tools)
        except DoesNotFit as error:
            problem = f"{core}: {error}"
    raise DoesNotFit(f"{board}: {problem}; {advice(candidate, None)}")


def _load(platform: Any, folder: Path) -> None:
    try:
        platform.toolchain_program(LocalBuildProducts(folder), NAME)
    except subprocess.CalledProcessError:
        if not (revision := later_revision(platform)):
            raise
        log.warning("trying the cable of the board's later revision, %s", revision)
        loader = os.getenv("OPENFPGALOADER", "openFPGALoader")
        subprocess.run([loader, "-b", revision, "-m", folder.resolve() / f"{NAME}.bit"], check=True)


def program(board: str, folder: Path) -> None:
    """Load the bitstream in `folder` with the board's own loader."""
    try:
        _load(platform_named(board), folder)
    except FileNotFoundError as error:
        ours = Path(error.filename).name.startswith(NAME)
        cure = "which the build did not make" if ours else "which is not installed"
        raise FrcdError(
            f"the bitstream is in {folder}, but loading it needs {error.filename}, {cure}"
        ) from None
    except Exception as error:  # The board's own file runs here.
        raise FrcdError(f"the bitstream is in {folder}, but loading it failed: {error}") from None
