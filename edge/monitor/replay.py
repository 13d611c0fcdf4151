"""The site as it was, and what happened when."""

from contextlib import suppress

from pydantic import ValidationError

from edge.link.messages import StateMessage
from edge.monitor.alarm_codes import CRUSH_CODES, MOST_OPEN
from edge.monitor.alarm_record import AlarmRecord, alarm_records
from edge.monitor.alarm_rows import AlarmGrouper
from edge.monitor.history import History, Row
from edge.monitor.history_tables import REMINDED_ALARMS
from edge.monitor.overview import Moment
from edge.monitor.suppressions import Suppressions
from edge.monitor.totals import SiteTotals, Total
from edge.site.settings import Site

MARKS = 200
"""Along a period. Each shows the gravest alarm, and an override, of its stretch."""


def zones_at(site: Site, history: History, time: float) -> dict[str, Row]:
    signals = {zone.id: len(zone.lights) for zone in site.zones}
    return history.at(time, signals, site.timing.stale_after_s)


def alarms_at(history: History, time: float) -> list[AlarmRecord]:
    """Those that stood, without what happened to them later."""
    sql = f"""select * from {REMINDED_ALARMS} where time <= ?1 and (cleared is null or cleared > ?1)
        order by time desc limit ?2"""
    return [one.standing_at(time) for one in alarm_records(history.rows(sql, time, MOST_OPEN))]


def _totals_at(history: History, time: float, stale_s: float) -> SiteTotals:
    sql = "select * from totals where time between ? and ? order by time desc limit 1"
    row = next(iter(list(history.rows(sql, time - stale_s, time))), {})
    columns = {"inside": "inside", "in_per_min": "in", "out_per_min": "out"}
    return SiteTotals(
        *(
            Total(row.get(name), bool(row.get(f"{short}_at_least")))
            for name, short in columns.items()
        )
    )


def moment_at(site: Site, history: History, grouper: AlarmGrouper, time: float) -> Moment:
    states = {}
    for zone, row in zones_at(site, history, time).items():
        fields = {name: value for name, value in row.items() if value is not None}
        fields |= {"site": site.site, "boot": "past", "seq": 0, "time": None}
        with suppress(ValidationError):
            lights = row["lights"] if all(row["lights"]) else ()
            states[zone] = StateMessage.model_validate({**fields, "lights": lights})
    suppressions = Suppressions(lambda _: None)
    sql = "select * from suppressions where time <= ?1 and coalesce(ended, until) > ?1"
    suppressions.load(history.rows(sql, time))
    rows = grouper.rows(one for one in alarms_at(history, time) if not suppressions.hiding(one))
    totals = _totals_at(history, time, site.timing.stale_after_s)
    return Moment(time, states, rows, totals, suppressions.active())


def events(history: History, start: float, end: float, zone: str | None = None) -> list[Row]:
    """The marks on the replay's slider, in order of time."""
    step_s, period = max(1.0, (end - start) / MARKS), "time between ?1 and ?2"
    mine = "(?4 is null or coalesce(zone, '') in (?4, ''))"
    slots = "cast((time - ?1) / ?3 as integer)"
    alarms = f"""select min(time) time, zone, code, {slots} slot from alarms
        where {period} and {mine} group by slot, code"""
    orders = f"""select min(time) time, zone, action code, 'override' kind from overrides
        where {period} and {mine} and status = 'accepted' and action != 'picture'
        group by {slots}"""
    gravest: dict[int, tuple[int, Row]] = {}
    for row in history.rows(alarms, start, end, step_s, zone):
        alarm = AlarmRecord("", row["zone"], "", row["code"], "", row["time"])
        rank, slot = 0 if alarm.code in CRUSH_CODES else alarm.priority, row.pop("slot")
        if slot not in gravest or rank < gravest[slot][0]:
            gravest[slot] = rank, {**row, "kind": f"priority{rank}" if rank else "crush"}
    marks = [row for _, row in gravest.values()]
    marks += history.rows(orders, start, end, step_s, zone)
    return sorted(marks, key=lambda row: row["time"])
