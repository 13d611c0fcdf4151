"""The incident report: one page with no script, to be printed and signed."""

import re
import statistics
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from edge.errors import CrowdlightError
from edge.monitor.alarm_codes import CRUSH_CODES
from edge.monitor.history import History
from edge.monitor.incident import Incident, read_incident
from edge.monitor.report_chart import chart
from edge.monitor.report_timeline import Event, timeline
from edge.monitor.translation import STATIC, Language, Translator
from edge.site.display import name_in
from edge.site.settings import Site

MOST_EVENTS = 2000
MOST_ZONES = 80
MOST_NAMED = 6
_COLUMNS = {
    "density": ".1f",
    "peak_density": ".1f",
    "pressure": ".3f",
    "inside": ",.0f",
    "people_in": ",.0f",
    "people_out": ",.0f",
}


def _figure(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _with_whole_times(text: str) -> str:
    """As HTML. In Arabic, a date that breaks over two lines reads out of order."""
    return re.sub(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", r"<time>\g<0></time>", escape(text))


def _row(cells: Iterable[str], tag: str = "td", *, grave: bool = False) -> str:
    opening = '<tr class="grave">' if grave else "<tr>"
    return opening + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


class _Report:
    def __init__(self, site: Site, incident: Incident, zone: str | None, words: Translator) -> None:
        self._site, self._incident, self._zone, self._words = site, incident, zone, words
        try:
            self._tz = ZoneInfo(site.display.time_zone) if site.display.time_zone else None
        except (ZoneInfoNotFoundError, ValueError):
            self._tz = None

    def when(self, time: float, form: str = "%Y-%m-%d %H:%M:%S") -> str:
        return datetime.fromtimestamp(time, UTC).astimezone(self._tz).strftime(form)

    def time_zone(self, *times: float) -> str:
        offsets = dict.fromkeys(self.when(time, "%z") for time in times)
        name = self._tz.key if self._tz else self.when(times[0], "%Z")
        return f"{name}, {' / '.join(f'UTC{one[:3]}:{one[3:5]}' for one in offsets)}"

    def _names(self, zones: Sequence[str]) -> str:
        words, zones = self._words, list(dict.fromkeys(zones))
        named = [words.isolated(words.name(zone)) for zone in zones[:MOST_NAMED]]
        more = [words.say("andMore", len(zones) - MOST_NAMED)] if len(zones) > MOST_NAMED else []
        # Isolated names give their list no direction, and it would run from the left.
        joint = "\u200f · " if words.language == "ar" else " · "
        return joint.join([*named, *more]) or words.say("wholeSite")

    def summary(self) -> Iterator[tuple[str, str]]:
        incident, words, say = self._incident, self._words, self._words.say
        alarms = [alarm for alarm, _ in incident.alarms]
        if crushes := [(one, at) for one, at in incident.alarms if one.code in CRUSH_CODES]:
            ends = [one.cleared for one, _ in crushes]
            ended = say("stillStands") if None in ends else self.when(max(filter(None, ends)))
            places = self._names([at for _, at in crushes])
            yield "crushSigns", say("crushSpan", places, self.when(crushes[0][0].time), ended)
        else:
            yield "crushSigns", say("noCrushAlarm")
        for name in ("density", "peak_density"):
            if known := [row for row in incident.zones if row[name] is not None]:
                row = max(known, key=lambda one: one[name])
                at = next(p["time"] for p in incident.curve if p.get(name) == row[name])
                found = (f"{row[name]:.1f}", words.name(row["zone"]), self.when(at))
                yield f"highest-{name}", say("densityAt", *found)
        inside = (point["inside"] for point in incident.curve if point.get("inside") is not None)
        most, *crossings = (
            say("atLeast", f"{one:,.0f}") if one and incident.at_least else _figure(one, ",.0f")
            for one in (max(inside, default=None), incident.people_in, incident.people_out)
        )
        yield "highest-inside", most
        yield "inAndOut", say("inAndOutOf", *crossings)
        counts = (sum(one.priority == n for one in alarms) for n in (1, 2, 3))
        yield "alarms", say("byPriority", len(alarms), *counts)
        firsts = [(one.time, one.acknowledgements[0][0]) for one in alarms]
        waits = [answered - raised for raised, answered in firsts if answered is not None]
        missed = sum(one.acknowledged is None and one.priority < 3 for one in alarms)
        if waits or missed:
            figures = [_duration(f(waits)) if waits else "-" for f in (statistics.median, max)]
            yield "toAcknowledge", say("acknowledgedIn", *figures, missed)
        orders = [row for row in incident.overrides if row["action"] != "picture"]
        taken = [row for row in orders if row["status"] == "accepted"]
        forced = sum(bool(row["forced"]) for row in taken)
        yield "overrides", say("ordersTaken", len(taken), forced, len(orders) - len(taken))

    def charts(self) -> str:
        incident, say, site = self._incident, self._words.say, self._site
        if not incident.curve:
            return f"<p>{say('noReadings')}</p>"
        form = "%H:%M:%S" if incident.end - incident.start < 86_400 else "%m-%d %H:%M"

        def clock(time: float) -> str:
            return self.when(time, form)

        limit = site.limits_of(site.zone(self._zone)).crowded if self._zone else None
        title = say("densityChart" if self._zone else "siteChart")
        drawn = chart(incident, ("density", "peak_density"), title, clock, limit)
        if any(point.get("inside") is not None for point in incident.curve):
            drawn += chart(incident, ("inside",), say("inside"), clock)
        return f"{drawn}<p class=note>{say('chartKey')}</p>"

    def _table(self, kind: str, headings: Iterable[str], rows: Iterable[str]) -> str:
        head = _row(map(self._words.say, headings), "th")
        return f'<table class="{kind}"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table>'

    def zones(self, period_s: float) -> str:
        words, zones = self._words, self._incident.zones
        rows = []
        for row in zones[:MOST_ZONES]:
            unseen_s = max(0.0, period_s - row["reported_s"]) + row["unknown_s"]
            figures = (_figure(row[name], form) for name, form in _COLUMNS.items())
            times = map(_duration, (row["crowded_s"], unseen_s))
            rows.append(_row([words.name(row["zone"]), *figures, *times]))
        headings = ("zone", *(f"highest-{name}" for name in list(_COLUMNS)[:4]), "entered", "left")
        table = self._table("zones", (*headings, "timeCrowded", "timeUnseen"), rows)
        if self._zone or len(rows) == len(self._site.zones):
            return table
        note = words.say("someZones", len(rows), len(zones), len(self._site.zones))
        return f"{table}<p class=note>{note}</p>"

    def events(self, events: list[Event]) -> str:
        """If there are too many, signs of a crush are the last to be left out, after orders."""
        words, ranked = self._words, sorted(events, key=lambda one: (not one.grave, not one.vital))
        rows = []
        for one in sorted(ranked[:MOST_EVENTS], key=lambda one: one.time):
            zones = self._names([one.zone, *one.more_zones] if one.zone else [])
            cells = (words.isolated(self.when(one.time)), one.what, zones, one.detail, one.who)
            rows.append(_row(cells, grave=one.grave))
        table = self._table("timeline", ("time", "event", "zone", "detail", "who"), rows)
        more = len(events) > MOST_EVENTS or self._incident.is_cut_short
        notes = ["moreEvents"] * more + ["someSignals"] * (self._zone is None)
        shown = table if rows else f"<p>{words.say('noAlarms')}</p>"
        return shown + "".join(f"<p class=note>{words.say(note)}</p>" for note in notes)

    def form(self, start: float, end: float) -> str:
        words = self._words

        def select(name: str, options: dict[str, str], chosen: str | None) -> str:
            each = (
                f'<option value="{escape(key)}"{" selected" * (key == chosen)}>{escape(text)}'
                for key, text in options.items()
            )
            return f'<select name="{name}" aria-label="{name}">{"".join(each)}</select>'

        zones = {"": words.say("wholeSite")} | {z.id: words.name(z.id) for z in self._site.zones}
        return (
            f'<form><input type="hidden" name="start" value="{start}">'
            f'<input type="hidden" name="end" value="{end}">{select("zone", zones, self._zone)}'
            f"{select('lang', {'en': 'English', 'ar': 'العربية'}, words.language)}"
            f"<button>{words.say('show')}</button></form>"
        )


def incident_report(
    site: Site,
    history: History,
    start: float,
    end: float,
    zone: str | None = None,
    language: Language = "en",
    *,
    simulated: bool = False,
) -> str:
    if end < start:
        raise CrowdlightError("the period ends before it starts")
    words, now = Translator(site, language), time.time()
    incident = read_incident(site, history, start, end, zone and site.zone(zone).id)
    report, say = _Report(site, incident, zone, words), words.say
    title = f"{say('report')}: {words.isolated(name_in(site.display.name, language, site.site))}"
    facts = [
        ("period", say("fromTo", report.when(start), report.when(end))),
        ("timeZone", words.isolated(report.time_zone(start, end))),
        ("zone", words.name(zone) if zone else say("wholeSite")),
        *report.summary(),
    ]
    signing = "".join(f"<span>{say(one)}</span>" for one in ("preparedBy", "signature", "date"))
    return "".join(
        [
            f'<!doctype html><html lang="{language}" dir="{"rtl" if language == "ar" else "ltr"}">',
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width">',
            f'<title>{escape(title)}</title><link rel="icon" href="data:,">',
            f"<style>{(STATIC / 'report.css').read_text(encoding='utf-8')}</style>",
            f"{report.form(start, end)}<h1>{escape(title)}</h1>",
            f'<p class="simulated">{say("simulated")}</p>' * simulated,
            f"<h2>{say('summary')}</h2><dl>",
            *(f"<dt>{say(key)}</dt><dd>{_with_whole_times(text)}</dd>" for key, text in facts),
            f"</dl>{report.charts()}<h2>{say('timeline')}</h2>",
            report.events(timeline(incident, words, end)),
            f"<h2>{say('zones')}</h2>{report.zones(min(end, now) - start)}",
            f"<p class=note>{say('reportSource', report.when(now))}</p>",
            f"<footer>{signing}</footer></html>",
        ]
    )
