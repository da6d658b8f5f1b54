"""The pictures that explain the decoder. All but the first are drawn from a real design."""

from collections.abc import Callable
from typing import Any

import numpy as np
import stim
from amaranth.sim import Simulator
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Rectangle
from pages import DOCS, Tables, design_of

from frcd.gen.codes.gf2 import parity, to_ints
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.program_circuit import program_circuit
from frcd.gen.store.source import load
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.pace import paced_model
from frcd.sim.compare.plots import new_figure, save_figure
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import WORK, Results

_PAPER, _MIN_SUM, _PLAIN, _MARK = "#fdf0d5", "#d9e8f5", "#eeeeee", "#c1440e"
_PROGRAM_NOISE, _PROGRAM_ROUNDS, _PROGRAM_SHOTS, _PERIOD = 0.002, 8, 20_000, 150


def _canvas(width: float, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    panel = figure.subplots()
    panel.set_axis_off()
    return figure, panel


def _decoder() -> Tables:
    figure, panel = _canvas(10, 4.2)

    def chain(title: str, y: float, boxes: list[tuple[str, str, str]]) -> None:
        panel.text(0, y + 1.15, title, weight="bold")
        for x, (name, note, colour) in zip(np.arange(len(boxes)) * 2, boxes, strict=True):
            panel.add_patch(FancyBboxPatch((x + 0.05, y), 1.55, 0.9, "round,pad=0.04", fc=colour))
            panel.text(x + 0.82, y + 0.68, name, ha="center", va="center")
            panel.text(x + 0.82, y + 0.28, note, ha="center", va="center", size=8)
            if x:
                panel.annotate(
                    "", (x, y + 0.45), (x - 0.36, y + 0.45), arrowprops={"arrowstyle": "->"}
                )

    one_round = [
        ("syndrome", "of a product code", _PLAIN),
        ("sweeps", "flip the plain errors\n(tuned)", _PAPER),
        ("support, find", "rows and columns\nthat may hold errors", _PAPER),
        ("peel, substitute", "solve within them", _PAPER),
        ("min-sum, lines", "only if checks stay lit\n(accurate)", _MIN_SUM),
        ("result", "correction or\nobservables, and ok", _PLAIN),
    ]
    rounds = [
        ("rounds", "detectors, or\nmeasurements", _PLAIN),
        ("threshold layers", "clear the easy rounds", _PAPER),
        ("min-sum", "a window, only where\nthey are stuck", _MIN_SUM),
        ("frame", "holds the commits,\nand follows the gates", _PLAIN),
        ("result", "each observable, as\nsoon as it has closed", _PLAIN),
    ]
    chain("One round: the paper's decoder goes first", 2.6, one_round)
    chain("A circuit: the paper's threshold layers go first", 0.7, rounds)
    back = {"arrowstyle": "->", "connectionstyle": "bar,fraction=-0.12"}
    panel.annotate("", (2.82, 0.66), (4.82, 0.66), arrowprops=back)
    panel.text(3.82, 0.12, "the layers go on after the window's stride", ha="center", size=8)
    panel.set(xlim=(-0.1, 11.8), ylim=(0, 4.1))
    save_figure(figure, DOCS / "decoder.png")
    return {}


def _window() -> Tables:
    design = design_of("hgp400", preset="accurate", rounds=20)
    network, engine = design.network, hardware.layout(design).engine
    figure, panel = _canvas(9, 3.2)
    for index in range(design.rounds):
        panel.text(index + 0.5, 0.15, index, ha="center", size=8)
    for row, start in enumerate(range(0, design.rounds - network.window + 1, network.stride)):
        final = start + network.window == design.rounds
        panel.text(-0.2, -row - 0.5, f"window {row}", ha="right", va="center")
        for index in range(network.window):
            colour = _MIN_SUM if final or index < network.stride else "white"
            panel.add_patch(Rectangle((start + index, -row - 0.9), 1, 0.8, fc=colour, ec="black"))
            label = f"{'AB'[index % engine.phases]}{engine.home(index)[1]}"
            panel.text(start + index + 0.5, -row - 0.5, label, ha="center", va="center", size=9)
    panel.text(-0.2, 0.15, "round", ha="right")
    notes = [
        "Shaded rounds are committed. The others are decoded again in the next window.",
        f"The number is the lane. Each clock updates one check in all {engine.lanes} lanes: first "
        "in the rounds A, and then in the rounds B.",
    ]
    panel.text(0, -3.25, "\n".join(notes), va="top", size=9)
    panel.set(xlim=(-2, design.rounds + 0.1), ylim=(-4, 0.5))
    save_figure(figure, DOCS / "window.png")
    return {}


def _steps() -> Tables:
    """Two errors of X_A and one of X_B, which the paper's decoder corrects."""
    design = design_of("hgp400", preset="paper", beta="2/3", layers=1, peel_layers=2)
    code, rng = design.code, np.random.default_rng(0)
    (seed, _), sizes = code.seeds, [np.prod(shape) for shape in code.qubit_shapes]
    matrix = seed.matrix
    while True:
        error = np.zeros((1, code.qubits), np.uint8)
        error[0, [*rng.integers(sizes[0], size=2), sizes[0] + rng.integers(sizes[1])]] = 1
        syndrome = parity(code.check_matrix(), error)
        x_a, x_b = code.blocks(error[0])
        w = syndrome.reshape(code.syndrome_shape)
        rows = w.any(axis=1) @ matrix.astype(int) > 2 / 3 * matrix.sum(axis=0)
        columns = matrix.astype(int) @ w.any(axis=0) > 2 / 3 * matrix.sum(axis=1)
        found = golden_model(design)(syndrome)
        if (found.data == error).all() and rows.sum() > x_a.any(axis=1).sum() == 2:
            break
    figure = Figure(figsize=(10.5, 3.5), dpi=110, layout="constrained")
    colours = ListedColormap(["white", _PAPER, "black", _MARK])
    pictures = [
        ("1. Support: the rows and\ncolumns of W that are lit", w, w.any(1)[:, None] | w.any(0), 2),
        (
            "2. Find: rows of X_A with most\nof their checks in those rows",
            0 * x_a,
            rows[:, None],
            3,
        ),
        ("and columns of X_B, likewise", 0 * x_b, columns, 3),
        ("3. Peel and substitute solve\nwithin those rows of X_A", x_a, rows[:, None], 3),
        ("and then those columns of X_B", x_b, columns, 3),
    ]
    widths = [ones.shape[1] for _, ones, _, _ in pictures]
    for panel, (title, ones, shaded, mark) in zip(
        figure.subplots(1, 5, width_ratios=widths), pictures, strict=True
    ):
        cells = np.where(ones, mark, np.broadcast_to(shaded, ones.shape))
        panel.pcolormesh(cells, cmap=colours, vmin=0, vmax=3, ec="#cccccc", linewidth=0.2)
        panel.set(aspect="equal", xticks=[], yticks=[], ylim=(len(cells), 0))
        panel.set_title(title, size=8)
    figure.get_layout_engine().set(w_pad=0.1)
    figure.set_size_inches(10.5, 2.8)
    save_figure(figure, DOCS / "steps.png")
    return {}


def _handshakes() -> Tables:
    """A shot goes through a small folded core, with one gap and one stall."""
    design = design_of("hamming58", arch="folded")
    core, seen = hardware.raw_core(design), []
    error = np.eye(design.code.qubits, dtype=np.uint8)[[9]]
    words = to_ints(Ports(design).pack(parity(design.code.check_matrix(), error))[0])
    names = ["in_valid", "in_ready", "in_syndrome", "out_valid", "out_ready", "out_data"]
    names += ["out_last", "out_ok"]

    async def bench(ctx: Any) -> None:
        await ctx.tick().until(core.in_ready)
        sent = shown = 0
        while not seen or not (seen[-1]["out_valid"] and seen[-1]["out_last"]):
            offers = sent < len(words) and len(seen) not in (0, 2)
            ctx.set(core.in_valid, offers)
            ctx.set(core.in_syndrome, words[sent] if offers else 0)
            ctx.set(core.out_ready, shown not in (1, 2))
            seen.append({name: ctx.get(getattr(core, name)) for name in names})
            sent, shown = sent + (offers and seen[-1]["in_ready"]), shown + seen[-1]["out_valid"]
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    busy = [at for at, now in enumerate(seen) if now["in_valid"] or now["out_valid"]]
    cycles = sorted({*busy, *(at - 1 for at in busy), *(at + 1 for at in busy[:-1])})
    figure, panel = _canvas(10, 3.9)
    for row, name in enumerate(["clk", *names]):
        panel.text(-0.3, -row + 0.3, name, ha="right", va="center", family="monospace")
        if name == "clk":
            xs = np.arange(2 * len(cycles) + 1) / 2
            panel.step(xs, 0.6 * (xs % 1 == 0), "k", where="post", linewidth=0.8)
        elif len(getattr(core, name)) == 1:
            levels = [0.6 * seen[at][name] - row for at in (*cycles, cycles[-1])]
            panel.step(range(len(levels)), levels, "C0", where="post")
        for x, at in enumerate(cycles if name in ("in_syndrome", "out_data") else ()):
            side = name.split("_")[0]
            if seen[at][f"{side}_valid"]:
                colour = _MIN_SUM if seen[at][f"{side}_ready"] else "white"
                panel.add_patch(Rectangle((x + 0.03, -row), 0.94, 0.6, fc=colour, ec="C0"))
                panel.text(x + 0.5, 0.28 - row, f"{seen[at][name]:02x}", ha="center", va="center")
    for x, at in enumerate(cycles):
        panel.text(x + 0.5, 0.85, at, ha="center", size=8)
        if x and at > cycles[x - 1] + 1:
            panel.plot([x, x], [0.7, -len(names) - 0.1], "--", color=_MARK)
    panel.text(
        0,
        -len(names) - 0.7,
        "A shaded word is taken at the edge that ends its cycle. The dashed line leaves out the "
        "cycles of decoding.",
        size=9,
    )
    panel.set(xlim=(-2.6, len(cycles) + 0.1), ylim=(-len(names) - 0.9, 1.2))
    save_figure(figure, DOCS / "handshakes.png")
    return {}


def _program_run() -> tuple[Design, Results]:
    """The tutorial's program at its round period, with the model's times."""
    circuit = program_circuit(design_of("toric50"), _PROGRAM_NOISE, _PROGRAM_ROUNDS, gates=False)
    design = load(stim.Circuit(circuit), {"stream": True}).design
    shots = Experiment(design).at_scale(1, _PROGRAM_SHOTS, np.random.default_rng(0)).shots
    return design, paced_model(design, golden_model(design), _PERIOD)(shots)


def _stream() -> Tables:
    """The first shot in which min-sum takes one window, and the core catches up before the end."""
    design, results = _program_run()
    windows, waits = results.work[:, :, WORK.index("held")] > 0, results.waits
    early = np.flatnonzero((results.closed < design.rounds - 1).all(axis=0))
    is_idle = (waits[:, 0] < _PERIOD) & (waits[:, -2] < _PERIOD)
    shot = np.flatnonzero((windows.sum(axis=1) == 1) & is_idle)[0]
    figure, (panel,) = new_figure(1)
    figure.set_size_inches(8, 3.8)
    due = np.arange(design.rounds) * _PERIOD
    answered = due + waits[shot]
    begun = np.maximum(due, [0, *answered[:-1]])
    kinds = [("threshold layers", ~windows[shot], "#e0a030"), ("min-sum", windows[shot], "C0")]
    panel.barh(np.arange(design.rounds), begun - due, left=due, color="#cccccc", label="queued")
    for label, own, colour in kinds:
        widths = (answered - begun)[own]
        panel.barh(np.flatnonzero(own), widths, left=begun[own], color=colour, label=label)
    closing = results.closed[shot, early[0]]
    panel.plot(answered[closing], closing, "*", ms=12, color=_MARK, label="the readout leaves")
    panel.set(xlabel=f"cycles; a round is due every {_PERIOD}", ylabel="round")
    panel.yaxis.get_major_locator().set_params(integer=True)
    panel.invert_yaxis()
    panel.legend(fontsize="small")
    save_figure(figure, DOCS / "stream.png")
    return {}


def _reaction() -> Tables:
    reactions = np.sort(_program_run()[1].waits[:, -1])
    figure, (panel,) = new_figure(1)
    panel.step(reactions, np.arange(len(reactions), 0, -1) / len(reactions))
    for label, value, style in (
        ("median", np.median(reactions), ":"),
        ("mean", reactions.mean(), "--"),
    ):
        panel.axvline(value, color=_MARK, linestyle=style, label=label)
    panel.set(xscale="log", yscale="log", xlabel="reaction, in cycles")
    panel.set(ylabel=f"share of {len(reactions):,} shots that take longer")
    panel.legend(fontsize="small")
    save_figure(figure, DOCS / "reaction.png")
    return {}


ROWS: dict[str, Callable[[], Tables]] = {
    f"picture{draw.__name__.replace('_', '-')}": draw
    for draw in (_decoder, _window, _steps, _handshakes, _stream, _reaction)
}
