"""History as CSV, and as an incident report."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from typing import Any

from edge.monitor.history import History, Row
from edge.site.settings import Site

MOST_REPORT_ROWS = 2000
_TIMES = ("time", "cleared", "acknowledged", "until", "ended")
_FORMULA_SIGNS = ("=", "+", "-", "@")


def iso(time: float) -> str:
    return (
        datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    )


def _shown(column: str, value: Any) -> Any:
    return "" if value is None else iso(value) if column in _TIMES else value


def _harmless(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS)
    return f"'{value}" if risky else value


def csv_text(rows: Iterable[Row], columns: Sequence[str] = ()) -> Iterator[str]:
    """In pieces. The byte-order mark lets Excel read Arabic. `columns` heads an empty table too."""
    text = io.StringIO("\ufeff")
    text.seek(1)
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    if columns:
        writer.writerow(columns)
    for number, row in enumerate(rows):
        if not number and not columns:
            writer.writerow(row)
        writer.writerow(_harmless(_shown(*cell)) for cell in row.items())
        if text.tell() > 65_536:
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    yield text.getvalue()


def _table(title: str, rows: Iterable[Row], columns: Sequence[str]) -> str:
    kept = list(itertools.islice(rows, MOST_REPORT_ROWS + 1))
    head = "".join(f"<th>{column.replace('_', ' ')}</th>" for column in columns)
    body = "".join(
        "<tr>" + "".join(f"<td dir=auto>{escape(str(_shown(c, row[c])))}</td>" for c in columns)
        for row in kept[:MOST_REPORT_ROWS]
    )
    more = "<p>There are more rows: see the CSV export.</p>" * (len(kept) > MOST_REPORT_ROWS)
    return f"<h2>{title}</h2>" + (
        f"<table><tr>{head}{body}</table>{more}" if kept else "<p>None.</p>"
    )


def incident_report(site: Site, history: History, start: float, end: float) -> str:
    sql = """select ? zone, count(distinct cast(time as integer)) seconds_reported,
        coalesce(sum(state = 'crowded'), 0) readings_crowded,
        coalesce(sum(state = 'unknown'), 0) readings_unknown, max(density) highest_density,
        max(peak_density) highest_peak, max(pressure) highest_pressure, max(stage) worst_stage
        from readings where zone = ? and time between ? and ?"""
    zones = [row for zone in site.zones for row in history.rows(sql, zone.id, zone.id, start, end)]
    standing = "select * from alarms where time <= ? and coalesce(cleared, ?) >= ? order by time"
    alarm = ("time", "zone", "code", "reason", "cleared", "acknowledged", "acknowledged_by")
    order = ("time", "operator", "zone", "action", "reason", "forced", "node", "status", "answer")
    title = f"Incident report: {escape(site.site)}"
    return "".join(
        [
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
            "<style>body{font:14px system-ui}td,th{padding:2px 10px;text-align:start}</style>",
            f"<h1>{title}</h1><p>From {iso(start)} to {iso(end)}, by the monitor's clock.</p>",
            _table("Zones", zones, list(zones[0])),
            _table("Alarms", history.rows(standing, end, end, start), alarm),
            _table("Overrides", history.between("overrides", start, end), order),
            _table(
                "Lamps",
                history.between("lamps", start, end),
                ("time", "guards", "aspect", "reason"),
            ),
        ]
    )
