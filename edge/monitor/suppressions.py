"""What operators have set aside for a time: alarms acknowledged in bulk or shelved, and zones."""

import secrets
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from edge.monitor.alarms import AlarmRecord
from edge.monitor.history import Row

Kind = Literal["acknowledge-all", "shelve", "out-of-service"]
MOST_S: dict[Kind, float] = {
    "acknowledge-all": 12 * 3600,
    "shelve": 12 * 3600,
    "out-of-service": 7 * 86_400,
}


@dataclass(frozen=True)
class Suppression:
    """One alarm or, with no code, one zone. Those that were set aside together share an id."""

    id: str
    time: float
    kind: Kind
    zone: str
    code: str
    operator: str
    reason: str
    until: float
    ended: float | None = None
    ended_by: str | None = None


_SUPPRESSION = TypeAdapter(Suppression)


class Suppressions:
    """Those in force, in memory. `record` gets a row for the history at each change."""

    def __init__(self, record: Callable[[tuple[Any, ...]], None]) -> None:
        self._record, self._lock = record, threading.Lock()
        self._active: dict[tuple[Kind, str, str], Suppression] = {}

    def load(self, rows: Iterable[Row]) -> None:
        for row in rows:
            with suppress(ValidationError), self._lock:
                one = _SUPPRESSION.validate_python(row)
                self._active.setdefault((one.kind, one.zone, one.code), one)

    def record_again(self) -> None:
        """For a history that has been started afresh."""
        for one in self.active():
            self._record(astuple(one))

    def add(
        self,
        kind: Kind,
        targets: Iterable[tuple[str, str]],
        operator: str,
        reason: str,
        duration_s: float,
    ) -> None:
        """Each target is a zone and a code."""
        key, now = secrets.token_hex(8), time.time()
        with self._lock:
            for target in targets:
                if before := self._active.get((kind, *target)):
                    self._record(astuple(replace(before, ended=now, ended_by=operator)))
                one = Suppression(key, now, kind, *target, operator, reason, now + duration_s)
                self._active[kind, *target] = one
                self._record(astuple(one))

    def end(self, ended: Iterable[Suppression], operator: str | None) -> None:
        """With no operator, their time is up."""
        with self._lock:
            for one in ended:
                if self._active.get(key := (one.kind, one.zone, one.code)) is one:
                    del self._active[key]
                    at = min(time.time(), one.until)
                    self._record(astuple(replace(one, ended=at, ended_by=operator)))

    def active(self) -> list[Suppression]:
        with self._lock:
            return list(self._active.values())

    def hiding(self, alarm: AlarmRecord) -> Suppression | None:
        """Nothing hides an alarm of priority 1, or a sign of a crush."""
        if not self._active or alarm.is_grave:
            return None
        shelved = self._active.get(("shelve", alarm.zone, alarm.code))
        return shelved or self._active.get(("out-of-service", alarm.zone, ""))
