"""The alarms that stand or await acknowledgement, kept in step with what the nodes say."""

import secrets
import threading
import time
from collections.abc import Callable, Container
from dataclasses import replace

from edge.link.messages import AlarmMessage, StateMessage
from edge.monitor.alarm_codes import ADVICE, HISTORY_DAMAGED, MOST_OPEN
from edge.monitor.alarm_record import AlarmRecord as AlarmRecord
from edge.monitor.alarm_record import alarm_records
from edge.monitor.history import History, Insert, Row, Statement
from edge.monitor.history_tables import REMINDED_ALARMS, UNANSWERED
from edge.monitor.node_run import NodeRun

OWN = "monitor"
"""In place of a node's boot, for the alarms that the monitor raises itself."""
REMEMBERED_RUNS = 16
MOST_REASON = 300
MOST_UNSAVED = 200_000


class AlarmList:
    """The open alarms, in memory. Only `load` and `save` wait for the disk, and they hold no lock.

    `notify` is told when an alarm is raised and when it clears.
    """

    def __init__(
        self, history: History, notify: Callable[[Row], None], *, load: bool = True
    ) -> None:
        self._history, self._notify, self._lock = history, notify, threading.RLock()
        self._open: dict[str, AlarmRecord] = {}
        self._standing: dict[str, dict[str, str]] = {}
        """The ids, by zone and code."""
        self._runs: dict[str, dict[str, NodeRun]] = {}
        """By zone and boot."""
        self._boots: dict[str, str] = {}
        """Each node's present run."""
        self._unsaved: dict[str, AlarmRecord] = {}
        self._sounded_s: dict[str, float] = {}
        self._saved_heard: set[tuple[str, str, int]] = set()
        if load:
            self.load()

    def load(self) -> None:
        """Takes in the stored alarms. One that has been raised again meanwhile stays one alarm."""
        advice = ", ".join("?" * len(ADVICE))
        sql = f"""select * from {REMINDED_ALARMS} where cleared is null
            or ({UNANSWERED} and code not in ({advice})) order by time"""
        rows = list(self._history.rows(sql, *ADVICE))
        heard = list(self._history.rows("select * from heard where typeof(number) = 'integer'"))
        with self._lock:
            for record in alarm_records(rows):
                self._restore(record)
            for row in heard:
                run = self._run(row["zone"], row["boot"])
                run.heard = max(run.heard, row["number"])
                self._boots.setdefault(row["zone"], row["boot"])

    def save(self, *more: Statement | Insert) -> None:
        """Writes what has changed, and `more`, in one transaction. Raises sqlite3.Error."""
        with self._lock:
            records = list(self._unsaved.values())
            heard = {(z, boot, self.heard_up_to(z, boot)) for z, boot in self._boots.items()}
        self._history.write(
            Insert("alarms", [one.alarm_row() for one in records]),
            Insert("reminders", [row for one in records for row in one.reminder_rows()]),
            Insert("heard", heard - self._saved_heard),
            *more,
        )
        with self._lock:
            self._saved_heard = heard
            for record in records:
                if self._unsaved.get(record.id) is record:
                    del self._unsaved[record.id]

    def mark_unsaved(self) -> None:
        """For a history that has been started afresh."""
        with self._lock:
            self._unsaved |= self._open
            self._saved_heard = set()

    @property
    def has_unsaved(self) -> bool:
        return bool(self._unsaved)

    def records(self) -> list[AlarmRecord]:
        with self._lock:
            return list(self._open.values())

    def sounded_s(self, alarm: AlarmRecord) -> float:
        """When it last came to need an acknowledgement, on the monotonic clock."""
        return self._sounded_s.get(alarm.id, 0.0)

    def listed(self) -> list[Row]:
        records = self.records()
        records.sort(key=lambda one: (one.acknowledged is not None, one.priority, -one.time))
        return [record.as_fields() for record in records]

    def heard_up_to(self, zone: str, boot: str) -> int:
        run = self._runs.get(zone, {}).get(boot)
        return run.heard if run else 0

    def restarted(self, zone: str, boot: str) -> None:
        """Notes the node's present run. Its earlier alarms stand until `reconcile` ends them."""
        with self._lock:
            self._boots[zone] = boot

    def hear(self, message: AlarmMessage) -> None:
        """A run of a node can clear only the alarms that it has raised."""
        zone, code, boot = message.zone, message.code, message.boot
        with self._lock:
            if not self._run(zone, boot).takes(message):
                return
            self._boots.setdefault(zone, boot)
            standing = self._find(zone, code)
            if message.status == "raised":
                self.set(zone, code, message.reason, boot, message.age_s)
                if standing and standing.boot not in (boot, OWN, self._boots[zone]):
                    self._update(replace(standing, boot=boot))
            elif standing and standing.boot == boot:
                self.set(zone, code, None, boot, message.age_s)

    def reconcile(self, state: StateMessage, red_limit_s: float) -> None:
        """Raises what the node says is standing, and clears what it has shown to be over."""
        zone, boot = state.zone, state.boot
        with self._lock:
            self.restarted(zone, boot)
            run = self._run(zone, boot)
            if (listed := run.follow(state, time.monotonic())) is None:
                return
            for code, reason in listed.items():
                self.set(zone, code, reason, boot)
            for record in [self._open[one] for one in self._standing.get(zone, {}).values()]:
                code = record.code
                if record.boot == OWN:
                    continue
                if record.boot != boot and code in run.raised:
                    self._update(replace(record, boot=boot))
                elif code not in listed and (
                    run.has_ended(code, state)
                    if record.boot == boot
                    else run.shows_over(code, state, red_limit_s)
                ):
                    run.raised.pop(code, None)
                    self.set(zone, code, None)

    def set(
        self, zone: str, code: str, reason: str | None, boot: str = OWN, age_s: float = 0.0
    ) -> None:
        """Raises an alarm or, with no reason, clears it."""
        with self._lock:
            standing, now = self._find(zone, code), time.time() - age_s
            if standing is None and reason is not None:
                key = secrets.token_hex(8)
                self._announce(AlarmRecord(key, zone, boot, code, reason[:MOST_REASON], now))
            elif standing is not None and reason is None:
                self._announce(replace(standing, cleared=now))

    def clear_all_but(self, zones: Container[str]) -> None:
        """No node will ever clear the alarms of a zone that has left the site file."""
        with self._lock:
            for zone in [one for one in self._standing if one and one not in zones]:
                for code in list(self._standing[zone]):
                    self.set(zone, code, None)

    def sound_again(self, zone: str, code: str, reason: str) -> None:
        """Raises an alarm. If it stands already, it needs a new acknowledgement."""
        with self._lock:
            if (standing := self._find(zone, code)) is None:
                self.set(zone, code, reason)
            else:
                standing = standing.sounding_again(time.time())
                self._announce(replace(standing, reason=reason[:MOST_REASON]))

    def acknowledge(self, alarm: str, operator: str) -> None:
        with self._lock:
            if (record := self._open.get(alarm)) is None or record.acknowledged is not None:
                return
            self._update(replace(record, acknowledged=time.time(), acknowledged_by=operator))
            if record.code == HISTORY_DAMAGED:  # it reports an event, and nothing else would end it
                self.set(record.zone, record.code, None)

    def withdraw_acknowledgement(self, alarm: str) -> None:
        with self._lock:
            if (record := self._open.get(alarm)) and record.acknowledged is not None:
                self._sounded_s[alarm] = time.monotonic()
                self._update(record.sounding_again(time.time()))

    def _run(self, zone: str, boot: str) -> NodeRun:
        runs = self._runs.setdefault(zone, {})
        runs[boot] = runs.pop(boot) if boot in runs else NodeRun()
        if len(runs) > REMEMBERED_RUNS:
            del runs[next(iter(runs))]
        return runs[boot]

    def _find(self, zone: str, code: str) -> AlarmRecord | None:
        return self._open.get(self._standing.get(zone, {}).get(code, ""))

    def _restore(self, stored: AlarmRecord) -> None:
        if stored.id in self._open or stored.id in self._unsaved:
            return
        twin = self._find(stored.zone, stored.code) if stored.cleared is None else None
        if twin is None:
            self._keep(stored)
            return
        del self._open[twin.id]
        self._unsaved.pop(twin.id, None)
        newer = twin if twin.acknowledged else stored
        self._update(replace(newer, id=stored.id, time=stored.time, earlier=stored.earlier))

    def _announce(self, record: AlarmRecord) -> None:
        if record.cleared is None:
            self._sounded_s[record.id] = time.monotonic()
        self._update(record)
        status = "raised" if record.cleared is None else "cleared"
        self._notify({**record.as_fields(), "status": status})

    def _update(self, record: AlarmRecord) -> None:
        self._keep(record)
        self._unsaved[record.id] = record
        if len(self._unsaved) > MOST_UNSAVED:
            del self._unsaved[next(iter(self._unsaved))]

    def _keep(self, record: AlarmRecord) -> None:
        self._open[record.id] = record
        standing = self._standing.setdefault(record.zone, {})
        if record.cleared is None:
            standing[record.code] = record.id
        elif standing.get(record.code) == record.id:
            del standing[record.code]
        if record.is_over:
            del self._open[record.id]
            self._sounded_s.pop(record.id, None)
        elif len(self._open) > MOST_OPEN:
            self._make_room()

    def _make_room(self) -> None:
        """A tenth at once, since sorting for each alarm of a flood would stall the monitor."""
        ranked = sorted(
            self._open.values(), key=lambda one: (one.is_pinned, one.cleared is None, one.time)
        )
        for oldest in ranked[: len(ranked) // 10 + 1]:
            del self._open[oldest.id]
            self._sounded_s.pop(oldest.id, None)
            if oldest.cleared is None:
                del self._standing[oldest.zone][oldest.code]
