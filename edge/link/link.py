"""One node's side of the conversation: what it says, and what it has heard."""

import secrets
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from edge.crowd.reading import Reading
from edge.crowd.states import Alarm
from edge.link.connection import Connection, Packet
from edge.link.inbox import Inbox
from edge.link.messages import AlarmMessage, LightReport, PresenceMessage, StateMessage, topic
from edge.site.settings import Site


class Link:
    def __init__(
        self, site: Site, zone: str, neighbours: Iterable[str], clock: Callable[[], float]
    ) -> None:
        self._site, self._zone, self._clock = site.site, zone, clock
        self._boot = secrets.token_hex(4)
        self.seq = 0
        """Of the last state message."""
        self.inbox = Inbox(site.site, neighbours)
        self.connection = Connection(
            site.mqtt,
            client_id=f"crowdlight-{secrets.token_hex(6)}",
            topics=list(self.inbox.zones_by_topic),
            receive=self._receive,
            greeting=lambda: [self._presence("online")],
            will=self._presence("offline", time=None),
        )

    def start(self) -> None:
        self.connection.start()

    def say_state(self, reading: Reading, lights: Sequence[LightReport]) -> None:
        self.seq += 1
        age_s = round(max(0.0, self._clock() - reading.time_s), 2)
        fields = {**self._envelope(), **reading.as_fields()}
        message = StateMessage(**fields, seq=self.seq, age_s=age_s, lights=tuple(lights))
        state_topic = topic(self._site, self._zone, "state")
        self.connection.send_now(Packet(state_topic, message.model_dump_json().encode()))

    def say_alarm(self, code: Alarm, reason: str, *, raised: bool) -> None:
        message = AlarmMessage(
            **self._envelope(), code=code, status="raised" if raised else "cleared", reason=reason
        )
        alarm_topic = topic(self._site, self._zone, "alarm")
        self.connection.send_surely(Packet(alarm_topic, message.model_dump_json().encode()))

    def close(self) -> None:
        self.connection.close(self._presence("stopped"))

    def _envelope(self) -> dict[str, Any]:
        time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return {"site": self._site, "zone": self._zone, "boot": self._boot, "time": time}

    def _presence(self, presence: str, **fields: Any) -> Packet:
        message = PresenceMessage(**{**self._envelope(), "presence": presence, **fields})
        payload = message.model_dump_json().encode()
        return Packet(topic(self._site, self._zone, "presence"), payload, retained=True)

    def _receive(self, packet: Packet) -> None:
        self.inbox.receive(
            packet.topic, packet.payload, retained=packet.retained, now_s=self._clock()
        )
