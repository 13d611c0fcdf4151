"""The site's past, in SQLite. Times are the monitor's wall clock, in seconds since 1970."""

import json
import secrets
import shutil
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from edge.errors import CrowdlightError
from edge.files.saving import make_folder
from edge.monitor import damaged_history, history_tables
from edge.monitor.alarm_codes import ADVICE, MOST_OPEN
from edge.monitor.damaged_history import error_code
from edge.monitor.history_tables import COUNTED_READINGS, UNANSWERED

FORMAT = 1
APPLICATION_ID = 0x43524C54
CHART_POINTS = 600
BULK_ROWS = 500
BUSY_S = 2.0
"""For which a call waits while another program has the file locked."""
MOST_READERS = 16
"""Well under the web server's 40 threads, so that a stalled disk cannot take them all."""
_MARKS = ("application_id", "user_version")
EXPORTS = ("readings", "lamps", "alarms", "overrides")
LATER_EXPORTS = ("totals", "suppressions", "reminders")

Row = dict[str, Any]
Statement = tuple[str, Iterable[Sequence[Any]]]


@dataclass(frozen=True)
class Insert:
    """Whole rows for a table. Each replaces any row that has its key."""

    table: str
    rows: Iterable[Sequence[Any]]


@dataclass(frozen=True)
class Space:
    """What a history takes of its disk, and what is left for it."""

    used_bytes: int
    free_bytes: int
    """On the disk, and in the file where rows have been deleted."""
    disk_bytes: int


def _source(table: str) -> str:
    assert table in (*EXPORTS, *LATER_EXPORTS)
    return COUNTED_READINGS if table == "readings" else table


def _in_bulk(insert: Insert) -> Iterator[Statement]:
    """Each row by itself would wait for Python's lock again, for seconds on a large site."""
    rows = list(insert.rows)
    whole = len(rows) // BULK_ROWS * BULK_ROWS
    for size, part in ((BULK_ROWS, rows[:whole]), (1, rows[whole:])):
        if part:
            places = ", ".join([f"({', '.join('?' * len(part[0]))})"] * size)
            bulks = [list(chain(*part[at : at + size])) for at in range(0, len(part), size)]
            yield f"replace into {insert.table} values {places}", bulks


class History:
    """One site's history file. Any call may wait for the disk.

    With `at_once` false, nothing touches the disk until `open` is called.
    """

    def __init__(self, path: Path, site: str, *, at_once: bool = True) -> None:
        self.path, self._site, self._lock = path, site, threading.Lock()
        self._writer: sqlite3.Connection | None = None
        self._readers = threading.BoundedSemaphore(MOST_READERS)
        self._generation, self._closed = 0, False
        self.session: str | None = None
        """Names this monitor to the brokers, across its restarts. None until the file is open."""
        self.is_damaged = False
        """A read or a write has met damage. The next `open` sets the file aside."""
        self.set_aside: list[Path] = []
        """Where damaged files have been put."""
        if at_once:
            try:
                self.open()
            except (sqlite3.Error, OSError) as error:
                raise CrowdlightError(f"{path}: cannot be opened as a history: {error}") from None

    def open(self) -> None:
        """Does nothing to a file that is open and sound, and replaces one that is damaged.

        Raises CrowdlightError for the wrong file, and sqlite3.Error or OSError for passing trouble.
        """
        with self._lock:
            if self._writer is None and not self._closed:
                make_folder(self.path.parent)
                try:
                    self._connect()
                except sqlite3.Error as error:
                    self._refuse_another_file(error)
                    if not damaged_history.is_damage(error):
                        raise
                    self.is_damaged = True
            if self.is_damaged and not self._closed:
                self.set_aside.append(damaged_history.set_aside(self.path.resolve()))
                self._generation, self.is_damaged = self._generation + 1, False
                self._disconnect()
                self._connect()

    def _connect(self) -> None:
        writer = sqlite3.connect(self.path, timeout=BUSY_S, check_same_thread=False)
        try:
            self.session = self._prepare(writer)
        except BaseException:
            writer.close()
            raise
        self._writer = writer

    def _prepare(self, writer: sqlite3.Connection) -> str:
        ask = writer.execute
        tables = {name for (name,) in ask("select name from sqlite_master")}
        if not tables:
            marks = f"pragma application_id = {APPLICATION_ID}; pragma user_version = {FORMAT};"
            writer.executescript(f"begin; {history_tables.FIRST} {marks}")
            ask(
                "insert into about values (?, ?)",
                (self._site, self.session or secrets.token_hex(6)),
            )
            writer.commit()
        self._check_marks(*(ask(f"pragma {mark}").fetchone()[0] for mark in _MARKS))
        about = (
            ask("select site, session from about").fetchone()
            if not tables or "about" in tables
            else None
        )
        if about is not None and about[0] != self._site:
            raise CrowdlightError(
                f"{self.path}: this is the history of {about[0]}; give another file"
            )
        if about is None or (tables and not tables >= {*EXPORTS, "heard"}):
            raise damaged_history.MissingTables("some of its tables are missing")
        ask("pragma journal_mode = wal")
        ask("pragma synchronous = full")
        for name, columns in history_tables.LATER.items():
            if name not in tables:
                ask(f"create table if not exists {name} {columns}")
        return str(about[1])

    def _check_marks(self, application_id: int, written: int) -> None:
        if application_id != APPLICATION_ID:
            raise CrowdlightError(f"{self.path}: this database is not a crowdlight history")
        if written > FORMAT:
            raise CrowdlightError(f"{self.path}: history format {written} is too new; upgrade")

    def _refuse_another_file(self, error: sqlite3.Error) -> None:
        """Only our own file, of a format that we know, may be called damaged."""
        wrong = not self.path.is_file() and error_code(error) == sqlite3.SQLITE_CANTOPEN
        if damaged_history.is_damage(error):
            if (marks := damaged_history.header_marks(self.path)) is None:
                wrong = damaged_history.is_another_kind_of_file(self.path)
            elif marks[0] == APPLICATION_ID or error_code(error) != sqlite3.SQLITE_NOTADB:
                self._check_marks(*marks)
        if wrong:
            raise CrowdlightError(f"{self.path}: cannot be opened as a history: {error}") from None

    def _disconnect(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()

    @contextmanager
    def _watching_for_damage(self) -> Iterator[None]:
        generation = self._generation
        try:
            yield
        except sqlite3.Error as error:
            if damaged_history.is_damage(error) and generation == self._generation:
                self.is_damaged = True
            raise

    def write(self, *changes: Statement | Insert) -> None:
        """All on the disk when it returns, or none: then it raises sqlite3.Error."""
        with self._lock, self._watching_for_damage():
            if self._writer is None:
                raise sqlite3.OperationalError("it is not open")
            with self._writer:
                for change in changes:
                    for sql, rows in _in_bulk(change) if isinstance(change, Insert) else [change]:
                        self._writer.executemany(sql, rows)

    def space(self) -> Space:
        with self._lock, self._watching_for_damage():
            if self._writer is None:
                raise sqlite3.OperationalError("it is not open")
            sql = "select * from pragma_page_size, pragma_page_count, pragma_freelist_count"
            ((page_bytes, pages, unused),) = self._writer.execute(sql).fetchall()
        disk = shutil.disk_usage(self.path.resolve().parent)
        return Space(page_bytes * (pages - unused), disk.free + page_bytes * unused, disk.total)

    def forget_before(self, time: float, zones: Iterable[str]) -> None:
        """Keeps the alarms that stand, and as many as the page keeps that await acknowledgement."""
        alarms = f"""delete from alarms where cleared < ? and id not in (
            select id from alarms where {UNANSWERED}
            and code not in ({", ".join("?" * len(ADVICE))}) order by time desc limit ?)"""
        self.write(
            ("delete from overrides where time < ?", [(time,)]),
            ("delete from totals where time < ?", [(time,)]),
            ("delete from suppressions where until < ?", [(time,)]),
            (alarms, [(time, *ADVICE, MOST_OPEN)]),
            ("delete from reminders where alarm not in (select id from alarms)", [()]),
        )
        self.forget_zones_before(time, zones)

    def oldest_reading(self, zones: Iterable[str]) -> float | None:
        sql = "select min((select min(time) from readings where zone = value)) t from json_each(?)"
        (row,) = self.rows(sql, json.dumps(list(zones)))
        return None if row["t"] is None else float(row["t"])

    def forget_zones_before(self, time: float, zones: Iterable[str]) -> None:
        rows, tables = [(zone, time) for zone in zones], ("readings", "counts", "lamps")
        self.write(*((f"delete from {one} where zone = ? and time < ?", rows) for one in tables))

    def close(self) -> None:
        """A write that has stalled is left behind."""
        self._closed = True
        if self._lock.acquire(timeout=BUSY_S):
            try:
                self._disconnect()
            finally:
                self._lock.release()

    @contextmanager
    def _reader(self) -> Iterator[sqlite3.Connection]:
        if self._writer is None:
            raise sqlite3.OperationalError("it is not open")
        if not self._readers.acquire(blocking=False):
            raise sqlite3.OperationalError("too many reads are waiting for the disk")
        address = f"{self.path.absolute().as_uri()}?mode=rw"
        try:
            with (
                self._watching_for_damage(),
                closing(
                    sqlite3.connect(address, timeout=BUSY_S, check_same_thread=False, uri=True)
                ) as reader,
            ):
                reader.row_factory = lambda cursor, row: {
                    column[0]: value for column, value in zip(cursor.description, row, strict=True)
                }
                yield reader
        finally:
            self._readers.release()

    def holds(self) -> list[Row]:
        return list(self.rows("select * from holds"))

    def columns(self, table: str) -> list[str]:
        """Those of the rows that `between` gives."""
        with self._reader() as reader:
            found = reader.execute(f"select * from {_source(table)} limit 0").description
        return [column[0] for column in found]

    def rows(self, sql: str, *values: Any) -> Iterator[Row]:
        with self._reader() as reader:
            yield from reader.execute(sql, values)

    def between(
        self, table: str, start: float, end: float, zone: str | None = None, *, about: bool = False
    ) -> Iterator[Row]:
        """With `zone`, the rows that bear its id.

        With `about` too, the lamps are those that guard it, and rows for the whole site are added.
        """
        only = "and zone = ?"
        if about and table != "readings":
            only = "and guards = ?" if table == "lamps" else "and coalesce(zone, '') in (?, '')"
        one_zone, values = (only, [zone]) if zone and table != "totals" else ("", [])
        order = "zone, time" if table == "readings" else "time"
        sql = (
            f"select * from {_source(table)} where time between ? and ? {one_zone} order by {order}"
        )
        return self.rows(sql, start, end, *values)

    def chart(self, zone: str, start: float, end: float) -> Row:
        """The worst of each stretch, so that no peak is averaged away."""
        step = max(2.0, (end - start) / CHART_POINTS)
        sql = f"""select min(time) time, max(density) density, max(peak_density) peak_density,
            avg(flow) flow, max(pressure) pressure, max(count) count, avg(in_per_min) in_per_min,
            avg(out_per_min) out_per_min from {COUNTED_READINGS}
            where zone = ? and time between ? and ? group by cast(time / ? as integer) order by 1"""
        return {"step_s": step, "points": list(self.rows(sql, zone, start, end, step))}

    def at(self, time: float, heads: dict[str, int], stale_s: float) -> dict[str, Row]:
        """Each zone that was reporting at that time. `heads` counts each node's signals."""
        zones, newest = {}, "and time <= ? order by time desc limit 1"
        with self._reader() as reader:
            for zone, count in heads.items():
                sql = f"select * from {COUNTED_READINGS} where zone = ? and time >= ? {newest}"
                if reading := reader.execute(sql, (zone, time - stale_s, time)).fetchone():
                    sql = f"select * from lamps where zone = ? and head = ? {newest}"
                    lamps = (reader.execute(sql, (zone, n, time)).fetchone() for n in range(count))
                    zones[zone] = {**reading, "lights": list(lamps)}
        return zones
