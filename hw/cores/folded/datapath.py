"""The datapath for one row a clock: what an instruction computes from the rows that it read."""

from typing import NamedTuple

from frcd.hw.cores.folded.instruction import Machine
from frcd.hw.cores.folded.lines import flip_chosen, layer_inputs, layers_of, solve, sweep_options
from frcd.hw.cores.folded.matcher import aligned_needs
from frcd.hw.cores.folded.memory import RAM_LEVELS
from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import ZERO, Matrix, Row, Stage
from frcd.hw.stages.find import threshold
from frcd.hw.stages.substitute import multiply

__all__ = ["Datapath"]


class _SideB(NamedTuple):
    changes: list[Row]
    """What the instruction adds to its row of X_B."""
    swept: Matrix
    surveyed: Matrix
    left: Matrix


class Datapath:
    """Input rows as attributes, and `outputs` by name."""

    def __init__(self, machine: Machine) -> None:
        self._machine, plan = machine, machine.plan

        def ports(name: str, count: int) -> list[Row]:
            return [Row(f"{name}{port}", plan.columns, RAM_LEVELS) for port in range(count)]

        self.syndrome = ports("syndrome", machine.syndrome_ports)
        self.flips = ports("flips", machine.flip_ports)
        self.frame = Row("frame", machine.frame_width, RAM_LEVELS)
        self.loaded = Row("loaded", plan.columns)
        self.gates = Row("gates", machine.gates.size)
        self.effects = Row("effects", machine.effects.size)
        layers = 1 if machine.serial_b else plan.peel_layers
        self.layers = layer_inputs(plan.b, layers if plan.inverse is None else 0)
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

        row = Matrix(stage, "bits", stage.split("bit", residual, plan.columns), 1)
        side_b = self._one_layer if machine.serial_b else self._all_layers
        changes, swept, surveyed, left = side_b(stage, row, gates["sweep"], *gates["solve"])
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
            joins = threshold(survey, plan.b, surveyed.rows, needs, f"aligned{index}_")
            outputs[f"aligned{index}"] = survey.join(f"aligned{index}", joins)
        if plan.observables and plan.a.logicals:
            stage = Stage("observe")
            frame = Matrix(stage, "bits", stage.split("bit", self.frame, plan.columns), 1)
            logicals = multiply(stage, "flip", plan.a.logicals.vectors, frame)
            outputs["observed"] = stage.join("flips", logicals.rows)
        return outputs

    def _all_layers(self, stage: Stage, row: Matrix, sweeps: list[Row], solves: Row) -> _SideB:
        plan = self._machine.plan
        flips, swept = flip_chosen(plan.b, row, sweep_options(plan, plan.b, row, sweeps))
        solved, left = solve(plan, plan.b, row, self.layers)
        if plan.observables and plan.inverse is not None:  # No logical lies on side B then.
            return _SideB(flips, swept, swept, left)
        kept = [stage.all(f"kept{i}", [x, solves]) for i, x in enumerate(solved.rows)]
        pairs = enumerate(zip(flips, kept, strict=True))
        return _SideB([stage.any(f"change{i}", pair) for i, pair in pairs], swept, swept, left)

    def _one_layer(self, stage: Stage, row: Matrix, sweeps: list[Row], solves: Row) -> _SideB:
        """A layer of substitution as one more kind of sweep, so that it adds few long wires."""
        plan, side = self._machine.plan, self._machine.plan.b
        if plan.keep_flagged:
            seen, layer = row, solve(plan, side, row, self.layers)[0].rows
        else:
            # Hide the checks that are not unique. A vertex that remains flips if it sees any lit.
            ((remaining, unique),) = layers_of(side, self.layers)
            hidden = [stage.all(f"hidden{c}", [solves], [u]) for c, u in enumerate(unique)]
            offers = [stage.all(f"offer{c}", [row.rows[c]], [h]) for c, h in enumerate(hidden)]
            seen = Matrix(stage, "offers", offers, 1)
            offered = threshold(stage, side, offers, [1] * side.size, "offered")
            layer = [stage.all(f"takes{v}", [remaining[v], x]) for v, x in enumerate(offered)]
        options = [*sweep_options(plan, side, seen, sweeps), (solves, layer)]
        flips, swept = flip_chosen(side, row, options)
        return _SideB(flips, swept, seen, swept)
