"""One signal's controller: it gathers the inputs, asks for an aspect, and obeys the interlock."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

from edge.control import cascade, interlock, paper, two_way, waits
from edge.control.inputs import ObservedZone, SignalInputs
from edge.control.interlock import Hazard, InterlockState
from edge.control.override import Action, Override
from edge.control.placement import place
from edge.control.sequencer import Sequencer, SignalState
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, Aspect, State
from edge.site.settings import Light, Site


class HeardSignal(Protocol):
    """What a node says of one of its signals."""

    @property
    def guards(self) -> str: ...
    @property
    def stands_in(self) -> tuple[str, ...]: ...
    @property
    def holding(self) -> bool: ...
    @property
    def aspect(self) -> Aspect: ...
    @property
    def wait_s(self) -> float | None: ...


@dataclass(frozen=True)
class ZoneReport:
    """The fresh report from one zone's node."""

    reading: Reading
    holds: Mapping[str, str]
    """For each zone in which its signals hold people, the zone that they wait for."""
    signals: Sequence[HeardSignal] = ()

    @classmethod
    def of(cls, reading: Reading, signals: Sequence[HeardSignal]) -> Self:
        holds = {zone: one.guards for one in signals if one.holding for zone in one.stands_in}
        return cls(reading, holds, signals)


@dataclass(frozen=True)
class _Hold:
    node: str
    waiting_for: str
    heard_s: float


class SignalController:
    """Chooses one signal's aspect from the zones' reports and any override."""

    def __init__(self, site: Site, node: str, light: Light, now_s: float) -> None:
        self._place, self._light = place(site, node, light), light
        self.guards, self.stands_in = self._place.guards, self._place.stands_in
        timing, aspect = site.timing, Aspect(site.unknown_aspect)
        self._rules = Sequencer(
            timing.least_yellow_s, timing.least_red_s, timing.red_limit_s, aspect
        )
        self.state = InterlockState(SignalState(aspect, f"{self.guards} is unknown", now_s))
        self.inputs = SignalInputs(self.guards, None)
        """As of the last update."""
        self.override: Override | None = None
        self.wait_s: float | None = None
        """Until its red is expected to open, if that can be said."""
        self.releases = 0
        """Metered releases since the signal last opened for any other reason."""
        self._by_paper = site.controller == "paper"
        self._meter: cascade.Meter | None = None
        self._sample: paper.Sample | None = None
        self._last_hold: _Hold | None = None
        self._ring_crushes: set[str] = set()
        others = () if self._by_paper else (*self.stands_in, *self._place.at_exits)
        self._neighbours = tuple(dict.fromkeys((self.guards, *others)))
        self._own = two_way.Entrance(node, self.guards, self.stands_in)
        far_end = () if self._place.opposite is None else (self._place.opposite.node,)
        self.listens_to = tuple(dict.fromkeys((*self._neighbours, *self._place.ring, *far_end)))
        self._limits = {zone: site.limits_of(site.zone(zone)) for zone in self.listens_to}
        self._holds = {zone: site.zone(zone).holds for zone in self.listens_to}

    @property
    def signal(self) -> SignalState:
        return self.state.signal

    @signal.setter
    def signal(self, signal: SignalState) -> None:
        self.state = replace(self.state, signal=signal)

    @property
    def holding(self) -> bool:
        """A queue stands before the signal."""
        metering = self._meter is not None and self._meter.metering
        return metering or self.state.releasing or self.signal.aspect is Aspect.RED

    def red_too_long(self, now_s: float) -> bool:
        return self._rules.red_too_long(self.signal, now_s)

    def needs_force(self, action: Action) -> bool:
        return interlock.needs_force(self.state, self.inputs, action, self.override)

    def restore(
        self,
        hazard: Hazard,
        red_since_s: float | None,
        now_s: float,
        dismissed: frozenset[Alarm] = frozenset(),
    ) -> None:
        """Restores what an earlier run of the node knew, and its red if it had one."""
        self.state = replace(self.state, hazard=hazard, dismissed=dismissed)
        if red_since_s is not None:
            self.signal = SignalState(Aspect.RED, "red before the node restarted", red_since_s)
        if hazard is Hazard.CLOSED and not self._by_paper:
            restored_s = -math.inf if red_since_s is None else now_s
            self._meter = cascade.Meter(now_s, closed_s=now_s, restored_s=restored_s)

    @property
    def closed_blind(self) -> tuple[str, ...]:
        """The zones for which it holds people only by what was last seen of them."""
        own = self.inputs.ahead is None and self.state.hazard is not Hazard.NONE
        return (self.guards,) * own + self.inputs.blind_crushes

    def forget(self) -> None:
        self._ring_crushes -= set(self.inputs.blind_crushes)
        if self.inputs.ahead is None:
            self.state, self._meter = interlock.forgotten(self.state, self.inputs), None

    def update(
        self, hear: Callable[[str], ZoneReport | None], now_s: float, key: Override | None = None
    ) -> SignalState:
        """`key` is what the node's key switch orders. It comes before an operator's override."""
        self.inputs = inputs = self._inputs({zone: hear(zone) for zone in self.listens_to}, now_s)
        if self._by_paper:
            self._sample, asked = paper.decide(self._sample, inputs, now_s)
        else:
            self._meter, asked = cascade.decide(self._meter, inputs, self.signal, now_s)
        if self.override is not None and now_s >= self.override.until_s:
            self.override = None
        before, order = self.state, key or self.override
        self.state = interlock.step(before, inputs, asked, order, self._rules, now_s)
        self.wait_s = waits.expected_wait_s(
            self.state, self._meter, inputs, order, self._rules, now_s
        )
        if before.signal.aspect is Aspect.RED and self.signal.aspect is not Aspect.RED:
            self.releases = self.releases + 1 if self.state.releasing else 0
        elif self.state.hazard is Hazard.NONE:
            self.releases = 0
        return self.signal

    def _held_at(self, heard: Mapping[str, ZoneReport], now_s: float) -> str | None:
        """The zone that people in the guarded one are waiting for, if any.

        A hold is remembered after its node falls silent, because the queue is still there.
        """
        hold = self._last_hold
        if hold and (hold.node in heard or now_s - hold.heard_s > self._rules.red_limit_s):
            hold = None
        holders = (node for node, report in heard.items() if self.guards in report.holds)
        if (node := next(holders, None)) is not None:
            hold = _Hold(node, heard[node].holds[self.guards], now_s)
        self._last_hold = hold
        return hold.waiting_for if hold else None

    def _inputs(self, reports: Mapping[str, ZoneReport | None], now_s: float) -> SignalInputs:
        heard = {zone: report for zone, report in reports.items() if report is not None}
        known = {
            zone: ObservedZone(zone, report.reading, self._limits[zone], self._holds[zone])
            for zone, report in heard.items()
            if report.reading.state is not State.UNKNOWN
        }
        behind = (known[zone] for zone in self.stands_in if zone in known)
        own = heard.get(self.guards)
        return SignalInputs(
            self.guards,
            known.get(self.guards),
            max(behind, key=lambda zone: zone.load, default=None),
            self._held_at(heard, now_s),
            self._place.on_ring,
            self._place.joins_ring,
            tuple(zone for zone in self._neighbours if zone not in heard),
            tuple(map(known.get, self._place.ring)),
            own.reading.warnings if own else frozenset(),
            self._light.closed_in_evacuation,
            self._place.inside_two_way,
            self._opposite(heard),
            self._blind_crushes(known),
        )

    def _blind_crushes(self, known: Mapping[str, ObservedZone]) -> tuple[str, ...]:
        """An entrance remembers a crush anywhere on its ring, until that is seen to be over."""
        blind = []
        for name in self._place.ring if self._place.joins_ring else ():
            zone = known.get(name)
            if zone is not None and interlock.is_crush(zone):
                self._ring_crushes.add(name)
            elif zone is not None and not zone.reading.may_hide_crowd:
                self._ring_crushes.discard(name)
            elif name in self._ring_crushes and name != self.guards:
                blind.append(name)
        return tuple(blind)

    def _opposite(self, heard: Mapping[str, ZoneReport]) -> two_way.OppositeEnd | None:
        other = self._place.opposite
        for one in heard[other.node].signals if other and other.node in heard else ():
            if other and (one.guards, one.stands_in) == (other.guards, other.stands_in):
                return two_way.OppositeEnd(one.aspect is Aspect.RED, one.holding, other < self._own)
        return None
