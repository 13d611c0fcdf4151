"""Which arrow is lit at a fork: at most one, and it points to the open branch with most room.

An arrow invites people in, as a green does. So it goes out at once, whatever its least time, when
any zone of its branch is unknown, silent, crowded or in a crush, or when a signal on the branch is
silent, under a hold or closed for an evacuation. With no branch open, all are dark.

A branch that holds people at its entrance has no room: those sent to it would queue in the fork,
across the way of everyone else. It loses the arrow after the least time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from edge.control.inputs import ObservedZone
from edge.control.interlock import is_crush
from edge.crowd.states import State

OPEN_FOR_S = 5.0
"""A branch must stay open this long to get the arrow, so that a flickering view gets none."""
LEAST_LIT_S = 20.0
MARGIN = 0.2
"""Another branch takes the arrow only if its load is lower by this."""
ROOMY = 0.3
"""Loads under this are as good as each other."""
CLEAR = 0.2
"""Under this load, a branch takes the arrow back from one that is listed after it."""
HOLDING_LOAD = 0.25
LONG_WAIT_S = 120.0
"""An expected wait of this length counts as much as a full branch."""
MOST_LOAD = 50.0
"""A figure past this is a fault, and would take long to fade from the smoothed load."""
SMOOTHING_S = 5.0
"""Evens out the batches in which a metering signal lets people in."""
HELD = (0.3, 0.7)
"""A branch has no room from when `held` passes the higher, until it is back under the lower."""


@dataclass(frozen=True)
class BranchZone:
    """One zone of a branch."""

    zone: str
    seen: ObservedZone | None
    """None if it is unknown, or its node is silent."""
    holds: float | None = None


@dataclass(frozen=True)
class BranchSignal:
    """A signal that guards one of a branch's zones, or stands in one."""

    closed: str | None = None
    """Why nobody may be sent to it, if so."""
    holding: bool = False
    wait_s: float | None = None
    at_entrance: bool = False


@dataclass(frozen=True)
class Branch:
    """What is known now of the way to which one arrow points."""

    zones: Sequence[BranchZone]
    signals: Sequence[BranchSignal] = ()


@dataclass(frozen=True)
class OpenBranch:
    """What is remembered of a branch while it stays open."""

    since_s: float
    load: float
    held: float
    """The share of the last few seconds in which its entrance held people."""
    has_room: bool


@dataclass(frozen=True)
class ForkState:
    """Which arrow is lit, and all that the rule remembers."""

    time_s: float
    branches: tuple[OpenBranch | None, ...]
    lit: int | None = None
    lit_since_s: float = -math.inf


def why_closed(branch: Branch) -> str | None:
    for one in branch.zones:
        if one.seen is None or one.seen.reading.state is State.UNKNOWN:
            return f"{one.zone} is unknown"
        if is_crush(one.seen):
            return f"{one.zone} has signs of a crush"
        if one.seen.reading.state is State.CROWDED:
            return f"{one.zone} is crowded"
        if one.seen.reading.may_hide_crowd:
            return f"the view of {one.zone} may hide a crowd"
    return next((signal.closed for signal in branch.signals if signal.closed), None)


def _fullness(zone: BranchZone) -> float:
    assert zone.seen is not None
    reading, limits = zone.seen.reading, zone.seen.limits
    if reading.density is None:
        return zone.seen.load
    # Squared, since any group makes a patch of half the limit, and only a queue comes near it.
    patch = ((reading.peak_density or 0.0) / limits.peak_crowded) ** 2
    held = reading.count / zone.holds if reading.count and zone.holds else 0.0
    return max(reading.density / limits.crowded, patch, min(held, MOST_LOAD))


def load_of(branch: Branch) -> float:
    """About 1 for a full branch. The fullest zone has half the weight, since all must pass it."""
    zones = [_fullness(zone) for zone in branch.zones]
    holding = fmean([signal.holding for signal in branch.signals] or [0])
    wait_s = max((signal.wait_s or 0.0 for signal in branch.signals), default=0.0)
    waiting = min(wait_s / LONG_WAIT_S, MOST_LOAD)
    return (max(zones) + fmean(zones)) / 2 + HOLDING_LOAD * holding + waiting


def _followed(
    before: OpenBranch | None, branch: Branch, step_s: float, now_s: float
) -> OpenBranch | None:
    if why_closed(branch) is not None:
        return None
    load, held = load_of(branch), float(any(s.holding and s.at_entrance for s in branch.signals))
    if before is None:
        return OpenBranch(now_s, load, held, has_room=not held)
    kept = max(0.0, 1 - step_s / SMOOTHING_S)
    load, held = load + kept * (before.load - load), held + kept * (before.held - held)
    return OpenBranch(before.since_s, load, held, has_room=held < HELD[before.has_room])


def _chosen(loads: dict[int, float], lit: int | None) -> int | None:
    """`loads` has the branches that may get the arrow."""
    best = min(loads, key=lambda index: max(loads[index], ROOMY), default=None)
    if best is None or lit is None or lit not in loads:
        return best
    if max(loads[best], ROOMY) + MARGIN < loads[lit]:
        return best
    return next(index for index in loads if index == lit or loads[index] < CLEAR)


def point(state: ForkState, branches: Sequence[Branch], now_s: float) -> ForkState:
    """One decision for one fork. Branches are in the order of preference."""
    followed = tuple(
        _followed(before, branch, now_s - state.time_s, now_s)
        for before, branch in zip(state.branches, branches, strict=True)
    )
    lit = state.lit
    if lit is not None and followed[lit] and now_s - state.lit_since_s < LEAST_LIT_S:
        return ForkState(now_s, followed, lit, state.lit_since_s)
    loads = {
        index: branch.load
        for index, branch in enumerate(followed)
        if branch is not None and branch.has_room and now_s - branch.since_s >= OPEN_FOR_S
    }
    lit = _chosen(loads, lit)
    return ForkState(now_s, followed, lit, state.lit_since_s if lit == state.lit else now_s)
