"""People inside the site, and entering and leaving it. Whoever passes three zones is one visitor.

Nodes count all of a zone's crossings together. Those over the site's own edge are found from the
links between zones, and from counting lines that lead to no other zone.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from edge.crowd.states import State
from edge.link.messages import StateMessage
from edge.site.settings import Site

TWO_WAY_COUNTERFLOW = 0.2
"""The share of people walking against the rest from which a path counts as two-way."""


@dataclass(frozen=True)
class Total:
    """A sum over zones. It is None where no zone gives a figure."""

    value: float | None
    at_least: bool
    """A zone that belongs in it is silent, unknown or partly hidden."""


@dataclass(frozen=True)
class SiteTotals:
    """The people in all zones, and those who cross the site's edge in a minute."""

    inside: Total
    in_per_min: Total
    out_per_min: Total


@dataclass(frozen=True)
class _Gate:
    """A zone that may touch the site's edge."""

    zone: str
    before: frozenset[str]
    after: frozenset[str]
    side_door: bool
    """It has a counting line to spare, beyond one for each of its neighbours."""

    def is_two_way(self, state: StateMessage | None) -> bool:
        against = state is not None and (state.counterflow or 0.0) >= TWO_WAY_COUNTERFLOW
        return against or not self.before.isdisjoint(self.after)


def _gates(site: Site) -> list[_Gate]:
    before = {zone.id: set(zone.upstream) for zone in site.zones}
    after: dict[str, set[str]] = {zone: set() for zone in before}
    for zone in site.zones:
        for other in zone.upstream:
            after[other].add(zone.id)
    for zone in site.zones:
        for other in {line.neighbour for line in zone.lines if line.neighbour}:
            if other not in before[zone.id] | after[zone.id]:  # no direction is given
                for links in (before, after):
                    links[zone.id].add(other)
                    links[other].add(zone.id)
    gates = []
    for zone in site.zones:
        feeding, fed = frozenset(before[zone.id]), frozenset(after[zone.id])
        named = [line.neighbour for line in zone.lines]
        side_door = named.count(None) > len((feeding | fed).difference(named))
        at_an_end = not feeding or not fed or len(feeding | fed) == 1
        if side_door or (at_an_end and not _is_closed(named, feeding | fed)):
            gates.append(_Gate(zone.id, feeding, fed, side_door))
    return gates


def _is_closed(named: list[str | None], neighbours: frozenset[str]) -> bool:
    """Each of the zone's lines is said to lead to another zone."""
    return bool(named) and bool(neighbours) and None not in named


def _figure(state: StateMessage | None, name: str) -> float | None:
    return None if state is None or state.state is State.UNKNOWN else getattr(state, name)


def _sum(parts: Iterable[float | None], hidden: bool) -> Total:
    figures = list(parts)
    known = [figure for figure in figures if figure is not None]
    return Total(sum(known) if known else None, hidden or len(known) < len(figures))


def _beyond(
    states: Mapping[str, StateMessage], zone: str, name: str, others: frozenset[str], theirs: str
) -> float | None:
    """The crossings that the zone's neighbours do not account for."""
    own = _figure(states.get(zone), name)
    passed = _sum((_figure(states.get(other), theirs) for other in others), hidden=False)
    return None if own is None or passed.at_least else max(0.0, own - (passed.value or 0.0))


class SiteCounter:
    """Adds up the zones' figures for the whole site."""

    def __init__(self, site: Site) -> None:
        self._zones, self._gates = [zone.id for zone in site.zones], _gates(site)

    def totals(self, states: Mapping[str, StateMessage]) -> SiteTotals:
        """`states` has the zones that are heard."""
        ins: list[float | None] = []
        outs: list[float | None] = []
        through: list[float | None] = []
        hidden = False
        for gate in self._gates:
            state, neighbours = states.get(gate.zone), len(gate.before | gate.after)
            hidden |= state is not None and state.at_least
            two_way = neighbours > 0 and gate.is_two_way(state)
            if two_way and neighbours == 1:
                each_way = _sum((_figure(state, n) for n in ("in_per_min", "out_per_min")), False)
                through.append(None if each_way.at_least else (each_way.value or 0.0) / 2)
            elif gate.side_door or not two_way:
                middle = bool(gate.before and gate.after)
                if middle or not gate.before:
                    ins.append(_beyond(states, gate.zone, "in_per_min", gate.before, "out_per_min"))
                if middle or not gate.after:
                    outs.append(_beyond(states, gate.zone, "out_per_min", gate.after, "in_per_min"))
        if through:
            self._share_out(_sum(through, hidden=False), states, ins, outs)
        counts = (_figure(states.get(zone), "count") for zone in self._zones)
        inside = _sum(counts, any(state.at_least for state in states.values()))
        return SiteTotals(inside, _sum(ins, hidden), _sum(outs, hidden))

    def _share_out(
        self,
        through: Total,
        states: Mapping[str, StateMessage],
        ins: list[float | None],
        outs: list[float | None],
    ) -> None:
        """Splits those who pass two-way gates by how fast the site fills, or else in half."""
        entering, leaving = (
            _sum((_figure(states.get(zone), name) for zone in self._zones), hidden=False)
            for name in ("in_per_min", "out_per_min")
        )
        filling = 0.0
        if not entering.at_least and not leaving.at_least:
            elsewhere = sum(filter(None, ins)) - sum(filter(None, outs))
            filling = (entering.value or 0.0) - (leaving.value or 0.0) - elsewhere
        if through.value is not None:
            ins.append(inward := min(through.value, max(0.0, (through.value + filling) / 2)))
            outs.append(through.value - inward)
        if through.at_least:
            ins.append(None)
            outs.append(None)
