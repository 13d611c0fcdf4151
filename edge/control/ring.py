"""Rings are metered at their entrances, by the ring as a whole, and kept turning.

Slowing a ring lets as many in and fewer out, so yellow all the way round fills it. One red on a
full ring is worse: its queue is a crush, which closes the next signal back, and so on round.
"""

import math
from collections.abc import Sequence
from statistics import fmean

from edge.control.allowance import MOST_DENSITY
from edge.control.inputs import ObservedZone, SignalInputs
from edge.control.interlock import FLOWING_M_S, is_crush
from edge.crowd.states import State

FULL_SHARE = 0.85
"""Of the crowded limit, for the ring's mean. Its fullest zones then still earn their green."""
EASING_SHARE = 0.015
"""Reds at an entrance lengthen over this much below full, so that people join in small batches."""
MOST_AREA_M2 = 1e6
"""A reading that implies more is a fault, and must not overflow the mean."""
MOST_COUNTERFLOW = 0.1
GREEN_M_S = 0.55
"""Weidmann's speed at 2.17 /m². Green begins only well inside the limits that end it."""
GREEN_LOAD = 0.9
STILL_GREEN_LOAD = 0.97


def _flows(zone: ObservedZone, under_load: float, least_m_s: float) -> bool:
    """Speed is reliable only with a true calibration, which a reading with a local peak has."""
    reading = zone.reading
    if reading.peak_density is None or reading.speed is None or reading.counterflow is None:
        return False
    if reading.at_least:
        return False
    one_way = reading.counterflow <= MOST_COUNTERFLOW
    return zone.load < under_load and reading.speed >= least_m_s and one_way and not is_crush(zone)


def keeps_pace(inputs: SignalInputs, *, green: bool) -> bool:
    """Whether green is safe: the zone ahead flows and has room, and nobody arrives briskly."""
    ahead, behind = inputs.ahead, inputs.behind
    assert ahead is not None
    if behind is None or behind.reading.state is State.NORMAL:
        return False
    if inputs.held_at is not None or inputs.silent:
        return False
    limits = (STILL_GREEN_LOAD, FLOWING_M_S) if green else (GREEN_LOAD, GREEN_M_S)
    return _flows(ahead, *limits)


def can_be_stopped(inputs: SignalInputs) -> bool:
    """The zone ahead is crowded, and the one behind has room for a queue.

    Where that one is unknown, the rest of the ring speaks for it. Where all are, as when the broker
    is lost, a ring that is seen to turn is left turning.
    """
    assert inputs.ahead is not None
    others = [inputs.behind] if inputs.behind else inputs.ring
    states = {one.reading.state for one in others if one and one.zone != inputs.zone}
    turning = (inputs.ahead.reading.speed or 0.0) >= FLOWING_M_S
    return inputs.state is State.CROWDED and (states == {State.NORMAL} if states else not turning)


def _over_full(zones: Sequence[ObservedZone]) -> float:
    """The mean over their floor, as a share of the crowded limit. -inf where nobody counts."""
    over, areas_m2 = [], []
    for zone in zones:
        if (density := zone.reading.density) is not None:
            most = FULL_SHARE * zone.limits.crowded
            if zone.holds is not None:
                most = min(most, zone.per_m2(zone.holds) or most)
            over.append((min(density, MOST_DENSITY) - most) / zone.limits.crowded)
            areas_m2.append(min((zone.reading.count or 0.0) / (density or math.inf), MOST_AREA_M2))
    # The reading of an empty zone does not tell its area.
    usual_m2 = fmean([area for area in areas_m2 if area] or [1.0])
    return fmean(over, [area or usual_m2 for area in areas_m2]) if over else -math.inf


def why_full(inputs: SignalInputs, waited: float) -> str | None:
    """Why an entrance must hold people, if so. `waited` is the share of a long red that is past."""
    if not inputs.joins_ring:
        return None
    zones = [zone for zone in inputs.ring if zone is not None]
    for zone in (one for one in zones if one.zone != inputs.zone):
        if is_crush(zone):
            return f"{zone.zone}, on the ring, shows signs of a crush"
        if zone.reading.state is State.CROWDED:
            return f"{zone.zone}, on the ring, is crowded"
    if inputs.blind_crushes:
        return f"{inputs.blind_crushes[0]}, on the ring, was in a crush when last seen"
    return "the ring is nearly full" if _over_full(zones) > EASING_SHARE * (waited - 1) else None


def why_slow(inputs: SignalInputs) -> str | None:
    """Why an entrance may not show green, even for a batch into a zone that has room."""
    if inputs.joins_ring and None in inputs.ring:
        return "not all of the ring is seen"
    return why_full(inputs, 0.0)
