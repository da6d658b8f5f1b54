"""Everything that can be said about a graph and its decoder, with proofs apart from samples."""

from dataclasses import dataclass
from typing import Any

from frcd.gen.base import progress
from frcd.gen.codes.distance import Distance, distance, girth
from frcd.gen.codes.expansion import Expansion, timed_expansion
from frcd.gen.codes.theorem import Guarantee, best_guarantee
from frcd.gen.design.design import Design
from frcd.sim.search.radius import Radius, measure_radius

__all__ = ["Certificate", "certify"]


@dataclass(frozen=True)
class Certificate:
    girth: int | None
    distances: dict[str, Distance | None]
    """The distances of side A's code and of side B's: with one seed, of H and its transpose."""
    expansion: tuple[Expansion, Expansion]
    guarantee: Guarantee | None
    radius: Radius

    def as_json(self) -> dict[str, Any]:
        guarantee, radius = self.guarantee, self.radius
        theorem = guarantee and {
            key: value if isinstance(value, int) else str(value)
            for key, value in vars(guarantee).items()
        }
        distances = {
            key: d and {"exact": d.exact, "at_least": d.low, "at_most": d.high, "witness": d.word}
            for key, d in self.distances.items()
        }
        expansion = {
            name: [
                {"size": size, "loss": str(worst.loss), "witness": worst.vertices}
                for size in range(1, side.size + 1)
                for worst in [side.worst_up_to(size)]
            ]
            for name, side in zip(("bits", "checks"), self.expansion, strict=True)
        }
        return {
            "certified_radius": guarantee.radius if guarantee else 0,
            "theorem": theorem,
            "girth": self.girth,
            **distances,
            "expansion": expansion,
            "measured_radius": radius.at_least,
            "measured_radius_exact": radius.exact,
            "failing_error": radius.witness,
            "sampled_without_failure": radius.sampled,
        }


def certify(design: Design, seconds: float) -> Certificate:
    """Distances and expansion are those of the two sides that this kind of error meets."""
    code = design.code
    with progress.task("distance and expansion"):
        sides = {"distance": code.a, "transpose_distance": code.b}
        distances = {key: distance(side, 0.05 * seconds) for key, side in sides.items()}
        expansion = timed_expansion(code, 0.3 * seconds)
    # Theorem 1 is stated for one seed.
    guarantee = None if code.second else best_guarantee(code.graph, expansion)
    shortest = min(filter(None, map(girth, set(code.seeds))), default=None)
    radius = measure_radius(design, 0.6 * seconds)
    return Certificate(shortest, distances, expansion, guarantee, radius)
