"""Which circuits the restart rules can decode: those that version 2 of the design file holds."""

from typing import Any

from frcd.gen.design.error_model import ErrorModel

__all__ = ["RESTART_ENDS", "suits_restart_rules"]

RESTART_ENDS = 2
"""The rounds at each end of a shot whose noise may differ from that of the others."""
_STRETCHES, _FAULTS = 32, 2**17


def suits_restart_rules(model: ErrorModel) -> bool:
    def in_order(places: Any, detectors: int) -> bool:
        ascending = None not in places and list(places) == sorted(places)
        return ascending and places[0] >= 0 and places[-1] < detectors

    return (
        model.is_steady_but_for(RESTART_ENDS)
        and len(model.stretches) <= _STRETCHES
        and len(model.faults) <= _FAULTS
        and all(fault.lights for fault in model.faults)
        and all(max(s.rates) < 0.5 and in_order(s.places, s.detectors) for s in model.stretches)
    )
