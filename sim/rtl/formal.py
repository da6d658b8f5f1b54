"""Formal proofs about a core's Verilog, for every input and every pattern of stalls and resets."""

from collections.abc import Sequence
from pathlib import Path

from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.sim.rtl.prover import prove
from frcd.sim.rtl.report import Check, Report

__all__ = ["PROPERTIES", "run_proofs"]

_HERE = Path(__file__).parent
_LITE = "lite_stable_while_stalled", "lite_one_answer_an_access", "lite_answers_in_time"
_CLOSED = "closed_never_changes"
PROPERTIES = (
    "stable_while_stalled",
    "one_result_a_frame",
    "worst_case_bound",
    "fixed_latency",
    "ok_means_cleared",
    "quiet_in_reset",
    _CLOSED,
    *_LITE,
)

# Past these sizes, in syndrome bits, the prover is not expected to finish.
_SOUNDNESS_BITS = 48
_FOLDED_BITS = 48
# Nor past so many cycles for a window.
_WINDOW_CYCLES = 5000
# Nor with a deeper queue, each bit of which is a register to the prover.
_QUEUE = 256
# An accurate core's data reaches its control only through these signals. The proofs let them take
# any values at all, which covers every syndrome and leaves the arithmetic out. A name with two
# underscores is that of a value on the way to such a signal.
_FREE = ("*decides_* w:*decides_*__* %d",)
# A windowed core's handshakes hold whenever its units say that they are done.
_DONE = (
    "*.min_sum.search.done",
    "*.commit_faults.done",
    "*.product.first_done",
    "*.product.lines_done",
)


def _residual(design: Design) -> str:
    """Verilog for the syndrome plus the check matrix times the correction."""
    return "".join(
        f"assign residual[{check}] = syndrome[{check}]"
        + "".join(f" ^ out_data[{qubit}]" for qubit in qubits)
        + ";\n"
        for check, qubits in enumerate(design.code.check_matrix().tolil().rows)
    )


def _left_out(design: Design, ports: Ports) -> dict[str, str]:
    """Properties that do not apply to this design, with the reason."""
    reasons, stalls = {}, "out_ready" in ports.pins
    if not stalls:
        reasons["stable_while_stalled"] = "this core never stalls"
    if not design.form.has_packets:
        reasons["quiet_in_reset"] = "for AXI cores"
    if ports.streams.varies:
        reasons["fixed_latency"] = "this core's time varies, up to its worst case"
    if "out_closed" not in ports.pins:
        reasons[_CLOSED] = "for raw cores with --stream"
    if not ports.lite:
        reasons |= dict.fromkeys(_LITE, "for cores with --loadable-priors")
    layout = hardware.layout(design)
    if isinstance(layout, WindowedLayout) and layout.remembers_lines:
        reasons["worst_case_bound"] = "not for a line stage that remembers earlier windows"
    if stalls or design.output != "correction" or design.rounds > 1:
        reasons["ok_means_cleared"] = "for raw pipelined cores that give one round's correction"
    elif design.code.syndrome_bits > _SOUNDNESS_BITS:
        reasons["ok_means_cleared"] = f"for codes of at most {_SOUNDNESS_BITS} syndrome bits"
    return reasons


def _probes(design: Design) -> str:
    """Verilog for what the proofs must see within a windowed core, or constants for another."""
    if not design.windowed:
        return "wire admits = 0, shows = 0, has_room = 1;\n"
    wrappers = design.form.loadable_priors + (design.readout is not None)
    path = "core" + ".axis.core" * design.form.has_packets + ".decoder" * wrappers
    window = design.network.window
    widths = {"event_ring.admit": 1, "output.valid": 1, "min_sum.search.held": window.bit_length()}
    admits, shows, held = (f"\\{path}.{name} " for name in widths)
    lines = [f"(* hierconn *) wire [{n - 1}:0] \\{path}.{name} ;" for name, n in widths.items()]
    lines.append(f"wire admits = {admits}, shows = {shows}, has_room = {held} < {window};")
    return "\n".join(lines) + "\n"


def _check_size(design: Design) -> None:
    if design.stalls and design.checks > _FOLDED_BITS:
        raise FrcdError(
            f"proofs of folded and accurate cores need at most {_FOLDED_BITS} syndrome bits: "
            "try the example hamming58, or a smaller circuit"
        )
    if design.windowed and design.form.queue > _QUEUE:
        raise FrcdError(
            f"proofs need a queue of at most {_QUEUE} rounds, and this core's holds "
            f"{design.form.queue:,}: try --queue 4"
        )
    if (cycles := _working(design)) > _WINDOW_CYCLES:
        raise FrcdError(
            f"a window of this core may take {cycles:,} cycles, and proofs need at most "
            f"{_WINDOW_CYCLES:,}: try --budget 2 and a shorter --window"
        )


def _working(design: Design) -> int:
    layout = hardware.layout(design)
    return layout.working if isinstance(layout, WindowedLayout) else 0


def run_proofs(
    design: Design, verilog: str, *, timeout: float = 600, only: Sequence[str] = PROPERTIES
) -> Report:
    """A property that is still undecided after `timeout` seconds counts as a failure."""
    _check_size(design)
    ports, top = Ports(design), f"{design.form.name}_properties"
    left_out, working = _left_out(design, ports), _working(design)
    macros = {
        "HARNESS": top,
        "PACKETS": int(design.form.has_packets),
        "DMA": int("in_keep" in ports.pins),
        "BATCH": int("in_keep" in ports.pins and design.form.dma_batch),
        "WORKING": working,
        "CAPACITY": design.form.queue * design.windowed,
    } | ({} if "ok_means_cleared" in left_out else {"SOUNDNESS": 1})
    files = {
        "macros.v": ports.macros() + "".join(f"`define {k} {v}\n" for k, v in macros.items()),
        "properties.v": (_HERE / "properties.v").read_text(),
        "core.v": verilog,
        "core.vh": ports.instance(),
        "lite.vh": (_HERE / "lite.v").read_text(),
        "probes.vh": _probes(design),
        "residual.vh": "" if "ok_means_cleared" in left_out else _residual(design),
    }
    with progress.task("proving"):
        wanted = [name for name in only if name not in left_out]
        free = _FREE if ports.streams.varies else ()
        # A step or a confidence stands still only because the units have really finished.
        uncut = ["stable_while_stalled"] * bool(design.graph or design.gives_confidence)
        whole = [name for name in wanted if not working or name in uncut]
        verdicts = prove(files, top, whole, timeout=timeout, free=free) if whole else {}
        if rest := [name for name in wanted if name not in whole]:
            verdicts |= prove(files, top, rest, timeout=timeout, free=(*free, *_DONE))
        if working and verdicts.get("worst_case_bound") == "proved":
            files["properties.v"] = (_HERE / "window.v").read_text()
            (verdicts["worst_case_bound"],) = prove(
                files, top, ["window_in_time"], timeout=timeout, free=free, cycles=working + 1
            ).values()
    failures = {
        "refuted": "the prover found a counterexample",
        "undecided": f"undecided after {timeout:g} s: raise --timeout or use a smaller design",
    }
    checks = [Check(name, failures.get(verdict), verdict) for name, verdict in verdicts.items()]
    skipped = (p for p in only if p in left_out and (p not in _LITE or design.circuit))
    skipped = (p for p in skipped if p != _CLOSED or design.program)
    return Report(checks + [Check(p, None, left_out[p], skipped=True) for p in skipped])
