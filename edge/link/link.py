"""A node's MQTT messages: those that it publishes, and those that it receives."""

import base64
import itertools
import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from edge.crowd.reading import Reading
from edge.crowd.states import Alarm
from edge.link import messages
from edge.link.client import Packet
from edge.link.command_queue import CommandQueue
from edge.link.connection import MOST_QUEUED, Connection
from edge.link.inbox import CONTESTED_S, Inbox
from edge.link.messages import Kind, LightReport, PresenceMessage, StateMessage, parsed, topic
from edge.link.mismatch import MOST_COMPARED as MOST_COMPARED
from edge.link.mismatch import SiteComparison
from edge.link.views import ReceivedView, ViewInbox, view_topic, with_header
from edge.site.brokers import mqtt_of
from edge.site.secrets import Secrets
from edge.site.settings import Site


class Link:
    """A node's link to the broker.

    `on_news` is called, from the network's thread, when a neighbour's state or a command arrives.
    """

    def __init__(
        self,
        site: Site,
        zone: str,
        neighbours: Iterable[str],
        clock: Callable[[], float],
        login: Secrets | None = None,
        on_news: Callable[[], None] = lambda: None,
    ) -> None:
        self._site, self._zone, self._clock, self._on_news = site.site, zone, clock, on_news
        self._boot, self._started_s = secrets.token_hex(4), clock()
        self._duplicate_seen_s, self._closing = -math.inf, False
        self._alarms: deque[tuple[float, messages.AlarmMessage]] = deque(maxlen=MOST_QUEUED)
        self._standing: dict[str, str] = {}
        self._last_alarm = self.seq = 0
        """The numbers of the last alarm message and of the last state message."""
        self.commands = CommandQueue(site.site, zone, self._boot)
        self.inbox = Inbox(site.site, neighbours)
        self._views, self._view_seq = ViewInbox(site.site, site.zone(zone)), itertools.count(1)
        self._files = SiteComparison(site, zone, self.inbox.zones_by_topic.values())
        self.connection = Connection(
            mqtt_of(site, zone),
            login,
            topics=[
                *self.inbox.zones_by_topic,
                *self._views.cameras_by_topic,
                self._topic("state"),
                self._topic("command"),
                *(topic(site.site, one, "presence") for one in self._files.compared),
            ],
            receive=self._receive,
            greeting=lambda: [self._presence("online")],
            will=self._presence("offline", time=None),
            bridged=bool(site.sectors),
        )

    def start(self) -> None:
        self.connection.start()

    def alarms(self) -> dict[Alarm, str]:
        """What is wrong with the site, as far as the messages show."""
        alarms = {}
        if self._clock() - self._duplicate_seen_s < CONTESTED_S:
            alarms[Alarm.DUPLICATE_NODE] = f"another node also speaks for {self._zone}"
        if mismatched := self._files.differing(self.inbox, self._clock()):
            alarms[Alarm.SITE_MISMATCH] = (
                f"another site file runs on {', '.join(sorted(mismatched)[:5])}"
            )
        return alarms

    def publish_state(
        self,
        reading: Reading,
        lights: Sequence[LightReport],
        key_switch: str | None = None,
        arrows: Sequence[messages.ArrowReport] = (),
    ) -> None:
        self.seq += 1
        age_s = round(max(0.0, self._clock() - reading.time_s), 2)
        fields = {**self._envelope(), **reading.as_fields(), "uptime_s": self._uptime_s()}
        fields |= {
            "last_alarm": self._last_alarm,
            "alarms": self._standing,
            "key_switch": key_switch,
            "arrows": tuple(arrows),
            "shared_hash": self._files.shared_hash,
        }
        message = StateMessage(**fields, seq=self.seq, age_s=age_s, lights=tuple(lights))
        self.connection.send_now(self._packet("state", message))

    def publish_health(self, figures: Mapping[str, Any]) -> None:
        ignored = self.inbox.ignored + self._views.ignored
        own: dict[str, Any] = {"uptime_s": self._uptime_s(), "ignored_messages": ignored}
        own["site_hash"] = self._files.site_hash
        message = messages.HealthMessage(**self._envelope(), **figures, **own)
        self.connection.send_now(self._packet("health", message))

    def publish_alarm(self, code: Alarm, reason: str, *, raised: bool) -> None:
        self._last_alarm += 1
        self._standing.pop(code, None)
        if raised:
            self._standing[code.value] = reason[:200]
        fields = {**self._envelope(), "status": "raised" if raised else "cleared"}
        message = messages.AlarmMessage(**fields, code=code, reason=reason, number=self._last_alarm)
        self._alarms.append((self._clock(), message))
        self.connection.send_reliably(self._packet("alarm", message))

    def republish_alarms(self) -> None:
        for published_s, message in self._alarms:
            aged = message.model_copy(update={"age_s": round(self._clock() - published_s, 1)})
            self.connection.send_reliably(self._packet("alarm", aged))

    def publish_result(self, command: str, status: messages.Verdict, reason: str) -> None:
        result = messages.ResultMessage(
            **self._envelope(), id=command, status=status, reason=reason
        )
        self.connection.send_reliably(self._packet("result", result))

    def publish_picture(
        self,
        command: str,
        size: tuple[int, int],
        jpeg: bytes,
        *,
        camera: str | None = None,
        count: float | None = None,
        floor_seen: float | None = None,
    ) -> None:
        message = messages.PictureMessage(
            **self._envelope(),
            id=command,
            size=size,
            jpeg=base64.b64encode(jpeg).decode(),
            camera=camera,
            count=count,
            floor_seen=floor_seen,
        )
        self.connection.send_now(self._packet("picture", message))

    def publish_view(self, zone_id: str, camera_id: str, payload: bytes) -> None:
        """For a camera that this node runs for another zone. Raises ValueError if it is too big."""
        sent = with_header(payload, self._boot, next(self._view_seq), self._uptime_s())
        on_topic = view_topic(self._site, self._zone, zone_id, camera_id)
        self.connection.send_now(Packet(on_topic, sent))

    def newest_view(self, camera_id: str) -> ReceivedView | None:
        """From a camera of this zone that another node runs. The caller judges its age."""
        return self._views.newest(camera_id, self._clock())

    def close(self) -> None:
        self._closing = True
        self.connection.close(self._presence("stopped"))

    def _uptime_s(self) -> float:
        return round(self._clock() - self._started_s, 3)

    def _topic(self, kind: Kind) -> str:
        return topic(self._site, self._zone, kind)

    def _packet(self, kind: Kind, message: messages.Message) -> Packet:
        return Packet(self._topic(kind), message.model_dump_json().encode(), kind == "presence")

    def _envelope(self) -> dict[str, Any]:
        time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return {"site": self._site, "zone": self._zone, "boot": self._boot, "time": time}

    def _presence(self, presence: str, **fields: Any) -> Packet:
        hashes = {"site_hash": self._files.site_hash, "shared_hash": self._files.shared_hash}
        fields = {**self._envelope(), "presence": presence, **hashes, **fields}
        return self._packet("presence", PresenceMessage(**fields))

    def _receive(self, packet: Packet) -> None:
        now_s = self._clock()
        if packet.topic in self._views.cameras_by_topic:
            self._views.receive(packet, now_s)
        elif packet.topic.endswith("/presence"):
            self._note_presence(packet)
        elif packet.topic == self._topic("command"):
            self.commands.receive(packet, self._uptime_s())
            self._on_news()
        elif packet.topic == self._topic("state"):
            message = None if packet.retained else parsed(StateMessage, packet.payload)
            if message is not None and message.boot != self._boot:
                self._duplicate_seen_s = now_s
        elif self.inbox.receive(
            packet.topic, packet.payload, retained=packet.retained, now_s=now_s
        ):
            self._on_news()

    def _note_presence(self, packet: Packet) -> None:
        message = parsed(PresenceMessage, packet.payload)
        if message is None or packet.topic != topic(self._site, message.zone, "presence"):
            return
        # The MQTT last will of an earlier connection or run may come late, and is corrected.
        called_gone = message.zone == self._zone and message.presence != "online"
        if (self._files.note(message) or called_gone) and not self._closing:
            self.connection.send_reliably(self._presence("online"))
