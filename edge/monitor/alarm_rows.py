"""Gathers alarms into one row for each cause, and puts the rows in order."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from edge.crowd.states import Alarm
from edge.monitor.alarm_codes import (
    BROKER_DOWN,
    BROKER_LOST,
    CRUSH_CODES,
    RED_LOST,
    ZONE_SILENT,
)
from edge.monitor.alarms import AlarmRecord
from edge.site.settings import Site
from edge.site.values import ID_PATTERN

_OF_A_SIGNAL = (
    Alarm.BLIND_AFTER_CRUSH,
    Alarm.RING_OPENED,
    Alarm.LONG_RED,
    Alarm.LONG_CLOSURE,
    RED_LOST,
)
"""Raised for a signal's node, but about the zone that the signal guards."""
_FOLLOW_A_CRUSH = (Alarm.LONG_RED, Alarm.LONG_CLOSURE, Alarm.CROWDED_SOON)
_SAME_CAUSE: dict[str, str] = {
    Alarm.VIEW_UNSTEADY: Alarm.VIEW_LOST,
    Alarm.LONG_CLOSURE: Alarm.LONG_RED,
    BROKER_DOWN: BROKER_LOST,
}
_CRUSH_RANKS: dict[str, int] = {code: rank for rank, code in enumerate(CRUSH_CODES)}


def _gravity(alarm: AlarmRecord) -> tuple[bool, int, int, bool, float]:
    rank = _CRUSH_RANKS.get(alarm.code, len(_CRUSH_RANKS))
    return alarm.cleared is not None, rank, alarm.priority, bool(alarm.zone), -alarm.time


@dataclass(frozen=True)
class AlarmRow:
    """The open alarms of one cause: a zone's crush, or one kind of fault wherever it is."""

    key: str
    alarms: tuple[AlarmRecord, ...]
    """Those that stand first, and of those the gravest."""
    zones: tuple[str, ...]
    """Where it stands or, once all has cleared, where it stood."""

    @property
    def first(self) -> AlarmRecord:
        return self.alarms[0]

    @property
    def is_crush(self) -> bool:
        return self.key.startswith("crush:")

    @cached_property
    def unacknowledged(self) -> list[AlarmRecord]:
        return [one for one in self.alarms if one.acknowledged is None]

    @cached_property
    def is_pinned(self) -> bool:
        return any(one.is_pinned for one in self.alarms)

    def place(self) -> tuple[bool, bool, bool, bool, int, float]:
        """What is pinned keeps its place when it is acknowledged."""
        first, seen = self.first, not self.unacknowledged and not self.is_pinned
        top = (not (self.is_crush and self.is_pinned), not self.is_pinned)
        return *top, seen, first.cleared is not None, first.priority, -first.time


class AlarmGrouper:
    """Makes the rows for one site."""

    def __init__(self, site: Site) -> None:
        self._guarded = {
            zone.id: {light.guards or zone.id for light in zone.lights} for zone in site.zones
        }

    def subject(self, alarm: AlarmRecord) -> str:
        """The zone to go and look at."""
        if alarm.code not in _OF_A_SIGNAL or not (guarded := self._guarded.get(alarm.zone)):
            return alarm.zone
        if len(guarded) == 1:
            return next(iter(guarded))
        named = [word for word in re.findall(ID_PATTERN, alarm.reason) if word in guarded]
        return named[-1] if named else alarm.zone

    def rows(
        self, alarms: Iterable[AlarmRecord], is_cut_off: Callable[[str], bool] = lambda _: False
    ) -> list[AlarmRow]:
        """`is_cut_off` says whether a zone's broker is down."""
        about = [(one, self.subject(one)) for one in sorted(alarms, key=_gravity)]
        standing = [(one.code, zone) for one, zone in about if one.cleared is None]
        crushes = {zone for code, zone in standing if code in _CRUSH_RANKS}
        broker_down = (BROKER_DOWN, "") in standing or (BROKER_LOST, "") in standing
        gathered: dict[str, list[tuple[AlarmRecord, str]]] = {}
        for alarm, zone in about:
            code = alarm.code
            if code in _CRUSH_RANKS or (zone in crushes and code in _FOLLOW_A_CRUSH):
                key = f"crush:{zone}"
            elif code == ZONE_SILENT and broker_down and is_cut_off(zone):
                key = f"code:{BROKER_LOST}"
            else:
                key = f"code:{_SAME_CAUSE.get(code, code)}"
            gathered.setdefault(key, []).append((alarm, zone))
        return sorted((_row(*item) for item in gathered.items()), key=AlarmRow.place)


def _row(key: str, members: list[tuple[AlarmRecord, str]]) -> AlarmRow:
    over = members[0][0].cleared is not None
    zones = dict.fromkeys(zone for one, zone in members if zone and (over or one.cleared is None))
    return AlarmRow(key, tuple(one for one, _ in members), tuple(zones))
