"""One alarm, and its rows in the history."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import TypeAdapter

from edge.monitor.alarm_codes import ADVICE, CRUSH_CODES, PRIORITIES
from edge.monitor.history import Row

Acknowledgement = tuple[float | None, str | None]
"""When and by whom. Both are None while it is awaited."""


@dataclass(frozen=True)
class LapsedAcknowledgement:
    """One that held until the alarm sounded again, as it does when its shelving ends."""

    time: float | None
    operator: str | None
    until: float


@dataclass(frozen=True)
class AlarmRecord:
    """One alarm, from its raising to its clearing and acknowledgement."""

    id: str
    zone: str
    boot: str
    """The latest run of the node that has raised it."""
    code: str
    reason: str
    time: float
    cleared: float | None = None
    acknowledged: float | None = None
    acknowledged_by: str | None = None
    earlier: tuple[LapsedAcknowledgement, ...] = ()
    """Those before the present one, the oldest first."""

    @property
    def priority(self) -> int:
        return PRIORITIES.get(self.code, 2)

    @property
    def is_grave(self) -> bool:
        return self.priority == 1 or self.code in CRUSH_CODES

    @property
    def is_pinned(self) -> bool:
        """It stays at the top of the page, whatever an operator does."""
        return self.cleared is None and self.is_grave

    @property
    def is_over(self) -> bool:
        return self.cleared is not None and (self.acknowledged is not None or self.code in ADVICE)

    @property
    def acknowledgements(self) -> list[Acknowledgement]:
        """One for each time that it sounded, the oldest first."""
        lapsed = [(one.time, one.operator) for one in self.earlier]
        return [*lapsed, (self.acknowledged, self.acknowledged_by)]

    def sounding_again(self, now: float) -> Self:
        if self.acknowledged is None:
            return self
        lapsed = LapsedAcknowledgement(self.acknowledged, self.acknowledged_by, now)
        earlier = (*self.earlier, lapsed)
        return replace(self, acknowledged=None, acknowledged_by=None, earlier=earlier)

    def standing_at(self, time: float) -> Self:
        """Without what happened to it later."""
        earlier = tuple(one for one in self.earlier if one.until <= time)
        when, who = self.acknowledgements[len(earlier)]
        if when is None or when > time:
            when = who = None
        return replace(self, cleared=None, acknowledged=when, acknowledged_by=who, earlier=earlier)

    def as_fields(self) -> Row:
        fields = {name: value for name, value in vars(self).items() if name != "earlier"}
        return {**fields, "priority": self.priority}

    def alarm_row(self) -> tuple[Any, ...]:
        what = (self.id, self.zone, self.boot, self.code, self.reason)
        return (*what, self.time, self.cleared, *self.acknowledgements[0])

    def reminder_rows(self) -> list[tuple[Any, ...]]:
        pairs = zip(self.earlier, self.acknowledgements[1:], strict=True)
        return [
            (self.id, number, self.zone, self.code, lapsed.until, *answer)
            for number, (lapsed, answer) in enumerate(pairs, 1)
        ]


_RECORD = TypeAdapter(AlarmRecord)


def alarm_records(rows: Iterable[Row]) -> Iterator[AlarmRecord]:
    """From rows of `REMINDED_ALARMS`. One that makes no sense is left out."""
    for row in rows:
        with suppress(ValueError, TypeError):
            when, who, earlier = row["acknowledged"], row["acknowledged_by"], []
            for _, until, *answer in sorted(json.loads(row.get("reminders", "[]"))):
                earlier.append({"time": when, "operator": who, "until": until})
                when, who = answer
            latest = {"acknowledged": when, "acknowledged_by": who, "earlier": earlier}
            yield _RECORD.validate_python(row | latest)
