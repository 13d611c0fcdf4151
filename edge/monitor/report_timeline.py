"""An incident's events in order, in words. What happened in many zones at once is one event."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from edge.monitor.alarm_codes import CRUSH_CODES
from edge.monitor.incident import Incident
from edge.monitor.translation import Translator

TOGETHER_S = 5.0


@dataclass(frozen=True)
class Event:
    """One line of the timeline."""

    time: float
    what: str
    zone: str | None
    detail: str = ""
    who: str = ""
    grave: bool = False
    vital: bool = False
    """An order, or part of the story of a crush or an alarm of priority 1."""
    more_zones: list[str] = field(default_factory=list)


def _of_alarms(incident: Incident, words: Translator) -> Iterator[Event]:
    for alarm, zone in incident.alarms:
        title, crush = words.say(alarm.code), alarm.code in CRUSH_CODES
        raised = words.say("eventRaised", alarm.priority, title)
        reason, vital = words.reason(alarm.reason), alarm.is_grave
        yield Event(alarm.time, raised, zone, reason, grave=crush, vital=vital)
        for when, who in alarm.acknowledgements:
            if when is not None:
                what = words.say("eventAcknowledged", title)
                yield Event(when, what, zone, who=who or "", vital=vital)
        for lapsed in alarm.earlier:
            yield Event(lapsed.until, words.say("eventReminded", title), zone, vital=vital)
        if alarm.cleared is not None:
            yield Event(alarm.cleared, words.say("eventCleared", title), zone, vital=vital)


def _of_operators(incident: Incident, words: Translator) -> Iterator[Event]:
    for row in incident.overrides:
        what = f"{words.say(row['action'])}: {words.say(row['status'])}"
        what += f" ({words.say('forced')})" if row["forced"] else ""
        why = words.reason if row["action"] == "picture" else words.isolated
        detail = f"{why(row['reason'])} · {words.reason(row['answer'])}"
        zone, vital = row["zone"] or row["node"], row["action"] != "picture"
        yield Event(row["time"], what, zone, detail, row["operator"], vital=vital)
    for row in incident.suppressions:
        what = words.say(row["kind"]) + (f": {words.say(row['code'])}" if row["code"] else "")
        yield Event(row["time"], what, row["zone"], words.isolated(row["reason"]), row["operator"])
        if row["ended"] is not None:
            ended = words.say("eventEnded", what)
            yield Event(row["ended"], ended, row["zone"], who=row["ended_by"] or "")


def timeline(incident: Incident, words: Translator, end: float) -> list[Event]:
    """An alarm that was raised before the period is in it, since it still stood."""
    events = [*_of_alarms(incident, words), *_of_operators(incident, words)]
    for row in incident.lamps:
        what = words.say("eventSignal", words.say(row["aspect"]))
        events.append(Event(row["time"], what, row["guards"], words.reason(row["reason"])))
    kept, latest = [], dict[tuple[str, str, str], Event]()
    for event in sorted((one for one in events if one.time <= end), key=lambda one: one.time):
        same = latest.get(key := (event.what, event.detail, event.who))
        elsewhere = same and event.zone and event.zone != same.zone and not event.grave
        if same and elsewhere and event.time - same.time <= TOGETHER_S:
            same.more_zones.append(str(event.zone))
        else:
            kept.append(event)
            latest[key] = event
    return kept
