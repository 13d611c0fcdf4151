"""What a signal's controller and interlock know when they decide."""

from dataclasses import dataclass

from edge.control.two_way import OppositeEnd
from edge.crowd.levels import Limits
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, State

_LOADS = {State.NORMAL: 0.25, State.SEMI_CROWDED: 0.7, State.CROWDED: 1.25}
"""For a model that only names the state. It cannot tell full from a crush, so assume the crush."""
MOST_FLOW = 2.0
"""People/m² a second. No crowd comes near it, so more is a fault, and must not be learnt."""


@dataclass(frozen=True)
class ObservedZone:
    """A zone with a fresh reading."""

    zone: str
    reading: Reading
    limits: Limits
    holds: float | None = None
    """The people that the site file lets it hold."""

    def per_m2(self, people: float) -> float | None:
        """None where the reading does not tell the floor's area."""
        count, density = self.reading.count, self.reading.density
        return people * density / count if count and density else None

    @property
    def inflow(self) -> float:
        """People/m² a second. 0 if it is not measured."""
        return self._flow(self.reading.in_per_min)

    @property
    def outflow(self) -> float:
        return self._flow(self.reading.out_per_min)

    def _flow(self, per_min: float | None) -> float:
        return min(MOST_FLOW, self.per_m2((per_min or 0.0) / 60) or 0.0)

    @property
    def load(self) -> float:
        """The mean or the densest patch, whichever is worse. 1 is crowded."""
        if self.reading.density is None:
            return _LOADS[self.reading.state]
        patch = (self.reading.peak_density or 0.0) / self.limits.peak_crowded
        return max(self.reading.density / self.limits.crowded, patch)


@dataclass(frozen=True)
class SignalInputs:
    """The zones before and behind one signal, and its place in the site."""

    zone: str
    """The one that the signal guards."""
    ahead: ObservedZone | None
    """That zone, or None if it is unknown."""
    behind: ObservedZone | None = None
    """The fullest of the zones that the signal stands in."""
    held_at: str | None = None
    """The zone beyond, if people in the guarded one are being held before it."""
    on_ring: bool = False
    """All the people that this signal faces are on a one-way ring."""
    joins_ring: bool = False
    """The guarded zone is part of a ring, and this signal may face people who are not on it."""
    silent: tuple[str, ...] = ()
    """Neighbours that affect this signal, and from which there is no fresh message."""
    ring: tuple[ObservedZone | None, ...] = ()
    """With either, each zone of the ring, or None where it is unknown."""
    standing_warnings: frozenset[Alarm] = frozenset()
    """The guarded zone's warnings, even while it is unknown."""
    closed_in_evacuation: bool = False
    inside_two_way: bool = False
    """The people that this signal faces are already on a two-way path."""
    opposite: OppositeEnd | None = None
    """The only other way in, if there is one and it is heard."""
    blind_crushes: tuple[str, ...] = ()
    """With `joins_ring`, the ring's other zones that were in a crush and are not seen whole now."""

    @property
    def state(self) -> State:
        return State.UNKNOWN if self.ahead is None else self.ahead.reading.state
