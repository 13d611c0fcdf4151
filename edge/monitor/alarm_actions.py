"""What an operator may do with alarms: acknowledge them, shelve them, take a zone out of service.

Each acts only on alarms that were on the operator's screen. `seen_s` is the monitor's monotonic
clock as of that screen.
"""

import time
from collections.abc import Callable, Collection

from edge.errors import CrowdlightError
from edge.monitor.alarm_rows import AlarmGrouper, AlarmRow
from edge.monitor.alarms import AlarmList, AlarmRecord
from edge.monitor.suppressions import MOST_S, Kind, Suppression, Suppressions


def _check_duration(kind: Kind, duration_s: float) -> None:
    if not 1 <= duration_s <= MOST_S[kind]:
        raise CrowdlightError(f"it must end within {MOST_S[kind] / 3600:g} hours")


class AlarmActions:
    """The alarm list as the page shows it, and the ways to quieten it."""

    def __init__(
        self,
        alarms: AlarmList,
        suppressions: Suppressions,
        grouper: AlarmGrouper,
        is_cut_off: Callable[[str], bool] = lambda _: False,
    ) -> None:
        self._alarms, self._suppressions = alarms, suppressions
        self._grouper, self._is_cut_off = grouper, is_cut_off

    def rows(self) -> list[AlarmRow]:
        shown = (one for one in self._alarms.records() if not self._suppressions.hiding(one))
        return self._grouper.rows(shown, self._is_cut_off)

    def acknowledge_row(self, key: str, operator: str, seen_s: float) -> None:
        for alarm in self._seen([row for row in self.rows() if row.key == key], seen_s):
            self._alarms.acknowledge(alarm.id, operator)

    def acknowledge_all(self, operator: str, reason: str, duration_s: float, seen_s: float) -> None:
        """All but the signs of a crush. Those that still stand at the expiry sound again."""
        _check_duration("acknowledge-all", duration_s)
        rows = [row for row in self.rows() if not row.is_crush]
        alarms = [one for one in self._seen(rows, seen_s) if one.acknowledged is None]
        for alarm in alarms:
            self._alarms.acknowledge(alarm.id, operator)
        targets = {(one.zone, one.code) for one in alarms}
        self._suppressions.add("acknowledge-all", targets, operator, reason, duration_s)

    def shelve(
        self, key: str, operator: str, reason: str, duration_s: float, seen_s: float
    ) -> None:
        _check_duration("shelve", duration_s)
        rows = [row for row in self.rows() if row.key == key]
        if not (alarms := self._seen(rows, seen_s)):
            raise CrowdlightError("that alarm is over")
        if rows[0].is_crush or any(one.is_grave for one in alarms):
            raise CrowdlightError("signs of a crush and alarms of priority 1 cannot be shelved")
        targets = {(one.zone, one.code) for one in alarms}
        self._suppressions.add("shelve", targets, operator, reason, duration_s)

    def take_out_of_service(
        self, zone: str, operator: str, reason: str, duration_s: float, *, crush: bool
    ) -> None:
        """Its node and its signals go on working."""
        _check_duration("out-of-service", duration_s)
        if crush or any(row.key == f"crush:{zone}" and row.is_pinned for row in self.rows()):
            raise CrowdlightError("a zone with signs of a crush cannot be taken out of service")
        self._suppressions.add("out-of-service", [(zone, "")], operator, reason, duration_s)

    def restore(self, suppression: str, operator: str) -> None:
        self._end([one for one in self._suppressions.active() if one.id == suppression], operator)

    def keep_time(self) -> None:
        """Ends what has expired. An alarm that came and went while hidden needs nobody."""
        if not (active := self._suppressions.active()):
            return
        for alarm in self._alarms.records():
            if alarm.cleared is not None and (hidden := self._suppressions.hiding(alarm)):
                self._alarms.acknowledge(alarm.id, hidden.operator)
        now = time.time()
        # A clock that has been set back must not stretch one.
        self._end([one for one in active if not one.time - 60 <= now < one.until], None)

    def _end(self, ended: Collection[Suppression], operator: str | None) -> None:
        self._suppressions.end(ended, operator)
        targets = {(one.zone, one.code) for one in ended}
        for alarm in self._alarms.records() if ended else ():
            in_zone = (alarm.zone, "") in targets and not alarm.is_grave
            if alarm.cleared is None and (in_zone or (alarm.zone, alarm.code) in targets):
                self._alarms.withdraw_acknowledgement(alarm.id)

    def _seen(self, rows: list[AlarmRow], seen_s: float) -> list[AlarmRecord]:
        return [one for row in rows for one in row.alarms if self._alarms.sounded_s(one) <= seen_s]
