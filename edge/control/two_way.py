"""Two-way paths: which signals stand inside one, and how the two at its ends take turns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from edge.control.sequencer import SignalState
from edge.crowd.states import Aspect
from edge.site.settings import Site

MOST_ZONES = 8
"""The ends of a longer path are too far apart to take turns."""
BOTH_WAYS = 0.2
"""The share of people who walk against the others, from which a zone is in use both ways."""
TURN_S = 8.0
"""Short, because the queue that waits is in the way of those who leave, and loses patience."""


@dataclass(frozen=True, order=True)
class Entrance:
    """A signal, as its neighbours know it."""

    node: str
    guards: str
    stands_in: tuple[str, ...]


@dataclass(frozen=True)
class OppositeEnd:
    """What is heard of the signal at the path's other end."""

    red: bool
    holding: bool
    goes_first: bool
    """It has the turn if both closed at the same moment."""


def all_signals(site: Site) -> Iterator[tuple[int, Entrance]]:
    """Each with its number on its node."""
    upstream = {zone.id: zone.upstream for zone in site.zones}
    for zone in site.zones:
        for number, light in enumerate(zone.lights):
            guards = light.guards or zone.id
            faced = (light.stands_in,) if light.stands_in else upstream[guards]
            yield number, Entrance(zone.id, guards, faced)


def entrances(site: Site) -> Mapping[str, Sequence[Entrance]]:
    """The signals that guard each zone."""
    found = defaultdict(list)
    for _, signal in all_signals(site):
        found[signal.guards].append(signal)
    return found


def is_inside(signal: Entrance, signals: Mapping[str, Sequence[Entrance]]) -> bool:
    """Every zone that it faces has a signal for those who come back from the one that it guards."""
    return bool(signal.stands_in) and all(
        any(signal.guards in other.stands_in for other in signals.get(zone, ()))
        for zone in signal.stands_in
    )


def opposite(signal: Entrance, signals: Mapping[str, Sequence[Entrance]]) -> Entrance | None:
    """The other way in, where a zone or a row of two-way zones has just two.

    It may prove to be a merge. Only people seen walking both ways tell the two apart.
    """
    path, ends = [signal.guards], []
    for zone in path:
        for one in signals[zone]:
            if not is_inside(one, signals):
                ends.append(one)
            elif len(path) <= MOST_ZONES:
                path += [faced for faced in one.stands_in if faced not in path]
    # Two signals that face the same zone and no other are one way in, whichever nodes drive them.
    twin = signal.stands_in if len(signal.stands_in) == 1 else None
    others = [one for one in ends if one != signal and one.stands_in != twin]
    return others[0] if len(ends) == 2 and len(others) == 1 and len(path) <= MOST_ZONES else None


def must_wait(other: OppositeEnd, other_red_s: float, signal: SignalState, now_s: float) -> bool:
    """Whether it is the other end's turn. `other_red_s` is for how long that has been red."""
    shown_s = now_s - signal.since_s
    if other_red_s > 3 * TURN_S:  # it is held for some other reason, and takes no turn
        return False
    if signal.aspect is not Aspect.RED:
        return other_red_s >= TURN_S or (not other.red and other.goes_first)
    if shown_s >= 2 * TURN_S:  # the other end is not keeping to turns
        return False
    if not other.red:
        return other.holding
    tie = abs(other_red_s - shown_s) < 1.5
    return other.goes_first if tie else other_red_s > shown_s
