"""One zone's node: frame, reading, request, interlock, lamps and message.

`sense` is slow and may hang. `tick` is quick, and decides even while `sense` hangs. In the field
`runner.py` gives each a thread; the simulator calls them in turn, on its own clock.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from gpiozero import Factory

from edge.control.controller import SignalController, ZoneReport
from edge.control.override import Action, Override
from edge.control.sequencer import SignalState
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, Aspect, State
from edge.lights.key_switch import KeyPosition
from edge.lights.panel import LampPanel, lapsed
from edge.link.inbox import ReceivedState
from edge.link.link import Link
from edge.link.messages import LightReport
from edge.node import health
from edge.node.alarms import SignalAlarms, StandingWarnings, ViewAlarms
from edge.node.commands import CommandHandler
from edge.node.doubts import Doubts
from edge.node.flows import FlowWatch
from edge.node.fork import Fork, NodeReport
from edge.node.lent_cameras import LentCamera
from edge.node.pictures import cameras_by_name
from edge.node.saved_state import StateStore
from edge.sensing.fusion.source import FusedSource
from edge.sensing.source import Source
from edge.site.secrets import Secrets
from edge.site.settings import Site

PUBLISH_EVERY_S = 0.85
"""With the tick's own period, still at least once a second."""
HEALTH_EVERY_S = 5.0
COOLED_C = 5.0
_NAMING_CAMERAS = (Alarm.CAMERA_LOST, Alarm.CAMERAS_DISAGREE)
"""These are raised again when the cameras that they name change."""
_KEY_ORDERS: dict[KeyPosition | None, Override] = {
    KeyPosition.HOLD: Override(Action.HOLD, "the key switch", "turned at the node", math.inf),
    KeyPosition.FLASH: Override(
        Action.FLASH, "the key switch", "turned at the node", math.inf, forced=True
    ),
}

log = logging.getLogger(__name__)


class Node:
    """Watches one zone, drives the signals and arrows that are wired to it, and publishes.

    Reds and overrides are kept in `state_dir` for the next run. With none, they are not kept.
    `lent` are the cameras that it reads for other zones.
    """

    def __init__(
        self,
        site: Site,
        zone_id: str,
        source: Source,
        pins: Factory,
        clock: Callable[[], float],
        login: Secrets | None = None,
        state_dir: Path | None = None,
        lent: Sequence[LentCamera] = (),
    ) -> None:
        self.zone, self.timing, self.clock = site.zone(zone_id), site.timing, clock
        self._source, self._lent = source, lent
        now_s = self._published_s = self._health_s = clock()
        self.controllers = [SignalController(site, zone_id, one, now_s) for one in self.zone.lights]
        self._store = StateStore(state_dir, site.site, zone_id)
        warnings, stuck_green = self._store.restore(self.controllers, now_s)
        self._warnings, self._view = StandingWarnings(warnings), ViewAlarms(now_s)
        self.reading = Reading(now_s, State.UNKNOWN, "starting", warnings=warnings)
        self.news = threading.Event()
        """Set when there is reason to tick without waiting."""
        self._lights: list[LightReport] = []
        self._published: object = None
        self._logged: object = None
        self._alarms: dict[Alarm, str] = {}
        self._readings, self._temperature_c = 0, 0.0
        self._inference_ms: float | None = None
        self._flows = FlowWatch(site, zone_id, self._store.doubts)
        self._doubts = Doubts(self._flows, source, self._store.doubts)
        neighbours = {zone for one in self.controllers for zone in one.listens_to} - {zone_id}
        self.fork = Fork(site, zone_id, now_s)
        neighbours |= self._flows.listens_to | (self.fork.listens_to - {zone_id})
        self.link = Link(site, zone_id, neighbours, clock, login, self.news.set)
        if isinstance(source, FusedSource):
            source.listen(self.link.newest_view)
        pictured = cameras_by_name(self.zone, source, lent) if site.allow_pictures else None
        self._commands = CommandHandler(
            self.link, self.controllers, pictured, zone_id, self._doubts
        )
        self.panel = LampPanel(self.zone, pins, stuck_green)
        self._signal_alarms = SignalAlarms(self.controllers, self.panel)
        self.link.start()

    def sense(self) -> None:
        self._sense_own_zone()
        for camera in self._lent:
            camera.publish(self.link, self.clock)

    def _sense_own_zone(self) -> None:
        started_s = time.perf_counter()
        try:
            if (reading := self._source.read()) is not None:
                reading = self._flows.complete(reading, self.link.inbox, self._lights, self.clock())
        except Exception as error:  # a fault that nobody foresaw must still end green
            reading = Reading(
                self.clock(), State.UNKNOWN, f"sensing failed ({type(error).__name__})"
            )
            if reading.reason != self.reading.reason:
                log.exception("sensing failed")
        if reading is not None:
            self.reading = self._warnings.added_to(reading)
            self.news.set()
            if reading.state is not State.UNKNOWN:
                self._readings += 1
                self._inference_ms = round(1000 * (time.perf_counter() - started_s), 1)

    def tick(self) -> None:
        now_s = self.clock()
        reading = self._fresh(self.reading, now_s)
        own, key = ZoneReport.of(reading, self._lights), _KEY_ORDERS.get(self.panel.key)
        results = self._commands.work(now_s, key)

        def hear(zone: str) -> ZoneReport | None:
            return own if zone == self.zone.id else self._heard(zone, now_s)

        for controller in self.controllers:
            signal, shown = controller.signal, lapsed(controller.signal.aspect)
            if self._lights and not self.panel.is_leased(now_s) and shown is not signal.aspect:
                controller.signal = replace(signal, aspect=shown, since_s=now_s)
            controller.update(hear, now_s, key)
        if self.zone.arrows:
            self._point_arrows(reading, now_s)
        orders = [(c.signal.aspect, c.signal.since_s) for c in self.controllers]
        self.panel.order(orders, now_s, self.fork.lit)
        doubts = self._doubts.kept
        self._store.keep(self.controllers, reading.warnings, self.panel.stuck_green, now_s, doubts)
        for result in results:
            self.link.publish_result(*result)
        if now_s - self._health_s >= HEALTH_EVERY_S:
            self._publish_health(now_s)
        self._publish_alarms(self._standing_alarms(reading, now_s), reading)
        self._publish_state(reading, now_s)

    def close(self) -> None:
        """The lamps go dark first, and the neighbours hear at once that the zone is unwatched."""
        self._store.close()
        self.panel.close()
        now_s, reason = self.clock(), "the node has stopped"
        # Without its heartbeat, the watchdog relay lights yellow from the flasher.
        aspect = Aspect.DARK if self.zone.heartbeat_pin is None else Aspect.FLASHING_YELLOW
        for controller in self.controllers:
            controller.signal = SignalState(aspect, reason, now_s)
        self.fork.darken(reason)
        stopped = Reading(now_s, State.UNKNOWN, reason, warnings=self.reading.warnings)
        self._publish_state(stopped, now_s)
        self.link.close()

    def _point_arrows(self, reading: Reading, now_s: float) -> None:
        def hear(zone: str) -> NodeReport | None:
            if zone == self.zone.id:
                return NodeReport(reading, self._reports(now_s), self.panel.key)
            if (heard := self._received(zone, now_s)) is None:
                return None
            said = heard.message
            return NodeReport(self._fresh(heard.reading, now_s), said.lights, said.key_switch)

        if self.panel.key in _KEY_ORDERS:
            self.fork.darken(f"the key switch is at {self.panel.key}")
        elif self.panel.on_flasher:
            self.fork.darken("a signal's green is stuck on")
        elif not self.panel.is_leased(now_s):
            self.fork.darken("the node has only just started, or was held up")
        else:
            self.fork.update(hear, now_s)

    def _fresh(self, reading: Reading, now_s: float) -> Reading:
        if reading.state is State.UNKNOWN or now_s - reading.time_s <= self.timing.stale_after_s:
            return reading
        return Reading(reading.time_s, State.UNKNOWN, "no fresh picture", warnings=reading.warnings)

    def _received(self, zone: str, now_s: float) -> ReceivedState | None:
        inbox = self.link.inbox
        heard = None if inbox.is_contested(zone, now_s) else inbox.newest(zone)
        if heard is None or now_s - heard.received_s > self.timing.stale_after_s:
            return None
        return heard

    def _heard(self, zone: str, now_s: float) -> ZoneReport | None:
        if (heard := self._received(zone, now_s)) is None:
            return None
        return ZoneReport.of(self._fresh(heard.reading, now_s), heard.message.lights)

    def _reports(self, now_s: float) -> list[LightReport]:
        return [self._report(*numbered, now_s) for numbered in enumerate(self.controllers)]

    def _report(self, index: int, controller: SignalController, now_s: float) -> LightReport:
        """What people see, which a lamp's fault can make other than what was ordered."""
        ordered, reason = controller.signal.aspect, controller.signal.reason
        if (seen := self.panel.seen(index, ordered)) is not ordered:
            fault = self.panel.faults.get(index, "another signal's green is stuck on")
            reason = f"{fault}, so {seen} in place of {ordered}: {reason}"
        override = controller.override
        return LightReport(
            guards=controller.guards,
            stands_in=controller.stands_in,
            holding=controller.holding,
            aspect=seen,
            reason=reason,
            override=override.action.value if override else None,
            override_left_s=round(max(0.0, override.until_s - now_s), 1) if override else None,
            forced=override is not None and override.forced,
            wait_s=controller.wait_s if seen is Aspect.RED else None,
        )

    def _publish_state(self, reading: Reading, now_s: float) -> None:
        signals = [(c.signal, c.holding, c.override) for c in self.controllers]
        arrows = self.fork.reports()
        news = (reading, signals, arrows, self.panel.faults, self.panel.key, set(self._alarms))
        if news == self._published and now_s - self._published_s < PUBLISH_EVERY_S:
            return
        self._published, self._published_s = news, now_s
        self._lights = self._reports(now_s)
        self.link.publish_state(reading, self._lights, self.panel.key, arrows)
        shown = [str(light.aspect) for light in self._lights]
        shown += [f"arrow to {arrow.leads_to[0]}" for arrow in arrows if arrow.lit]
        aspects = ", ".join(shown) or "no signals"
        logged = (reading.state, aspects, reading.state is State.UNKNOWN and reading.reason)
        if logged != self._logged:
            self._logged = logged
            log.info("%s is %s (%s): %s", self.zone.id, reading.state, reading.reason, aspects)

    def _publish_health(self, now_s: float) -> None:
        temperature_c = health.temperature_c()
        frame_rate = self._readings / (now_s - self._health_s)
        self._health_s, self._readings, self._temperature_c = now_s, 0, temperature_c or 0.0
        self.link.publish_health(
            {
                "frame_rate": round(frame_rate, 2),
                "inference_ms": self._inference_ms,
                "temperature_c": temperature_c,
                "throttled": health.throttling(),
                "memory_mb": health.memory_mb(),
                "versions": health.versions(),
            }
        )

    def _standing_alarms(self, reading: Reading, now_s: float) -> dict[Alarm, str]:
        alarms = dict.fromkeys(reading.warnings, reading.reason) | self.link.alarms()
        alarms |= self._view.standing(reading, now_s) | self._doubts.alarms()
        alarms |= self._signal_alarms.standing(now_s)
        if fault := self._store.fault(now_s):
            alarms[Alarm.STATE_NOT_KEPT] = fault
        if self._temperature_c >= health.HOT_C - COOLED_C * (Alarm.OVERHEATING in self._alarms):
            alarms[Alarm.OVERHEATING] = f"{self._temperature_c:.0f} C"
        return alarms

    def _publish_alarms(self, alarms: dict[Alarm, str], reading: Reading) -> None:
        renamed = {c for c in _NAMING_CAMERAS if alarms.get(c) != self._alarms.get(c)}
        for code in sorted((alarms.keys() ^ self._alarms.keys()) | renamed):
            raised, reason = code in alarms, alarms.get(code, reading.reason)
            log.warning("alarm %s %s: %s", code, "raised" if raised else "cleared", reason)
            self.link.publish_alarm(code, reason, raised=raised)
        self._alarms = alarms
