"""The site's past, in SQLite. Times are the monitor's wall clock, in seconds since 1970."""

import secrets
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from edge.errors import CrowdlightError
from edge.files.saving import make_folder

FORMAT = 1
APPLICATION_ID = 0x43524C54
CHART_POINTS = 600
_TABLES = """
create table about (site text, session text);
create table readings (
    zone text, time real, state text, density real, peak_density real, speed real, flow real,
    pressure real, stage integer, primary key (zone, time)) without rowid;
create table lamps (
    zone text, head integer, time real, guards text, aspect text, reason text,
    primary key (zone, head, time)) without rowid;
create table alarms (
    id text primary key, zone text, boot text, code text, reason text, time real, cleared real,
    acknowledged real, acknowledged_by text);
create index alarms_by_time on alarms (time);
create table overrides (
    time real, operator text, zone text, action text, reason text, duration_s real, forced integer,
    node text, status text, answer text);
create index overrides_by_time on overrides (time);
create table heard (zone text primary key, boot text, number integer);
"""
EXPORTS = ("readings", "lamps", "alarms", "overrides")

Row = dict[str, Any]
Statement = tuple[str, Iterable[Sequence[Any]]]


class History:
    def __init__(self, path: Path, site: str) -> None:
        self.path, self._lock = path, threading.Lock()
        make_folder(path.parent)
        try:
            self._writer = sqlite3.connect(path, check_same_thread=False)
            self.session = self._open(site)
            """Names this monitor to the broker, across its restarts."""
        except sqlite3.Error as error:
            raise CrowdlightError(f"{path}: cannot be opened as a history: {error}") from None

    def _open(self, site: str) -> str:
        ask = self._writer.execute
        if not ask("select count(*) from sqlite_master").fetchone()[0]:
            marks = f"pragma application_id = {APPLICATION_ID}; pragma user_version = {FORMAT};"
            self._writer.executescript(f"begin; {_TABLES} {marks}")
            ask("insert into about values (?, ?)", (site, secrets.token_hex(6)))
            self._writer.commit()
        if ask("pragma application_id").fetchone()[0] != APPLICATION_ID:
            raise CrowdlightError(f"{self.path}: this database is not a crowdlight history")
        if (written := ask("pragma user_version").fetchone()[0]) > FORMAT:
            raise CrowdlightError(f"{self.path}: history format {written} is too new; upgrade")
        owner, session = ask("select site, session from about").fetchone()
        if owner != site:
            raise CrowdlightError(f"{self.path}: this is the history of {owner}; give another file")
        ask("pragma journal_mode = wal")
        ask("pragma synchronous = full")
        return str(session)

    def write(self, *statements: Statement) -> None:
        """All on the disk when it returns, or none: then it raises sqlite3.Error."""
        with self._lock, self._writer:
            for sql, rows in statements:
                self._writer.executemany(sql, rows)

    def forget_before(self, time: float, zones: Iterable[str]) -> None:
        """Alarms that stand, or that nobody has acknowledged, are kept."""
        self.write(
            ("delete from overrides where time < ?", [(time,)]),
            ("delete from alarms where cleared < ? and acknowledged is not null", [(time,)]),
        )
        for zone in zones:  # one at a time, so that an acknowledgement never waits long
            self.write(
                ("delete from readings where zone = ? and time < ?", [(zone, time)]),
                ("delete from lamps where zone = ? and time < ?", [(zone, time)]),
            )

    def close(self) -> None:
        with self._lock:
            self._writer.close()

    @contextmanager
    def _reader(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self.path, check_same_thread=False)) as reader:
            reader.row_factory = lambda cursor, row: {
                column[0]: value for column, value in zip(cursor.description, row, strict=True)
            }
            yield reader

    def rows(self, sql: str, *values: Any) -> Iterator[Row]:
        with self._reader() as reader:
            yield from reader.execute(sql, values)

    def between(
        self, table: str, start: float, end: float, zone: str | None = None
    ) -> Iterator[Row]:
        assert table in EXPORTS
        one_zone, values = ("and zone = ?", [zone]) if zone else ("", [])
        order = "zone, time" if table == "readings" else "time"
        sql = f"select * from {table} where time between ? and ? {one_zone} order by {order}"
        return self.rows(sql, start, end, *values)

    def chart(self, zone: str, start: float, end: float) -> Row:
        """The worst of each stretch, so that no peak is averaged away."""
        step = max(2.0, (end - start) / CHART_POINTS)
        sql = """select min(time) time, max(density) density, max(peak_density) peak_density,
            avg(flow) flow, max(pressure) pressure from readings
            where zone = ? and time between ? and ? group by cast(time / ? as integer) order by 1"""
        return {"step_s": step, "points": list(self.rows(sql, zone, start, end, step))}

    def at(self, time: float, heads: dict[str, int], stale_s: float) -> dict[str, Row]:
        """Each zone that was reporting at that time, with the lamps of its node's `heads`."""
        zones, newest = {}, "and time <= ? order by time desc limit 1"
        with self._reader() as reader:
            for zone, count in heads.items():
                sql = f"select * from readings where zone = ? and time >= ? {newest}"
                if reading := reader.execute(sql, (zone, time - stale_s, time)).fetchone():
                    sql = f"select * from lamps where zone = ? and head = ? {newest}"
                    lamps = (reader.execute(sql, (zone, n, time)).fetchone() for n in range(count))
                    zones[zone] = {**reading, "lights": list(lamps)}
        return zones
