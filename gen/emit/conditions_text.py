"""A design's conditional priors in words, for `frcd info` and the data sheet."""

from typing import Any

from frcd.gen.design.design import Design
from frcd.gen.design.soft import gaussian_of

__all__ = ["conditions_facts", "readout_summary"]

_SKIPPING = (
    "accuracy, since a Y error shows in both bases. With --detectors all, a surface code fails "
    "about half as often, and a quantum LDPC code several times less often. Each window then takes "
    "two passes or more, and the core more block RAM"
)


def readout_summary(soft: tuple[float, ...]) -> str:
    """The readout that frcd takes these levels to come from, where it samples shots."""
    if not (gaussian := gaussian_of(soft)):
        return "levels that cause about equally many misreadings, as no Gaussian readout fits them"
    bounds = ", ".join(f"{bound / gaussian.mean:.3g}" for bound in gaussian.bounds)
    return (
        f"a Gaussian readout that errs at {100 * gaussian.error:.2g} %. With signals of 1 and -1, "
        f"its levels change at sizes of {bounds}, from the least sure to the surest"
    )


def conditions_facts(design: Design) -> tuple[dict[str, Any], dict[str, object]]:
    """The same facts twice: with the keys of `--json`, and with labels for people."""
    assert design.circuit
    text: dict[str, object] = {}
    if "other_basis" in dict(design.circuit.skipped):
        text["skipping a basis costs"] = _SKIPPING
    if not (split := design.split):
        return {}, text
    bases = [
        {"checks": len(checks), "faults": len(faults), "committed": committed}
        for checks, faults, committed in split.bases
    ]
    if len(bases) > 1:
        sizes = (f"{each['checks']:,} checks with {each['faults']:,} faults" for each in bases)
        text["bases"] = f"{', and '.join(sizes)}, in up to {design.network.settings.passes} passes"
    if split.heralds:
        text["heralds"] = f"{len(split.heralds):,} a round" + ", with the levels'" * bool(
            design.soft
        )
    if design.soft:
        chances = ", ".join(f"{chance:g}" for chance in design.soft)
        text |= {"levels": f"misread at {chances}", "sampled from": readout_summary(design.soft)}
    return {"bases": bases, "heralds_a_round": len(split.heralds)}, text
