"""What the history says of a period: the facts of an incident report."""

import itertools
import json
from dataclasses import dataclass

from edge.monitor.alarm_codes import CRUSH_CODES, PRIORITIES
from edge.monitor.alarm_record import AlarmRecord, alarm_records
from edge.monitor.alarm_rows import AlarmGrouper
from edge.monitor.history import History, Row
from edge.monitor.history_tables import COUNTED_READINGS, REMINDED_ALARMS
from edge.site.settings import Site

CHART_POINTS = 300
LEAST_STEP_S = 2.0
MOST_ROWS = 20_000
"""Of alarms, and of each other kind of event."""
MOST_ZONE_SECONDS = 6e6
"""Of readings, which is a day of 70 zones. Beyond it, zones with the gravest alarms come first."""
MOST_GAP_S = 5.0
"""A longer gap between two totals is time in which nobody was counted."""


@dataclass(frozen=True)
class Incident:
    """One period of a site, or of one zone."""

    start: float
    end: float
    step_s: float
    zones: list[Row]
    """The figures of each zone that was examined, the densest first."""
    curve: list[Row]
    """The worst of those zones in each step, and the people inside."""
    alarms: list[tuple[AlarmRecord, str]]
    """Each with the zone that it is about."""
    overrides: list[Row]
    suppressions: list[Row]
    lamps: list[Row]
    people_in: float | None
    people_out: float | None
    at_least: bool
    """Zones were missing from the counts of people at some time."""
    is_cut_short: bool


def _recorded_span(history: History, zones: list[str], start: float, end: float) -> list[float]:
    """A period that reaches beyond the history is drawn only as far as there are readings."""
    edge = "(select {}(time) from readings where zone = value and time between ?2 and ?3)"
    sql = f"select min({edge.format('min')}) a, max({edge.format('max')}) b from json_each(?1)"
    (row,) = history.rows(sql, json.dumps(zones), start, end)
    return [start, end] if row["a"] is None else [row["a"], row["b"]]


def _steps(history: History, zone: str, start: float, end: float, step_s: float) -> list[Row]:
    sql = f"""select cast((time - ?2) / ?4 as integer) step, min(time) time,
        count(distinct cast(time as integer)) reported_s,
        count(distinct iif(state = 'crowded', cast(time as integer), null)) crowded_s,
        count(distinct iif(state = 'unknown', cast(time as integer), null)) unknown_s,
        max(density) density, max(peak_density) peak_density, max(pressure) pressure,
        max(stage) stage, max(count) inside, max(at_least) at_least,
        sum(people_in) people_in, sum(people_out) people_out
        from {COUNTED_READINGS} where zone = ?1 and time between ?2 and ?3 group by 1"""
    return list(history.rows(sql, zone, start, end, step_s))


def _known(rows: list[Row], name: str) -> list[float]:
    return [row[name] for row in rows if row.get(name) is not None]


def _zone_figures(zone: str, steps: list[Row]) -> Row:
    figures: Row = {"zone": zone}
    for name in ("reported_s", "crowded_s", "unknown_s"):
        figures[name] = sum(_known(steps, name))
    for name in ("people_in", "people_out"):
        figures[name] = sum(known) if (known := _known(steps, name)) else None
    for name in ("density", "peak_density", "pressure", "stage", "inside", "at_least"):
        figures[name] = max(_known(steps, name), default=None)
    return figures


def _site_steps(history: History, start: float, end: float, step_s: float) -> list[Row]:
    sql = """select cast((time - ?1) / ?3 as integer) step, max(inside) inside,
        max(inside_at_least or in_at_least or out_at_least) at_least,
        sum(in_per_min * gap_s) / 60 people_in, sum(out_per_min * gap_s) / 60 people_out from (
            select *, min(?4, time - lag(time) over (order by time)) gap_s
            from totals where time between ?1 and ?2) group by 1"""
    return list(history.rows(sql, start, end, step_s, MOST_GAP_S))


def _first_rows(history: History, sql: str, *values: object) -> list[Row]:
    return list(history.rows(f"{sql} order by time limit {MOST_ROWS}", *values))


def _gravest_rows(history: History, sql: str, *values: object) -> list[Row]:
    """In order of time. A flood of lesser alarms never pushes out a crush that came after it."""
    urgent = [code for code, priority in PRIORITIES.items() if priority == 1]
    among = "code in (select value from json_each(?{})) desc"
    ranks = ", ".join(among.format(len(values) + n) for n in (1, 2))
    ranked = f"select * from ({sql} order by {ranks}, time limit {MOST_ROWS}) order by time"
    return list(history.rows(ranked, *values, json.dumps(CRUSH_CODES), json.dumps(urgent)))


def read_incident(
    site: Site, history: History, start: float, end: float, zone: str | None
) -> Incident:
    grouper = AlarmGrouper(site)
    nodes = {one.id for one in site.zones if any(x.guards == zone for x in one.lights)}
    mine = "(?3 is null or coalesce(zone, '') in (select value from json_each(?3)))"
    own, near = (zone and json.dumps([zone, "", *more]) for more in ((), nodes))
    overlapping = f"select * from {{}} where time <= ?2 and coalesce({{}}, ?2) >= ?1 and {mine}"
    found = _gravest_rows(history, overlapping.format(REMINDED_ALARMS, "cleared"), start, end, near)
    about = [(one, grouper.subject(one)) for one in alarm_records(found)]
    alarms = [(one, at) for one, at in about if not zone or {one.zone, at} & {zone, ""}]
    orders = f"select * from overrides where time between ?1 and ?2 and {mine}"
    overrides = _first_rows(history, orders, start, end, own)
    set_aside = overlapping.format("suppressions", "ended, until")
    suppressions = _first_rows(history, set_aside, start, end, own)

    gravest = [at for _, at in sorted(alarms, key=lambda one: not one[0].is_grave)]
    ids = dict.fromkeys(one.id for one in site.zones)
    zones = [zone] if zone else [one for one in dict.fromkeys([*gravest, *ids]) if one in ids]
    first, last = _recorded_span(history, zones, start, end)
    span_s = max(1.0, last - first)
    zones = zones[: max(1, int(MOST_ZONE_SECONDS / span_s))]
    # Whole steps, since a short last one would miss zones and draw a fall that did not happen.
    step_s = (span_s + 1e-3) / max(1, min(CHART_POINTS, int(span_s / LEAST_STEP_S)))
    figures, curve = [], dict[int, Row]()
    for one in zones:
        figures.append(_zone_figures(one, steps := _steps(history, one, first, last, step_s)))
        for row in steps:
            point = curve.setdefault(row["step"], {"time": first + row["step"] * step_s})
            for name in ("density", "peak_density", *(["inside"] if zone else [])):
                point[name] = max(_known([point, row], name), default=None)
    crossings = figures[0]
    if zone is None:
        crossings = _zone_figures("", steps := _site_steps(history, first, last, step_s))
        for row in steps:
            point = curve.setdefault(row["step"], {"time": first + row["step"] * step_s})
            point["inside"] = row["inside"]

    # For the whole site, only the signals of zones with a grave alarm: the rest would bury them.
    watched = {zone} if zone else {at for one, at in alarms if one.is_grave and at}
    signals = (
        (one.id, number)
        for one in site.zones
        for number, light in enumerate(one.lights)
        if (light.guards or one.id) in watched
    )
    changes = """select * from (select *, lag(aspect) over (order by time) was from lamps
        where zone = ? and head = ? and time between ? and ?) where aspect is not was"""
    each = (_first_rows(history, changes, *signal, start, end) for signal in signals)
    lamps = list(itertools.islice(itertools.chain.from_iterable(each), MOST_ROWS))
    return Incident(
        first,
        last,
        step_s,
        sorted(figures, key=lambda row: -(row["density"] or 0.0)),
        [curve[step] for step in sorted(curve)],
        alarms,
        overrides,
        suppressions,
        lamps,
        crossings["people_in"],
        crossings["people_out"],
        bool(crossings["at_least"] or crossings["unknown_s"]),
        max(map(len, (found, overrides, suppressions, lamps))) >= MOST_ROWS,
    )
