"""What the control room knows now: the zones, the alarms, and the orders that it has given."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict

from edge.errors import CrowdlightError
from edge.link.client import Packet
from edge.link.inbox import ReceivedState
from edge.link.messages import (
    AlarmMessage,
    CommandMessage,
    HealthMessage,
    LightReport,
    Message,
    PictureMessage,
    ResultMessage,
    StateMessage,
)
from edge.link.operator_link import Answer, OperatorLink
from edge.link.orders import OverrideOrder, Target, asking_for_force, give_order, usual_duration_s
from edge.monitor.alarm_actions import AlarmActions
from edge.monitor.alarm_codes import BROKER_LOST, ZONE_SILENT
from edge.monitor.alarm_rows import AlarmGrouper
from edge.monitor.alarms import AlarmList
from edge.monitor.crush import CrushWatch, shows_crush
from edge.monitor.history import History, Row
from edge.monitor.lost_holds import LostHolds
from edge.monitor.network_alarms import NetworkAlarms
from edge.monitor.overview import Moment
from edge.monitor.readings import ReadingLog
from edge.monitor.recorder import Recorder
from edge.monitor.suppressions import Suppressions
from edge.monitor.totals import SiteCounter, SiteTotals
from edge.site.secrets import Secrets
from edge.site.settings import Site

ROUND_S = 1.0
GRACE_S = 5.0
"""For the broker and the nodes to be heard, after a start or a reconnection."""
_SHOWN = {"state", "reason", "density", "peak_density", "speed", "flow", "pressure", "stage"}
_SHOWN |= {"crowded_in_s", "lights", "key_switch", "count", "at_least", "floor_seen"}
_SHOWN |= {"in_per_min", "out_per_min", "expected_per_min", "arrows"}

log = logging.getLogger(__name__)


class MonitorState:
    """The live picture of the site, behind the page and the metrics. It works from memory."""

    def __init__(
        self,
        site: Site,
        login: Secrets | None,
        history: History,
        *,
        keep_days: float,
        notify: Callable[[Row], None] = lambda _: None,
        greeting: Callable[[], Sequence[Packet]] = tuple,
    ) -> None:
        self.site, self.history, self._hash = site, history, site.fingerprint()
        self.health: dict[str, HealthMessage] = {}
        self._zones, self._counter = {zone.id: zone for zone in site.zones}, SiteCounter(site)
        self._totals = self._counter.totals({})
        """As of the last round."""
        self._asked: dict[tuple[str, str | None, str], set[Target]] = {}
        """The signals that asked for force, by the operator, zone and action of the order."""
        self.alarms = AlarmList(history, notify, load=False)
        self._holds = LostHolds(site, self.alarms, self.trusted)
        self._crushes, self.grouper = CrushWatch(site, self.alarms), AlarmGrouper(site)
        self.suppressions = Suppressions(lambda row: self._recorder.add("suppressions", row))
        self.actions = AlarmActions(
            self.alarms, self.suppressions, self.grouper, lambda z: not self.link.is_broker_up(z)
        )
        self._recorder: Recorder = Recorder(
            history,
            self.alarms,
            self._holds,
            self.suppressions,
            list(self._zones),
            86_400 * keep_days,
        )
        self._log = ReadingLog(self._zones, self._recorder.add)
        self._recorder.start()
        try:
            self.link = OperatorLink(
                site,
                login,
                self._hear,
                session=history.session,
                greeting=greeting,
                on_result=self._note_result,
            )
        except BaseException:
            self._recorder.close()
            raise
        self._network = NetworkAlarms(self.link, self.alarms)
        self._linked, self._linked_s = False, time.monotonic()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="monitor", daemon=True)
        self._thread.start()
        self.link.connection.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self.link.connection.close()
        self._recorder.close()

    def current(self, zone: str) -> StateMessage | None:
        """None for a zone that is silent, or whose messages cannot be trusted."""
        heard = self.trusted(zone)
        return heard.message if heard else None

    def states(self) -> dict[str, StateMessage]:
        """Of the zones that are heard and trusted."""
        return {zone: heard.message for zone in self._zones if (heard := self.trusted(zone))}

    def totals(self) -> SiteTotals:
        return self._counter.totals(self.states())

    def trusted(self, zone: str) -> ReceivedState | None:
        """As `current`, with the time of the message."""
        heard, presence = self.link.fresh(zone), self.link.presence(zone)
        if heard is None or not self.link.is_broker_up(zone):
            return None
        gone = presence and presence.presence != "online" and presence.boot == heard.message.boot
        contested = self.link.inbox.is_contested(zone, time.monotonic())
        return None if gone or contested else heard

    def is_crush(self, zone: str) -> bool:
        state = self.current(zone)
        return bool(state and shows_crush(state, self.site.limits_of(self._zones[zone])))

    def signals(self, zone: str | None) -> list[LightReport]:
        """Those that an order for the zone, or for all, would reach."""
        heard = filter(None, map(self.link.fresh, self._zones))
        return [x for one in heard for x in one.message.lights if zone in (None, x.guards)]

    def moment(self) -> Moment:
        rows, active = self.actions.rows(), self.suppressions.active()
        return Moment(time.time(), self.states(), rows, self._totals, active, self._node)

    def live(self) -> Row:
        zones, states = {}, self.states()
        for zone, message in states.items():
            shown = message.model_dump(mode="json", include=_SHOWN)
            zones[zone] = {**shown, **self._node(zone)}
        return {
            "time": time.time(),
            "site_hash": self._hash,
            "broker": self.link.connection.ready.is_set(),
            "ignored": self.link.ignored,
            "zones": zones,
            "totals": asdict(self._counter.totals(states)),
            "alarms": self.alarms.listed()[:200],
        }

    def acknowledge(self, alarm: str, operator: str) -> Row:
        """The alarm is silenced either way. `recorded` says if that is on the disk."""
        self.alarms.acknowledge(alarm, operator)
        return self.recorded()

    def recorded(self) -> Row:
        """Waits briefly for the disk."""
        return {"recorded": self._recorder.flush()}

    def picture(
        self, zone: str, operator: str, camera: str | None = None, *, overlay: bool = False
    ) -> PictureMessage:
        """The request is recorded, whatever comes of it. The picture is not."""
        watched = self.site.zone(zone)
        chosen = watched.camera if camera is None else watched.camera_named(camera)
        node, status, answer = chosen.node or zone, "accepted", "sent"
        try:
            if not self.site.allow_pictures:
                raise CrowdlightError("the site file does not have allow_pictures = true")
            return self.link.picture(
                zone,
                operator,
                camera=camera,
                overlay=overlay,
                reason="looking" if overlay else "calibrating",
            )
        except CrowdlightError as error:
            status, answer = "refused", str(error)
            raise
        finally:
            what = (operator, zone, "picture", f"camera {chosen.id}", None, False)
            self._recorder.add("overrides", (time.time(), *what, node, status, answer))
            self._recorder.flush(0.0)

    def override(
        self,
        operator: str,
        zone: str | None,
        *,
        action: str,
        reason: str,
        duration_s: float | None = None,
        force: bool = False,
        only: Collection[Target] | None = None,
    ) -> Row:
        """An override goes out whatever the disk does. `recorded` says if it is on the disk.

        `only` names the signals that a confirmation is for. Without it, force goes to those that
        asked for it when this operator last gave this order; if none did, to those that need it.
        """
        duration_s = usual_duration_s(action) if duration_s is None else duration_s
        order = OverrideOrder(action, zone, operator, reason, duration_s, force)
        key = (operator, zone, action)
        asked = self._asked.get(key, set()) if force else set()
        answers = give_order(
            self.link, order, only=only, force_only=asked if only is None else only
        )
        self._asked[key] = asked | asking_for_force(answers)
        for answer in answers:
            self._record(order, answer)
        return {"answers": [asdict(one) for one in answers], "recorded": self._recorder.flush()}

    def _record(self, order: OverrideOrder | CommandMessage, answer: Answer) -> None:
        what = (order.operator, answer.guards, order.action, order.reason, order.duration_s)
        row = (time.time(), *what, answer.forced, answer.node, answer.status, answer.reason)
        self._recorder.add("overrides", row)

    def _node(self, zone: str) -> Row:
        health = self.health.get(zone)
        figures = ("frame_rate", "inference_ms", "temperature_c", "throttled")
        return {
            "trend": self._log.trend(zone),
            "health": health and {name: getattr(health, name) for name in figures},
            "other_site_file": self.link.has_other_site_file(zone),
        }

    def _hear(self, message: Message) -> None:
        if isinstance(message, StateMessage):
            if not (contested := self.link.inbox.is_contested(message.zone, time.monotonic())):
                self.alarms.reconcile(message, self.site.timing.red_limit_s)
                self._holds.note_state(message)
            self._crushes.note_state(message, contested=contested)
            self._log.note_state(message, contested=contested)
        elif isinstance(message, AlarmMessage):
            self.alarms.hear(message)
        elif isinstance(message, HealthMessage):
            self.health[message.zone] = message
        self._recorder.hurry()

    def _note_result(self, command: CommandMessage, result: ResultMessage, awaited: bool) -> None:
        """A result that is not awaited answers another sender, such as `crowdlight override`."""
        if result.status == "accepted":
            self._holds.note_accepted(command)
            if command.action == "forget" and command.force:
                for light in self._zones[command.zone].lights:
                    if command.guards in (None, zone := light.guards or command.zone):
                        self._crushes.forget(zone, self.current(zone))
        if not awaited:
            said = (result.zone, result.status, result.reason)
            self._record(command, Answer(*said, command.guards, command.force))
            self._recorder.flush(0.0)

    def _run(self) -> None:
        while not self._closed.wait(ROUND_S):
            try:
                self._watch_the_site()
                self.actions.keep_time()
                self._recorder.check_for_stall()
                self._recorder.hurry()
            except Exception:  # the next round may go better, and the page must keep working
                log.exception("the monitor's round failed")

    def _watch_the_site(self) -> None:
        linked, now_s = self.link.connection.ready.is_set(), time.monotonic()
        if linked != self._linked:
            self._linked, self._linked_s = linked, now_s
        settled = now_s - self._linked_s > GRACE_S
        if linked or settled:
            self.alarms.set("", BROKER_LOST, None if linked else "no broker answers")
        self._network.update(now_s)
        self.alarms.clear_all_but(self._zones)
        states = self.states()
        self._totals = self._counter.totals(states)
        self._log.note_totals(self._totals)
        for zone in self._zones if linked else ():
            message = states.get(zone)
            if message is not None or (settled and not self._may_be_changing_brokers(zone, now_s)):
                self.alarms.set(zone, ZONE_SILENT, None if message else "its node is silent")
            if message and message.last_alarm > self.alarms.heard_up_to(zone, message.boot):
                again = {
                    "action": "resend-alarms",
                    "operator": "monitor",
                    "reason": "some were missed",
                }
                self.link.send(self.link.draft(zone, again))

    def _may_be_changing_brokers(self, zone: str, now_s: float) -> bool:
        heard = self.link.inbox.newest(zone)
        lately = heard is not None and now_s - heard.received_s < GRACE_S
        return lately and not self.link.is_broker_up(zone)
