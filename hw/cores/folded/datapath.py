"""The folded core's datapath: what one step computes from the rows that it read."""

from frcd.hw.cores.folded.step import Machine, aligned_needs
from frcd.hw.cores.unrolled import invert
from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import ZERO, Matrix, Row, Stage
from frcd.hw.stages.find import threshold
from frcd.hw.stages.peel import Layer
from frcd.hw.stages.substitute import add_flips, multiply, substitute
from frcd.hw.stages.sweep import sweep_flips

__all__ = ["Datapath"]

# A block RAM's output takes about as long as this many LUTs.
_RAM_LEVELS = 3


class Datapath:
    """Input rows as attributes, and `outputs` by name."""

    def __init__(self, machine: Machine) -> None:
        self._machine, plan = machine, machine.plan

        def ports(name: str, count: int) -> list[Row]:
            return [Row(f"{name}{port}", plan.columns, _RAM_LEVELS) for port in range(count)]

        self.syndrome = ports("syndrome", machine.syndrome_ports)
        self.flips = ports("flips", machine.flip_ports)
        self.frame = Row("frame", machine.frame_width, _RAM_LEVELS)
        self.loaded = Row("loaded", plan.columns)
        self.gates = Row("gates", machine.gates.size)
        self.effects = Row("effects", machine.effects.size)
        self.layers = [
            (Row(f"remaining{i}", plan.b.size, 0, True), Row(f"unique{i}", plan.columns, 0, True))
            for i in range(plan.peel_layers if plan.inverse is None else 0)
        ]
        self.outputs = self._logic()
        self.pipeline = Pipeline(list(self.outputs.values()), plan.logic_depth)

    def _logic(self) -> dict[str, Row]:
        machine, plan, stage = self._machine, self._machine.plan, Stage("row")
        bits = stage.split("gate", self.gates, self.gates.width)
        gates = {name: bits[f.offset : f.offset + f.width] for name, f in machine.gates}

        counter = Stage("count")
        enough = [
            counter.all(
                f"chosen{need}", [gate, counter.at_least(f"lit{need}", self.syndrome, need)]
            )
            for gate, need in zip(gates["count"], machine.counts, strict=False)
        ]
        counted = counter.any("counted", enough)
        residual = stage.xor("residual", [self.loaded, self.syndrome[0], *self.flips])
        flipped = stage.all("flipped", [counted, *gates["flip"]])
        copied = stage.all("copied", [residual, *gates["copy"]])

        # Within a row, side B is the same logic as in the unrolled core, one bit wide.
        row = Matrix(stage, "bits", stage.split("bit", residual, plan.columns), 1)
        flips_b, swept = self._sweep_row(row, gates["sweep"])
        solved, left = self._solve_row(row)
        kept = [stage.all(f"kept{i}", [x, *gates["solve"]]) for i, x in enumerate(solved.rows)]
        changes = [
            stage.any(f"change{i}", pair) for i, pair in enumerate(zip(flips_b, kept, strict=True))
        ]
        changes += [ZERO] * (machine.frame_width - plan.b.size)

        survey = Stage("survey")
        outputs = {
            "effects": self.effects,
            "syndrome": stage.join("swept", swept.rows),
            "flips": stage.any("flips", [flipped, copied]),
            "frame": stage.xor("frame", [self.frame, stage.join("changes", changes)]),
            "lit": survey.any("lit", swept.rows),
            "joins": survey.any_bit("joins", [counted]),
            "flagged": Stage("verdict").any("flagged", left.rows),
        }
        for index, needs in enumerate(aligned_needs(plan.b) if self.layers else ()):
            joins = threshold(survey, plan.b, swept.rows, needs, f"aligned{index}_")
            outputs[f"aligned{index}"] = survey.join(f"aligned{index}", joins)
        if plan.observables and plan.a.logicals:
            stage = Stage("observe")
            frame = Matrix(stage, "bits", stage.split("bit", self.frame, plan.columns), 1)
            logicals = multiply(stage, "flip", plan.a.logicals.vectors, frame)
            outputs["observed"] = stage.join("flips", logicals.rows)
        return outputs

    def _sweep_row(self, row: Matrix, gates: list[Row]) -> tuple[list[Row], Matrix]:
        side, chooser = self._machine.plan.b, Stage("sweep_b")
        options = [
            (gate, sweep_flips(Stage(f"sweep_b_rule{index}"), side, row, sweep).rows)
            for index, (gate, sweep) in enumerate(
                zip(gates, self._machine.row_sweeps, strict=False)
            )
        ]
        flips = [
            chooser.any(f"flips{v}", [chooser.all(f"chosen{v}", [g, f[v]]) for g, f in options])
            for v in range(len(side.checks_of))
        ]
        return flips, add_flips(chooser, side, row, flips)

    def _solve_row(self, row: Matrix) -> tuple[Matrix, Matrix]:
        plan, stage = self._machine.plan, Stage("matching_b")
        if plan.inverse is None:
            layers = [
                Layer(*(stage.split(f"{r.name}_", r, r.width) for r in pair))
                for pair in self.layers
            ]
            return substitute("substitute_b", plan.b, row, layers, exact=plan.keep_flagged)
        solved, left = invert(Stage("invert_b"), plan, row)
        if plan.observables:  # With full rank, no logical lies on side B.
            solved = Matrix(stage, "unused", [ZERO] * plan.b.size, 1)
        return solved, left
