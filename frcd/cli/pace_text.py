"""What the commands say of a core that is given a round at a fixed period."""

import logging
from collections.abc import Mapping
from typing import Any

from frcd.gen.design.design import Design

__all__ = ["note_pace", "pace_text"]

log = logging.getLogger(__name__)

_SHOTS_FOR_P99 = 1000


def note_pace(design: Design, times: Mapping[str, Any], counts: Mapping[str, int]) -> None:
    """Say what the times of `frcd decode` do not show. `counts` are those of its shots."""
    if not counts["shots"]:
        return
    if times["estimated"]:
        log.warning("the times are the model's estimates: --backend verilator measures them")
    if counts.get("fallback"):
        log.warning("the times are the core's, and leave out those of the fallback")
    if counts["shots"] < _SHOTS_FOR_P99:
        log.warning(
            "%d shots are too few for the reaction's p99, which needs %d",
            *(counts["shots"], _SHOTS_FOR_P99),
        )
    if not times["keeps_up"]:
        log.warning(
            "the core cannot keep up: a round takes %s cycles, and one is due every %d. The "
            "reaction and the backlog grow with the length of the run",
            *(times["sustained_cycles_a_round"], times["round_period"]),
        )
    elif design.windowed and times["deepest_backlog"] > design.form.queue:
        log.warning(
            "the backlog reached %d rounds and the queue holds %d, so the source was held back: "
            "raise --queue",
            *(times["deepest_backlog"], design.form.queue),
        )


def pace_text(times: Mapping[str, Any]) -> str:
    if times["keeps_up"] is None:
        return "with no shots there are no times"
    reaction = ", ".join(f"{key} {value:,}" for key, value in times["reaction_cycles"].items())
    return (
        f"reaction in cycles: {reaction}\n"
        f"sustained cycles a round: {times['sustained_cycles_a_round']:,}, "
        f"deepest backlog in rounds: {times['deepest_backlog']:,}"
    )
