"""One zone's node: frame, reading, decision, lamps and message.

`sense` is slow and may hang. `tick` is quick, and keeps the lamps honest whatever `sense` does.
On a Pi they run in two threads; the simulator calls them in turn, on its own clock.
"""

import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace

from gpiozero import Factory

from edge.control.post import News, Post
from edge.control.signal import Signal
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, Aspect, State
from edge.lights.head import Head
from edge.link.link import Link
from edge.link.messages import LightReport
from edge.sensing.source import Source
from edge.site.settings import Site

TICK_S = 0.05
SAY_EVERY_S = 0.9
"""With the tick's jitter, still at least once a second."""
VIEW_LOST_AFTER_S = 5.0

log = logging.getLogger(__name__)


def _holds(lights: Iterable[LightReport]) -> dict[str, str]:
    return {zone: light.guards for light in lights if light.holding for zone in light.stands_in}


class Node:
    def __init__(
        self, site: Site, zone_id: str, source: Source, pins: Factory, clock: Callable[[], float]
    ) -> None:
        self.zone, self._timing = site.zone(zone_id), site.timing
        self._source, self._clock = source, clock
        now_s = self._said_s = self._seen_s = clock()
        self.reading = Reading(now_s, State.UNKNOWN, "starting")
        self.posts = [Post(site, zone_id, light, now_s) for light in self.zone.lights]
        self._said: object = None
        self._shown: object = None
        self._alarms: dict[Alarm, str] = {}
        neighbours = {zone for post in self.posts for zone in post.listens_to} - {zone_id}
        self.link = Link(site, zone_id, neighbours, clock)
        with ExitStack() as opened:
            self._heads = []
            for light in self.zone.lights:
                self._heads.append(Head(light, pins))
                opened.callback(self._heads[-1].close)
            self._close_heads = opened.pop_all().close
        self.link.start()

    def sense(self) -> None:
        try:
            self.reading = self._source.read() or self.reading
        except Exception as error:  # a fault that nobody foresaw must still end green
            reason = f"sensing failed ({type(error).__name__})"
            if reason != self.reading.reason:
                log.exception("sensing failed")
            self.reading = Reading(self._clock(), State.UNKNOWN, reason)

    def tick(self) -> None:
        now_s = self._clock()
        reading = self._fresh(self.reading, now_s)
        own = News(reading, _holds(self._lights()))

        def hear(zone: str) -> News | None:
            return own if zone == self.zone.id else self._heard(zone, now_s)

        for post, head in zip(self.posts, self._heads, strict=True):
            signal = post.update(hear, now_s)
            head.show(signal.aspect, now_s - signal.since_s)
        self._say_state(reading, now_s)
        self._say_alarms(reading, now_s)

    def run(self, stop: threading.Event) -> None:
        """In real time, until `stop` is set."""

        def keep_sensing() -> None:
            while not stop.is_set():
                started_s = self._clock()
                self.sense()
                stop.wait(max(0.01, started_s + self._timing.sense_every_s - self._clock()))

        sensing = threading.Thread(target=keep_sensing, name="sensing", daemon=True)
        sensing.start()
        try:
            while not stop.is_set():
                self.tick()
                stop.wait(TICK_S)
        finally:
            stop.set()
            self.close()
            sensing.join(self._timing.stale_after_s)

    def close(self) -> None:
        """The lamps go dark first, and the neighbours hear at once that the zone is unwatched."""
        self._close_heads()
        now_s, reason = self._clock(), "the node has stopped"
        for post in self.posts:
            post.signal = Signal(Aspect.DARK, reason, now_s)
        self._say_state(Reading(now_s, State.UNKNOWN, reason), now_s)
        self.link.close()

    def _fresh(self, reading: Reading, now_s: float) -> Reading:
        if reading.state is State.UNKNOWN or now_s - reading.time_s <= self._timing.stale_after_s:
            return reading
        stale = Reading(reading.time_s, State.UNKNOWN, "no fresh picture")
        return replace(stale, warnings=reading.warnings)

    def _heard(self, zone: str, now_s: float) -> News | None:
        heard = self.link.inbox.newest(zone)
        if heard is None or now_s - heard.received_s > self._timing.stale_after_s:
            return None
        return News(self._fresh(heard.reading, now_s), _holds(heard.message.lights))

    def _lights(self) -> list[LightReport]:
        return [
            LightReport(
                guards=post.guards,
                aspect=post.signal.aspect,
                reason=post.signal.reason,
                stands_in=post.stands_in,
                holding=post.holding,
            )
            for post in self.posts
        ]

    def _say_state(self, reading: Reading, now_s: float) -> None:
        lights = self._lights()
        if (reading, lights) != self._said or now_s - self._said_s >= SAY_EVERY_S:
            self._said, self._said_s = (reading, lights), now_s
            self.link.say_state(reading, lights)
        aspects = ", ".join(light.aspect for light in lights) or "no heads"
        shown = (reading.state, aspects, reading.state is State.UNKNOWN and reading.reason)
        if shown != self._shown:
            self._shown = shown
            log.info("%s is %s (%s): %s", self.zone.id, reading.state, reading.reason, aspects)

    def _say_alarms(self, reading: Reading, now_s: float) -> None:
        alarms = dict.fromkeys(sorted(reading.warnings), reading.reason)
        if reading.state is not State.UNKNOWN:
            self._seen_s = now_s
        elif now_s - self._seen_s >= VIEW_LOST_AFTER_S:
            alarms[Alarm.VIEW_LOST] = reading.reason
        for post in self.posts:
            if post.red_too_long(now_s):
                limit_s = self._timing.red_limit_s
                alarms[Alarm.LONG_RED] = f"red for over {limit_s:g} s: {post.signal.reason}"
        for code in sorted(alarms.keys() ^ self._alarms.keys()):
            raised = code in alarms
            log.warning("alarm %s %s", code, "raised" if raised else "cleared")
            self.link.say_alarm(code, alarms.get(code, reading.reason), raised=raised)
        self._alarms = alarms
