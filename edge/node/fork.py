"""Gathers what a node's arrows depend on, and says what they show."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from edge.control.arrows import (
    LONG_WAIT_S,
    Branch,
    BranchSignal,
    BranchZone,
    ForkState,
    point,
    why_closed,
)
from edge.control.inputs import ObservedZone
from edge.control.listening import signals_on
from edge.control.override import Action
from edge.crowd.reading import Reading
from edge.crowd.states import Aspect
from edge.lights.key_switch import KeyPosition
from edge.link.messages import ArrowReport, LightReport
from edge.site.settings import Site


@dataclass(frozen=True)
class NodeReport:
    """What one node has just said of its zone, its signals and its key switch."""

    reading: Reading
    lights: Sequence[LightReport]
    key_switch: str | None


class Fork:
    """Chooses which of a node's arrows is lit, from the reports of the nodes on its branches."""

    def __init__(self, site: Site, node: str, now_s: float) -> None:
        self._arrows = arrows = site.zone(node).arrows
        self._signals = [signals_on(site, arrow.leads_to) for arrow in arrows]
        self.listens_to = {zone for arrow in arrows for zone in arrow.leads_to}
        self.listens_to |= {other for signals in self._signals for other, _ in signals}
        everywhere = [z for z in self.listens_to if all(z in one.leads_to for one in arrows)]
        self._firsts = [next(z for z in one.leads_to if z not in everywhere) for one in arrows]
        self._zones = {zone: site.zone(zone) for zone in self.listens_to}
        self._limits = {name: site.limits_of(zone) for name, zone in self._zones.items()}
        self._state = ForkState(now_s, (None,) * len(arrows))
        self._closed: list[str | None] = [None] * len(arrows)

    @property
    def lit(self) -> int | None:
        return self._state.lit

    def update(self, hear: Callable[[str], NodeReport | None], now_s: float) -> None:
        heard = {zone: hear(zone) for zone in self.listens_to}
        branches = [
            Branch(
                [self._zone(zone, heard[zone]) for zone in arrow.leads_to],
                [self._signal(node, index, heard, first) for node, index in signals],
            )
            for arrow, signals, first in zip(self._arrows, self._signals, self._firsts, strict=True)
        ]
        self._state = point(self._state, branches, now_s)
        self._closed = [why_closed(branch) for branch in branches]

    def darken(self, reason: str) -> None:
        """In place of `update`. Each branch must then be seen open anew."""
        self._state = ForkState(self._state.time_s, (None,) * len(self._arrows))
        self._closed = [reason] * len(self._arrows)

    def reports(self) -> tuple[ArrowReport, ...]:
        return tuple(
            ArrowReport(leads_to=arrow.leads_to, lit=index == self.lit, reason=self._reason(index))
            for index, arrow in enumerate(self._arrows)
        )

    def _reason(self, index: int) -> str:
        if closed := self._closed[index]:
            return closed
        if index == self.lit:
            return "this way is chosen"
        if (branch := self._state.branches[index]) and not branch.has_room:
            return f"{self._firsts[index]} is nearly full; wait your turn"
        return "this way has only just opened" if self.lit is None else "another way is chosen"

    def _zone(self, zone: str, report: NodeReport | None) -> BranchZone:
        seen = ObservedZone(zone, report.reading, self._limits[zone]) if report else None
        return BranchZone(zone, seen, self._zones[zone].holds)

    def _signal(
        self, node: str, index: int, heard: Mapping[str, NodeReport | None], first: str
    ) -> BranchSignal:
        light, report = self._zones[node].lights[index], heard[node]
        guards = light.guards or node
        if report is None or index >= len(report.lights) or report.lights[index].guards != guards:
            return BranchSignal(f"no word from a signal before {guards}")
        shown = report.lights[index]
        if shown.override == Action.HOLD or report.key_switch == KeyPosition.HOLD:
            return BranchSignal(f"a signal before {guards} is under a hold")
        if shown.override == Action.EVACUATE and light.closed_in_evacuation:
            return BranchSignal(f"{guards} is closed for an evacuation")
        holding = shown.holding or shown.aspect is Aspect.RED
        unknown = shown.aspect is Aspect.RED and shown.wait_s is None
        wait_s = LONG_WAIT_S if unknown else shown.wait_s
        return BranchSignal(None, holding, wait_s, at_entrance=guards == first)
