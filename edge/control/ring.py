"""When a signal on a ring may show green for a semi-crowded zone.

Slowing a ring lets as many in and fewer out, so yellow all the way round fills it.
"""

from edge.control.inputs import ObservedZone, SignalInputs
from edge.control.interlock import FLOWING_M_S, is_crush
from edge.crowd.states import State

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
