"""Writes the history from a thread of its own, so that nothing else ever waits for the disk."""

import logging
import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from edge.errors import CrowdlightError
from edge.monitor.alarm_codes import HISTORY_DAMAGED, HISTORY_FAILED
from edge.monitor.alarms import AlarmList
from edge.monitor.disk_room import DiskRoom
from edge.monitor.history import History, Insert
from edge.monitor.lost_holds import LostHolds
from edge.monitor.suppressions import Suppressions

WRITE_EVERY_S = 1.0
ZONES_PER_S = 300
"""Each write rewrites a page of the file for every zone. So a site with more zones than this
writes its readings less often, which spares the disk."""
LEAST_GAP_S = 0.1
"""Between two writes, in a flood of alarms."""
ZONES_PER_TRIM = 10
TRIM_SPAN_S = 6 * 3600.0
"""Deleting takes as much free disk as is deleted, until it is done."""
FORGET_EVERY_S = 3600.0
PATIENCE_S = 2.0
"""For which an operator's request waits to be recorded."""
START_PATIENCE_S = 5.0
STALLED_S = 5.0
MOST_OWED = 200_000
"""Rows of each table that wait in memory. The oldest give way."""
_TABLES = ("readings", "counts", "totals", "lamps", "overrides", "suppressions")
_BATCHED = ("readings", "counts", "lamps")

log = logging.getLogger(__name__)


class Recorder:
    """Opens, loads, writes and trims the history, and raises the alarms about it."""

    def __init__(
        self,
        history: History,
        alarms: AlarmList,
        holds: LostHolds,
        suppressions: Suppressions,
        zones: Sequence[str],
        keep_s: float,
    ) -> None:
        self._history, self._alarms, self._holds = history, alarms, holds
        self._suppressions, self._zones, self._keep_s = suppressions, zones, keep_s
        self._waiting = {table: deque[tuple[Any, ...]](maxlen=MOST_OWED) for table in _TABLES}
        self._room = DiskRoom(history, alarms, len(zones), keep_s)
        self._loaded, self._batch_due_s = False, -math.inf
        self._failure: str | None = None
        self._refusal: CrowdlightError | None = None
        self._busy_since_s = math.inf
        self._forgot_s, self._to_trim = -math.inf, list[str]()
        self._begun = self._ended = 0
        """Counts of the attempts to write."""
        self._progress, self._wake, self._closing = threading.Condition(), threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)

    def start(self) -> None:
        """Raises CrowdlightError for a file that is not this site's history."""
        self._thread.start()
        self.flush(START_PATIENCE_S)
        if self._refusal is not None:
            self.close()
            raise self._refusal

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(STALLED_S)

    def add(self, table: str, row: tuple[Any, ...]) -> None:
        self._waiting[table].append(row)

    def hurry(self) -> None:
        """Changes to alarms and holds do not wait for the next second."""
        changed = self._alarms.has_unsaved or self._holds.has_unsaved
        if changed and self._failure is None and not self._wake.is_set():
            self._wake.set()

    def flush(self, patience_s: float = PATIENCE_S) -> bool:
        """Whether all that was added so far is on the disk. It waits only briefly."""
        with self._progress:
            wanted, self._batch_due_s = self._begun + 1, -math.inf
            self._wake.set()
            if self._failure or self._is_stalled():
                return False
            done = self._progress.wait_for(lambda: self._ended >= wanted, patience_s)
            return done and self._failure is None

    def check_for_stall(self) -> None:
        with self._progress:
            if self._is_stalled():
                self._fail("the history cannot be written: the disk does not answer")

    def _is_stalled(self) -> bool:
        return time.monotonic() - self._busy_since_s > STALLED_S

    def _fail(self, reason: str) -> None:
        self._failure = reason
        self._alarms.set("", HISTORY_FAILED, reason)

    def _run(self) -> None:
        while True:
            self._wake.wait(0.0 if self._to_trim and not self._failure else WRITE_EVERY_S)
            with self._progress:
                self._wake.clear()
                last, self._busy_since_s = self._closing, time.monotonic()
                self._begun += 1
                whole = last or self._failure is not None or self._busy_since_s >= self._batch_due_s
                if whole:
                    self._batch_due_s = self._busy_since_s + len(self._zones) / ZONES_PER_S
            failure = self._attempt(whole)
            with self._progress:
                self._busy_since_s, self._ended = math.inf, self._begun
                if failure is not None:
                    self._fail(failure)
                self._progress.notify_all()
            if last:
                return
            time.sleep(LEAST_GAP_S)

    def _attempt(self, whole: bool) -> str | None:
        """Gives the reason if it fails."""
        try:
            self._history.open()
            if not self._loaded:
                self._holds.load(self._history.holds())
                in_force = "select * from suppressions where ended is null"
                self._suppressions.load(self._history.rows(in_force))
                self._alarms.load()
                self._loaded = True
            self._note_set_aside()
            self._write(whole)
            self._trim()
        except CrowdlightError as error:
            self._refusal = error
            return str(error)
        except (sqlite3.Error, OSError) as error:
            if self._history.is_damaged and self._failure is None:
                self._failure = str(error)
                return self._attempt(whole)
            return f"the history cannot be written: {error}"
        except Exception as error:  # the next attempt may go better
            log.exception("writing the history failed")
            return f"the history cannot be written: {type(error).__name__}"
        return None

    def _note_set_aside(self) -> None:
        while self._history.set_aside:
            reason = f"the damaged history is kept as {self._history.set_aside.pop(0).name}"
            log.warning("%s", reason)
            self._alarms.mark_unsaved()
            self._holds.mark_unsaved()
            self._suppressions.record_again()
            self._alarms.sound_again("", HISTORY_DAMAGED, reason)

    def _write(self, whole: bool) -> None:
        has_room = self._room.check()
        due = (table for table in self._waiting if (whole and has_room) or table not in _BATCHED)
        taken = {table: _drained(self._waiting[table]) for table in due}
        changed = any(taken.values()) or self._alarms.has_unsaved
        try:
            inserts = [Insert(table, rows) for table, rows in taken.items()]
            self._alarms.save(*self._holds.take_unsaved(), *inserts)
        except sqlite3.Error:
            self._holds.mark_unsaved()
            for table, rows in taken.items():
                room = MOST_OWED - len(self._waiting[table])
                self._waiting[table].extendleft(reversed(rows[-room:] if room else []))
            raise
        self._failure = None
        if not has_room:
            self._alarms.set(
                "", HISTORY_FAILED, "the disk is nearly full, so readings are left out"
            )
        elif changed:  # a write of nothing succeeds on a full disk too
            self._alarms.set("", HISTORY_FAILED, None)

    def _trim(self) -> None:
        """A few zones at a time, so that new rows never wait long."""
        before = time.time() - self._keep_s
        if self._to_trim:
            oldest = self._history.oldest_reading(zones := self._to_trim[:ZONES_PER_TRIM])
            up_to = before if oldest is None else min(before, oldest + TRIM_SPAN_S)
            self._history.forget_zones_before(up_to, zones)
            if up_to == before:
                del self._to_trim[:ZONES_PER_TRIM]
        elif time.monotonic() - self._forgot_s > FORGET_EVERY_S:
            self._forgot_s, self._to_trim = time.monotonic(), list(self._zones)
            self._history.forget_before(before, ())


def _drained(rows: deque[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    return [rows.popleft() for _ in range(len(rows))]
