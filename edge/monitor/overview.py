"""The whole site at one moment, in an answer that stays small however large the site is."""

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from edge.crowd.states import State
from edge.link.messages import LightReport, StateMessage
from edge.monitor.alarm_rows import AlarmRow
from edge.monitor.crush import shows_crush
from edge.monitor.groups import zone_groups
from edge.monitor.history import Row
from edge.monitor.suppressions import Suppression
from edge.monitor.totals import SiteTotals
from edge.monitor.translation import Translator
from edge.site.settings import Site

LEVELS = (
    "crush",
    "crowded",
    "stale",
    "unknown",
    "alarm",
    "semi-crowded",
    "out-of-service",
    "normal",
)
"""How much a zone needs attention, the most first."""
MOST_WORST = 8
MOST_ROWS = 200
MOST_NAMED = 60
"""Zones that are named in one row."""
_RANKS = {level: rank for rank, level in enumerate(LEVELS)}
_FIGURES = (
    *("density", "peak_density", "speed", "stage", "crowded_in_s", "count", "at_least"),
    *("floor_seen", "in_per_min", "out_per_min", "expected_per_min", "key_switch"),
)


@dataclass(frozen=True)
class Moment:
    """What is known of the site now, or was known at some time."""

    time: float
    states: Mapping[str, StateMessage]
    rows: Sequence[AlarmRow]
    totals: SiteTotals
    suppressions: Sequence[Suppression]
    node_facts: Callable[[str], Row] = field(default=lambda _: {})


@dataclass(frozen=True)
class Ranking:
    """The part of an overview that takes a pass over every zone, which all pages share."""

    moment: Moment
    levels: Mapping[str, str]
    shared: Row


class Overview:
    """Ranks a site's zones, and describes those that a page is showing."""

    def __init__(self, site: Site) -> None:
        self._limits = {zone.id: site.limits_of(zone) for zone in site.zones}
        self._groups = zone_groups(site)
        self._signals: dict[str, list[tuple[str, int, str | None]]] = {z: [] for z in self._limits}
        """The node, its light's number and `stands_in`, of each signal that guards a zone."""
        for zone in site.zones:
            for number, light in enumerate(zone.lights):
                self._signals[light.guards or zone.id].append((zone.id, number, light.stands_in))

    def levels(self, moment: Moment) -> dict[str, str]:
        """A crush stays one while its alarm stands, even when its zone falls silent."""
        standing = [row for row in moment.rows if row.first.cleared is None]
        crushes = {zone for row in standing if row.is_crush for zone in row.zones}
        alarmed = {zone for row in standing if row.first.priority < 3 for zone in row.zones}
        retired = {one.zone for one in moment.suppressions if one.kind == "out-of-service"}
        levels = {}
        for zone, limits in self._limits.items():
            state = moment.states.get(zone)
            level: str = "stale" if state is None else state.state
            if zone in crushes or (state is not None and shows_crush(state, limits)):
                level = "crush"
            elif zone in alarmed:
                level = min(level, "alarm", key=_RANKS.__getitem__)
            elif zone in retired and level != State.CROWDED:
                level = "out-of-service"
            levels[zone] = level
        return levels

    def rank(self, moment: Moment) -> Ranking:
        levels, states = self.levels(moment), moment.states

        def badness(one: str) -> tuple[int, float]:
            state = states.get(one)
            return _RANKS[levels[one]], -(state.density or 0.0) if state else 0.0

        # Silent zones have a row among the alarms, and would crowd out those that are seen.
        quiet = ("normal", "out-of-service", "stale")
        troubled = [one for one, level in levels.items() if level not in quiet]
        groups = []
        for group in self._groups:
            tally = Counter(map(levels.__getitem__, group.zones))
            level = min(tally, key=_RANKS.__getitem__)
            tied = () if level == "normal" else [one for one in group.zones if levels[one] == level]
            worst = min(tied, key=badness, default=None)
            inside = _inside(group.zones, states)
            groups.append({"tally": tally, "level": level, "worst": worst, **inside})
        shared = {
            "time": moment.time,
            "tally": Counter(levels.values()),
            "totals": asdict(moment.totals),
            "worst": heapq.nsmallest(MOST_WORST, troubled, key=badness),
            "groups": groups,
            "overrides": _overrides(states),
            "suppressions": _suppressions(moment),
        }
        return Ranking(moment, levels, shared)

    def describe(
        self, ranking: Ranking, words: Translator, group: int | None = None, zone: str | None = None
    ) -> Row:
        """Of a large site, only the worst zones, `zone` and those of `group` are described."""
        moment, levels = ranking.moment, ranking.levels
        wanted: Collection[str] = () if self._groups else levels
        if group is not None and group < len(self._groups):
            wanted = self._groups[group].zones
        return {
            **ranking.shared,
            "zones": {
                one: {"level": levels[one], **self._zone(one, moment, words)}
                for one in (*wanted, *ranking.shared["worst"], *([zone] if zone in levels else []))
            },
            "alarms": [_alarm(row, words) for row in moment.rows[:MOST_ROWS]],
            "zone_alarms": [_alarm(row, words, zone) for row in moment.rows if zone in row.zones],
        }

    def _zone(self, zone: str, moment: Moment, words: Translator) -> Row:
        signals = []
        for node, number, stands_in in self._signals[zone]:
            lights = moment.states[node].lights if node in moment.states else ()
            shown = _signal(lights[number], words) if number < len(lights) else {}
            signals.append({"stands_in": stands_in, **shown})
        if (state := moment.states.get(zone)) is None:
            return {"state": "stale", "signals": signals}
        figures = {name: getattr(state, name) for name in _FIGURES}
        said = {"state": state.state, "reason": words.reason(state.reason), "signals": signals}
        if state.arrows:
            figures["arrows"] = [
                {**vars(x), "reason": words.reason(x.reason)} for x in state.arrows
            ]
        return said | figures | moment.node_facts(zone)


def _signal(light: LightReport, words: Translator) -> Row:
    names = ("aspect", "override", "override_left_s", "wait_s")
    shown = {name: getattr(light, name) for name in names}
    return {**shown, "reason": words.reason(light.reason)}


def _inside(zones: Sequence[str], states: Mapping[str, StateMessage]) -> Row:
    seen = [one for one in map(states.get, zones) if one and one.state is not State.UNKNOWN]
    counts = [one.count for one in seen if one.count is not None]
    at_least = len(counts) < len(zones) or any(one.at_least for one in seen)
    return {"count": sum(counts) if counts else None, "at_least": at_least}


def _alarm(row: AlarmRow, words: Translator, zone: str | None = None) -> Row:
    """Where its zones give different reasons it shows one, by choice that of `zone`."""
    first, waiting = row.first, row.unacknowledged
    current = [one for one in row.alarms if (one.cleared is None) == (first.cleared is None)]
    quoted = next((one for one in current if one.zone == zone and not row.is_crush), first)
    reason = words.reason(quoted.reason)
    if len(row.zones) > 1 and quoted.zone and any(one.reason != quoted.reason for one in current):
        reason = f"{words.isolated(words.name(quoted.zone))}: {reason}"
    return {
        "key": row.key,
        "code": first.code,
        "also": [code for code in dict.fromkeys(one.code for one in current) if code != first.code],
        "reason": reason,
        "zones": row.zones[:MOST_NAMED],
        "zone_count": len(row.zones),
        "priority": min(one.priority for one in current),
        "time": min(one.time for one in current),
        "times": max(Counter((one.zone, one.code) for one in row.alarms).values()),
        "cleared": first.cleared,
        "crush": row.is_crush,
        "pinned": row.is_pinned,
        "can_shelve": not row.is_crush and not any(one.is_grave for one in row.alarms),
        "sounds": min((one.priority for one in waiting), default=None),
        "acknowledged_by": None if waiting else first.acknowledged_by,
    }


def _overrides(states: Mapping[str, StateMessage]) -> list[Row]:
    """By action, each zone with its time left. A node of the first release gives none."""
    found: dict[tuple[str, bool], dict[str, float | None]] = {}
    for state in states.values():
        for light in state.lights:
            if light.override is not None:
                zones = found.setdefault((light.override, light.forced), {})
                zones[light.guards] = light.override_left_s
    return [
        {
            "action": action,
            "forced": forced,
            "zones": sorted(zones.items(), key=lambda one: one[1] or 0.0)[:MOST_NAMED],
            "zone_count": len(zones),
        }
        for (action, forced), zones in sorted(found.items())
    ]


def _suppressions(moment: Moment) -> list[Row]:
    together: dict[str, list[Suppression]] = {}
    for one in moment.suppressions:
        if one.kind != "acknowledge-all":
            together.setdefault(one.id, []).append(one)
    rows: list[dict[str, Any]] = []
    for members in list(together.values())[:MOST_ROWS]:
        zones = list(dict.fromkeys(one.zone for one in members if one.zone))
        rows.append({**vars(members[0]), "zones": zones[:MOST_NAMED], "zone_count": len(zones)})
    return rows
