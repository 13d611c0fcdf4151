"""How many people a zone may hold now.

The most is the site file's `holds`, or else a share of the crowded limit. Once a patch thickens, or
people are held at the zone's far end, the zone lets out all that it can, and that discharge is
learnt. The allowance then lets in as many as it, and a share more or fewer by the densest patch.
"""

import math
from dataclasses import dataclass

from edge.control.inputs import ObservedZone
from edge.control.interlock import LONGEST_STAY_S, flows_as_planned, is_crush
from edge.control.two_way import BOTH_WAYS

MOST_SHARE = 0.9
"""Of the crowded limit. It leaves room for those who pass during a yellow."""
QUEUE_SHARE = 0.69
"""For a zone that holds a queue, or whose densest patch cannot be seen: 1.5 /m² by default.
It needs the flows, without which a red gets no batches."""
TWO_WAY_SHARE = 0.5
"""Two streams lock each other at a density that one would carry."""
LEAST_SHARE = 0.14
"""A group that stands close together in an empty zone is no reason to close it."""

# Patches, as shares of `peak_crowded`.
TARGET_PATCH = 0.88
HELD_PATCH = 0.76
"""A tight queue is kept shallow. The room behind it is for those who go through a red."""
PLANNED_PATCH = 1.15
"""A wide door passes most with a queue before it, which `holds` has allowed for."""
WIDE_DOOR_PER_MIN = 240.0
"""People. At a narrower door such a queue only creeps, which is a sign of a crush."""
JAM_PATCH = 0.95
THICK_WITHIN = 0.12
"""A patch this near its target shows that the zone lets out all that it can."""

# Shares of the discharge.
GAIN = 2.0
"""Let in besides, for each `peak_crowded` that the patch is under its target."""
MOST_FEWER = 0.15
MOST_MORE_WHEN_HELD = 0.5

SLACK_S, DEBT_S = 3.0, 8.0
"""The allowance stays within this much discharge above the count, and below it."""
PATCH_MEMORY_S = 8.0
RISING_S, FALLING_S = 8.0, 25.0
"""The time constants with which the learnt discharge follows the outflow."""
FORGOTTEN_S = 60.0
"""After this long with no red and no thick patch."""
MOST_DENSITY = 20.0
"""People/m². A figure past this is a fault, and would take hours to fade from memory."""


@dataclass(frozen=True)
class Allowance:
    """What has been learnt of a zone. Amounts are people/m² of its floor, and those a second."""

    patch: float = 0.0
    """The densest patch of the last few seconds."""
    discharge: float = 0.0
    left: float | None = None
    """The zone's running total of the people who have left it."""
    learnt: float = math.inf
    jammed: bool = False
    """A jam has shown what the discharge is, so no more than that is let in."""
    counterflow: float = 0.0
    """The highest of the last minute or so, since people who are held show no direction."""

    def density(self, zone: ObservedZone, *, held: bool) -> float:
        """The mean density above which no more may enter."""
        most = MOST_SHARE * zone.limits.crowded
        if zone.holds is not None and (given := zone.per_m2(zone.holds)) is not None:
            most = min(given, most)
        elif (held or zone.reading.peak_density is None) and zone.reading.out_per_min is not None:
            most = QUEUE_SHARE * zone.limits.crowded
        if self.counterflow >= BOTH_WAYS:
            most = min(most, TWO_WAY_SHARE * zone.limits.crowded)
        return min(most, self.learnt)


def _gone(before: Allowance, zone: ObservedZone, step_s: float) -> float:
    """Those who have left since the last step, by the best figure that the reading has."""
    left = zone.reading.left
    if zone.reading.out_per_min is None:
        return before.discharge * step_s
    if left is None or before.left is None or left < before.left:
        return zone.outflow * step_s
    return zone.per_m2(left - before.left) or 0.0


def learn(
    before: Allowance, zone: ObservedZone, step_s: float, *, held: bool, open_s: float
) -> Allowance:
    """`held` says that people wait at the zone's far end. `open_s` is the time since a red."""
    density, peak, left = zone.reading.density or 0.0, zone.reading.peak_density, zone.reading.left
    density = min(density, MOST_DENSITY)
    counterflow = before.counterflow * (1 - step_s / FORGOTTEN_S)
    if density > (least := LEAST_SHARE * zone.limits.crowded):
        counterflow = max(counterflow, min(1.0, zone.reading.counterflow or 0.0))
    if peak is None:
        return Allowance(discharge=zone.outflow, counterflow=counterflow)
    patch = min(peak, MOST_DENSITY) / zone.limits.peak_crowded
    patch = max(patch, before.patch + (patch - before.patch) * step_s / PATCH_MEMORY_S)
    wide = (zone.reading.out_per_min or 0.0) >= WIDE_DOOR_PER_MIN
    planned = wide and flows_as_planned(zone) and not before.jammed
    room = (HELD_PATCH if held else PLANNED_PATCH if planned else TARGET_PATCH) - patch
    thick, free = held or room < THICK_WITHIN, before.learnt == math.inf
    # With no flows the discharge is never learnt, so the allowance's own reds would keep it low.
    no_flows = left is None and zone.reading.out_per_min is None
    if not thick and (free or no_flows or open_s > FORGOTTEN_S):
        return Allowance(patch, zone.outflow, left, counterflow=counterflow)
    change = (zone.outflow - before.discharge) * step_s
    change *= 1 / RISING_S if change > 0 else 1 / FALLING_S if thick else 0.0
    # Without this floor, a zone that was once blocked would never be allowed more.
    discharge = max(before.discharge + change, density / LONGEST_STAY_S)
    jammed = not held and (before.jammed or is_crush(zone) or (patch >= JAM_PATCH and not planned))
    most_more = MOST_MORE_WHEN_HELD if held else 0.0 if jammed else math.inf
    admitted = (1 + max(-MOST_FEWER, min(GAIN * room, most_more))) * discharge * step_s
    learnt = before.learnt + admitted - _gone(before, zone, step_s)
    slack = max(SLACK_S, 2 * step_s) * discharge
    if free:
        learnt = density + (room > 0) * SLACK_S * discharge / 2
    learnt = min(density + slack, max(density - DEBT_S * discharge, learnt))
    return Allowance(patch, discharge, left, max(least, learnt), jammed, counterflow)
