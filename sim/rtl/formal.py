"""Formal proofs about a core's Verilog, for every input and every pattern of stalls and resets."""

from collections.abc import Sequence
from pathlib import Path

from frcd.gen.base import progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.sim.rtl.prover import Verdict, most_cycles, prove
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
# Nor past this many cycles for a window.
_WINDOW_CYCLES = 20_000
# A window of up to this many cycles is also proved whole, with no bound taken for any unit.
_WHOLE_CYCLES = 250
# Nor with a deeper queue, each bit of which is a register to the prover.
_QUEUE = 256
# An accurate core's data reaches its control only through these signals. The proofs let them take
# any values at all, which covers every syndrome and leaves the arithmetic out. A name with two
# underscores is that of a value on the way to such a signal.
_FREE = ("*decides_* w:*decides_*__* %d",)
# A windowed core's handshakes hold whenever its units say that they are done, and for any data.
_WITHIN = (
    *("*.search.engine.idle", "*.search.walk.busy", "*.syndrome.loaded", "*.passes.improves"),
    *("*.commit_faults.done", "*.triggers.done", "*.search.hinter.busy", "*.product.first_done"),
    *("*.frame.flips", "*.frame.cleared", "*.output.observed", "*.logical_frame.frame"),
)
# Only what stands on the outputs depends on the order of these units' work.
_SEARCHES = "*.min_sum.done", "*.product.lines_done"
_LAYERS = "*.threshold_layers.done", "*.threshold_layers.verdict"
# A window's time does not depend on the queue, nor on which answer is the best.
_AROUND_A_WINDOW = "*.event_ring.waits", "*.event_ring.closes", "*.passes.improves"
_NO_PROBES = "wire admits = 0, shows = 0, has_room = 1, in_order = 1;\n"
_CONDITIONAL = "proved, if each commit and each pass's triggers keep their own bounds"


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


class _Probes:
    """Verilog for what the proofs must see within a windowed core."""

    def __init__(self, design: Design) -> None:
        wrappers = design.form.loadable_priors + (design.readout is not None)
        self._path = "core" + ".axis.core" * design.form.has_packets + ".decoder" * wrappers
        self._window, self._lines = design.network.window, dict[str, None]()
        layout = hardware.layout(design)
        assert isinstance(layout, WindowedLayout)
        self._layout, self._layers = layout.min_sum, layout.plan.layers

    def _wire(self, name: str, most: int = 1) -> str:
        """A probe takes the place of its wire, so it must bring a register's first value along."""
        wire, bits = f"\\{self._path}.{name} ", most.bit_length()
        self._lines[f"(* hierconn, init = {bits}'h0 *) wire [{bits - 1}:0] {wire};"] = None
        return wire

    def _text(self, *lines: str) -> str:
        text, self._lines = "".join(f"{line}\n" for line in (*self._lines, *lines)), {}
        return text

    def handshakes(self) -> str:
        held = self._wire("min_sum.search.held", self._window)
        shape, in_order = [self._wire("min_sum.search.final"), held], "1"
        if self._layers:  # They are never ahead of the rounds that they have been given.
            ahead = self._wire("threshold_layers.ahead", self._layers.reach - 1)
            start, resumes = (
                self._wire(f"threshold_layers.{n}") for n in ("start", "task.resumes")
            )
            shape.append(f"{ahead} & {{8{{{start}}}}}")
            in_order = f"!{start} || !{resumes} || {ahead} < {held}"
        admits, shows = self._wire("event_ring.admit"), self._wire("output.valid")
        return self._text(
            f"wire admits = {admits}, shows = {shows};",
            f"wire has_room = {held} < {self._window}, in_order = {in_order};",
            f"wire [31:0] shape = {{{', '.join(shape)}}};",
        )

    def deadlines(self) -> str:
        """It sets `late` if a commit or the triggers of a pass take more than their bound."""
        commit, triggers, sizes = (
            self._layout.commit,
            self._layout.triggers,
            range(self._window + 1),
        )
        bounds = [commit.cycles(commit.most_clocks(rounds)) for rounds in sizes]
        units = {"commit_faults": (self._wire("min_sum.search.rounds", self._window), bounds)}
        if triggers:
            bounds = [triggers.cycles(held, 1, triggers.most_clocks(held)) for held in sizes]
            units["triggers"] = self._wire("min_sum.triggers.held", self._window), bounds
        lines = [f"wire [{len(units) - 1}:0] lates;", "wire late = |lates;"]
        for at, (unit, (rounds, bounds)) in enumerate(units.items()):
            start, done = (self._wire(f"min_sum.{unit}.{port}") for port in ("start", "done"))
            bound = "".join(f"{rounds} == {n} ? {each} : " for n, each in enumerate(bounds)) + "0"
            ports = f"clk, proof_awake && {start}, {done}, {bound}, lates[{at}]"
            lines.append(f"`DEADLINE #({max(bounds).bit_length()}) {unit} ({ports});")
        return self._text(*lines)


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


def _free(design: Design, name: str) -> tuple[str, ...]:
    """The signals that may take any values in the proof of that property."""
    if not design.windowed:
        return _FREE
    if name == "window_begins_well":
        return *_FREE, *_WITHIN, *_SEARCHES, *_AROUND_A_WINDOW
    # A step or a confidence stands still only because the units have really finished. A tie between
    # lines even shows by the time that a commit really takes.
    free: tuple[str, ...] = *_FREE, *_WITHIN, *_SEARCHES
    if name == "stable_while_stalled" and (design.graph or design.gives_confidence):
        free = _FREE if design.graph and design.gives_confidence else (*_FREE, *_WITHIN)
    elif not (design.program and design.readout):
        free += _LAYERS
    if not design.readout:
        return *free, "*.event_ring.closes"
    # A program shows its running sums as they close, so those must be the real ones.
    return *free, *["*.observed_total"] * (not design.program)


def _prove(design: Design, files: dict[str, str], top: str, name: str, timeout: float) -> Verdict:
    # The register port's properties depend on its words, which have far too many values to list.
    free, few_states = _free(design, name), design.windowed and name not in _LITE
    return prove(files, top, [name], timeout=timeout, free=free, few_states=few_states)[name]


def _window_in_time(design: Design, files: dict[str, str], top: str, timeout: float) -> Check:
    """The second half of a windowed core's `worst_case_bound`."""
    name, working = "worst_case_bound", _working(design)
    if (verdict := _prove(design, files, top, "window_begins_well", timeout)) != "proved":
        return _check(name, verdict, timeout)
    files = files | {"properties.v": (_HERE / "window.v").read_text()}
    files["deadlines.vh"] = _Probes(design).deadlines()
    if working <= _WHOLE_CYCLES:
        (verdict,) = prove(
            files, top, ["window_in_time"], timeout=timeout, free=_FREE, cycles=working + 1
        ).values()
        if verdict != "undecided":
            return _check(name, verdict, timeout)
    free = *_FREE, *_AROUND_A_WINDOW, "*.commit_faults.done", "*.triggers.done"
    most = most_cycles(files, top, "at_work", timeout=timeout, free=free)
    if most is None:
        return _check(name, "undecided", timeout)
    if most > working:
        failure = f"a window may take {most:,} cycles, and its bound is {working:,}"
        return Check(name, failure, "refuted")
    return Check(name, None, _CONDITIONAL)


def _check(name: str, verdict: Verdict, timeout: float) -> Check:
    failures = {
        "refuted": "the prover found a counterexample",
        "undecided": f"undecided after {timeout:g} s: raise --timeout or use a smaller design",
    }
    return Check(name, failures.get(verdict), verdict)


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
        "DEADLINE": f"{design.form.name}_deadline",
        "WORKING": working,
        "CAPACITY": design.form.queue * design.windowed,
    } | ({} if "ok_means_cleared" in left_out else {"SOUNDNESS": 1})
    files = {
        "macros.v": ports.macros() + "".join(f"`define {k} {v}\n" for k, v in macros.items()),
        "properties.v": (_HERE / "properties.v").read_text(),
        "core.v": verilog,
        "core.vh": ports.instance(),
        "lite.vh": (_HERE / "lite.v").read_text(),
        "probes.vh": _Probes(design).handshakes() if working else _NO_PROBES,
        "residual.vh": "" if "ok_means_cleared" in left_out else _residual(design),
    }
    with progress.task("proving"):
        wanted = [name for name in only if name not in left_out]
        verdicts = {name: _prove(design, files, top, name, timeout) for name in wanted}
        checks = {name: _check(name, verdict, timeout) for name, verdict in verdicts.items()}
        if working and verdicts.get("worst_case_bound") == "proved":
            checks["worst_case_bound"] = _window_in_time(design, files, top, timeout)
    skipped = (p for p in only if p in left_out and (p not in _LITE or design.circuit))
    skipped = (p for p in skipped if p != _CLOSED or design.program)
    return Report([*checks.values(), *(Check(p, None, left_out[p], skipped=True) for p in skipped)])
