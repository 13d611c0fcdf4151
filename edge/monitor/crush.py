"""Knows a crush as the interlock does, and raises an alarm for one that only its density shows."""

import time
from collections.abc import Callable
from dataclasses import replace

from edge.control.inputs import ObservedZone
from edge.control.interlock import CALM_SEEN_S, CRUSH_MEAN, CRUSH_PEAK, is_crush
from edge.crowd.levels import Limits
from edge.crowd.states import State
from edge.link.inbox import ReceivedState
from edge.link.messages import StateMessage
from edge.monitor.alarm_codes import CRUSH_DENSITY
from edge.monitor.alarms import AlarmList
from edge.monitor.node_run import MOST_STEP_S
from edge.site.settings import Site

RAISE_AFTER_S = 1.0
"""So that one wild reading sounds no alarm."""


def shows_crush(state: StateMessage, limits: Limits, *, by_density: bool = False) -> bool | None:
    """None while the zone is not seen well enough to say."""
    if state.state is State.UNKNOWN:
        return None
    if (  # nearly every message ends here, which matters at 3,000 a second
        not (state.warnings or state.at_least or state.density is None)
        and state.density < min(CRUSH_MEAN, limits.crowded)
        and (state.peak_density or 0.0) < min(CRUSH_PEAK, limits.peak_crowded)
    ):
        return False
    reading = ReceivedState(state, 0.0).reading
    if by_density:
        reading = replace(reading, warnings=frozenset())
    if is_crush(ObservedZone(state.zone, reading, limits)):
        return True
    return None if reading.may_hide_crowd else False


class CrushWatch:
    """Raises `crush-density`. Only a view of the zone without the crush, or `forget`, clears it."""

    def __init__(
        self, site: Site, alarms: AlarmList, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._alarms, self._clock = alarms, clock
        self._limits = {zone.id: site.limits_of(zone) for zone in site.zones}
        self._seen: dict[str, tuple[bool, float, float]] = {}
        """Whether the zone was last seen in a crush, for how long, and when."""

    def note_state(self, state: StateMessage, *, contested: bool = False) -> None:
        """Of two nodes for one zone, either is believed about a crush, and neither about room."""
        zone, now_s = state.zone, self._clock()
        crush = shows_crush(state, self._limits[zone], by_density=True)
        if crush is None or (contested and not crush):
            return
        before, for_s, then_s = self._seen.get(zone, (None, 0.0, now_s))
        for_s = for_s + min(MOST_STEP_S, now_s - then_s) if crush is before else 0.0
        self._seen[zone] = crush, for_s, now_s
        if for_s >= (RAISE_AFTER_S if crush else CALM_SEEN_S):
            self._alarms.set(zone, CRUSH_DENSITY, state.reason if crush else None)

    def forget(self, zone: str, state: StateMessage | None) -> None:
        """An operator has seen that there is room. That counts only where no camera can say."""
        if state is None or shows_crush(state, self._limits[zone]) is None:
            self._seen.pop(zone, None)
            self._alarms.set(zone, CRUSH_DENSITY, None)
