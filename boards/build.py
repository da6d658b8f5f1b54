"""From a design to a bitstream that meets timing, through amaranth-boards."""

import logging
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth.build.run import BuildPlan, LocalBuildProducts

from frcd.boards.devices import ICE40
from frcd.boards.flow import CONGESTED_LUTS, DoesNotFit, advice, is_congestion
from frcd.boards.platforms import bridge_baud, chip_of, platform_named
from frcd.boards.top import BoardTop, divisor_for, link_for
from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError, require
from frcd.gen.base.process import ToolFailed, ToolTimeout, find_tool, pip_tool, run, workspace
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import default_depth
from frcd.gen.emit import hardware

__all__ = ["Bitstream", "build", "program"]

log = logging.getLogger(__name__)

_NAME = "top"
_BITSTREAMS = tuple(_NAME + end for end in (".bit", ".bin", ".fs", ".svf", ".sof", ".rbf", ".jed"))
# With them go the timing report, and all else that a board's loader reads.
_PRODUCTS = (*_BITSTREAMS, f"{_NAME}.tim", f"{_NAME}*.cfg", f"{_NAME}*.openocd")
_FROM_PIP = ("yosys", "nextpnr-ecp5", "ecppack", "nextpnr-ice40", "icepack")
_REGISTER_NS = 2


@dataclass(frozen=True)
class Bitstream:
    design: Design
    """As built: its architecture and logic depth suit the board."""
    files: dict[str, bytes]
    clock_mhz: float
    fmax_mhz: float | None
    """None with vendor tools, whose reports are not read."""

    @property
    def bitstream(self) -> str:
        return next(name for name in _BITSTREAMS if name in self.files)


def _candidates(design: Design, platform: Any, fixed: frozenset[str]) -> Iterator[Design]:
    """Designs to try, fastest first. Settings in `fixed` were given by the user."""
    chip = chip_of(platform)
    room = min(CONGESTED_LUTS, chip.luts // 3) if chip.luts else CONGESTED_LUTS
    arches = [design.form.arch]
    if design.form.arch == "pipelined" and "arch" not in fixed:
        arches = ["pipelined", "folded"] if hardware.estimate_luts(design) <= room else ["folded"]
        if not chip.luts:
            log.warning("the size of the %s is unknown: trying the %s core", chip.part, arches[0])
    levels = int((1e9 / platform.default_clk_frequency - _REGISTER_NS) / chip.level_ns)
    for arch in arches:
        depth = (
            design.form.logic_depth
            if arch == design.form.arch
            else default_depth(arch, design.preset)
        )
        depth = design.form.logic_depth if "logic_depth" in fixed else min(depth, max(2, levels))
        yield design.changed(arch=arch, interface="raw", logic_depth=depth)


def _pip_command(name: str) -> str | None:
    """A shell command for a tool that pip provides."""
    if name in _FROM_PIP:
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


def _plan(design: Design, platform: Any, baud: int) -> BuildPlan:
    """The board top, its constraints and the script that builds it."""
    clock_mhz = platform.default_clk_frequency / 1e6
    divisor = divisor_for(platform.default_clk_frequency, baud, bridge_baud(platform))
    toolchain = getattr(platform, "toolchain", "")
    options: dict[str, Any] = {}
    if toolchain in ("Trellis", "Apicula"):
        options = {"synth_opts": "-nowidelut", "nextpnr_opts": f"--freq {clock_mhz}"}
    if toolchain == "Apicula":
        # nextpnr finds hold violations at Gowin's block RAM, so memories are made of LUTs.
        options["synth_opts"] += " -nobram"
        options["script_after_read"] = "setattr -unset ram_style"
    if toolchain == "IceStorm":
        rest = "\n".join(ICE40.script(_NAME)[1:])
        options = {"synth_opts": "-run :map_ram", "script_after_synth": rest}
    platform.overrides = options | {"emit_src": False}
    top = BoardTop(link_for(design, divisor))
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return platform.prepare(top, _NAME)
    except Exception as error:  # The board's own file runs here.
        raise FrcdError(f"{type(platform).__name__} cannot prepare a build: {error!r}") from None


def _attempt(design: Design, board: str, baud: int, native: bool, timeout: float) -> Bitstream:
    platform = platform_named(board)
    clock_mhz = platform.default_clk_frequency / 1e6
    with workspace() as folder, progress.task(f"building the {design.form.arch} core for {board}"):
        env = _tools(folder, platform, native)
        plan = _plan(design, platform, baud)
        plan.extract(folder)
        try:
            run("the build", ["sh", f"{plan.script}.sh"], folder, env=env, timeout=timeout)
        except ToolTimeout:
            raise DoesNotFit(
                f"the {design.form.arch} core did not route in {timeout:g} s"
            ) from None
        except ToolFailed as failure:
            if missed := re.findall(r"([\d.]+) MHz \(FAIL", failure.output):
                raise DoesNotFit(
                    f"the {design.form.arch} core missed timing: {missed[-1]} MHz, and the board "
                    f"runs at {clock_mhz:g} MHz (a lower --logic-depth raises it)"
                ) from None
            if "Hold/min time violation" in failure.output:
                raise DoesNotFit(f"the {design.form.arch} core missed a hold time") from None
            if is_congestion(failure):
                raise DoesNotFit(f"the {design.form.arch} core does not fit or route") from None
            raise
        files = {p.name: p.read_bytes() for pattern in _PRODUCTS for p in folder.glob(pattern)}
    if files.keys().isdisjoint(_BITSTREAMS):
        raise FrcdError(f"the tools of {board} made no bitstream of a kind that frcd knows")
    rates = re.findall(rb"Max frequency for clock.*?: ([\d.]+) MHz", files.get(f"{_NAME}.tim", b""))
    if not rates:
        log.warning("frcd cannot read this toolchain's timing report: check the timing yourself")
    return Bitstream(design, files, clock_mhz, float(rates[-1]) if rates else None)


def build(
    design: Design, board: str, *, baud: int, fixed: frozenset[str], native: bool, timeout: float
) -> Bitstream:
    problem = None
    for candidate in _candidates(design, platform_named(board), fixed):
        if problem:
            log.warning("%s; trying the %s core", problem, candidate.form.arch)
        try:
            return _attempt(candidate, board, baud, native, timeout)
        except DoesNotFit as error:
            problem = error
    raise DoesNotFit(f"{board}: {problem}; {advice(candidate, None)}")


def program(board: str, folder: Path) -> None:
    """Load the bitstream in `folder` with the board's own loader."""
    try:
        platform_named(board).toolchain_program(LocalBuildProducts(folder), _NAME)
    except FileNotFoundError as error:
        ours = Path(error.filename).name.startswith(_NAME)
        cure = "which the build did not make" if ours else "which is not installed"
        raise FrcdError(
            f"the bitstream is in {folder}, but loading it needs {error.filename}, {cure}"
        ) from None
    except Exception as error:  # The board's own file runs here.
        raise FrcdError(f"the bitstream is in {folder}, but loading it failed: {error}") from None
