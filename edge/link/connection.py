"""A connection to the site's brokers that keeps itself up. No call here waits for the network."""

import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge.link.bulk_client import BulkClient
from edge.link.client import ConnectedClient, Connector, Packet, Refused
from edge.site.secrets import Secrets
from edge.site.settings import Address, Mqtt

RETRY_S = 0.5
IDLE_S = 0.2
BACKLOG_S = 0.01
"""The pauses of the connection's own thread, without and with messages that wait to be sent."""
ECHO_S = 3.0
"""A link is dead when a message has not come back in this time, whatever paho believes."""
SUBSCRIBING_S = 8.0
"""So is one whose subscription is not confirmed in this time, even if nothing has been sent."""
RETURN_EVERY_S = 5.0
"""How often a node on a fallback tries the brokers before it, so that the site gathers on one."""
MOST_QUEUED = 200
"""Messages that wait for the broker. The oldest give way."""
MOST_IN_FLIGHT = 20

log = logging.getLogger(__name__)


def _confirmed(sent: MQTTMessageInfo) -> bool:
    return sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS and sent.is_published()


class Connection:
    """Keeps a connection to the first broker in the list that answers.

    Each attempt uses a new client, since paho would resend its own unbounded queue.
    `greeting` gives what to send first on each connection. `will` is what the broker is to say if
    the connection is lost. Under a `session` name, the broker keeps alarms while we are away.
    `on_change` is called when `ready` has been set or cleared.

    A broker passes a retained message from a bridge on as if it were new. With `bridged`, it is
    asked to keep the flag, so that the receiver can drop it. With `turns`, it reads in bulk.
    """

    def __init__(
        self,
        brokers: Mqtt,
        login: Secrets | None,
        *,
        topics: Sequence[str],
        receive: Callable[[Packet], object],
        greeting: Callable[[], Sequence[Packet]] = tuple,
        will: Packet | None = None,
        session: str | None = None,
        on_change: Callable[[], None] = lambda: None,
        bridged: bool = False,
        most_queued: int = MOST_QUEUED,
        most_in_flight: int = MOST_IN_FLIGHT,
        turns: AbstractContextManager[Any] | None = None,
    ) -> None:
        self._bridged, self._most_in_flight = bridged, most_in_flight
        self._addresses, self._topics = brokers.addresses, topics
        new_client = Client if turns is None else partial(BulkClient, turns, self._take)
        self._connector = Connector(login, lasting=bool(session), new_client=new_client)
        self._prober = Connector(login)
        self._on_change = on_change
        self._receive, self._greeting, self._will = receive, greeting, will
        self._client_id = f"crowdlight-{session or secrets.token_hex(6)}"
        self._live: Client | None = None
        self._queue: deque[Packet] = deque(maxlen=most_queued)
        self._unconfirmed: deque[tuple[Packet, MQTTMessageInfo]] = deque()
        self._awaited: tuple[str, float] | None = None
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._troubles: dict[Address, str] = {}
        self.ready = threading.Event()
        """Set while connected and subscribed."""
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send_now(self, packet: Packet) -> None:
        """QoS 0, and dropped while the broker is away: a late state would pass for a fresh one."""
        if (client := self._live) is not None:
            if self._awaited is None and packet.topic in self._topics:
                self._awaited = packet.topic, time.monotonic()
            client.publish(packet.topic, packet.payload, 0, packet.retained)

    def send_reliably(self, packet: Packet) -> None:
        """QoS 1, and kept until a broker has confirmed it."""
        with self._lock:
            self._queue.append(packet)
            self._flush()

    def begin_closing(self) -> None:
        """So that many connections can close side by side."""
        self._closed.set()

    def close(self, farewell: Packet | None = None) -> None:
        if (client := self._live) is not None and farewell is not None:
            with suppress(RuntimeError, ValueError):  # the connection may drop at any moment
                client.publish(farewell.topic, farewell.payload, 1, True).wait_for_publish(1.0)
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(1.0)

    def _flush(self) -> None:
        with self._lock:
            while self._unconfirmed and _confirmed(self._unconfirmed[0][1]):
                self._unconfirmed.popleft()
            while self._live and self._queue and len(self._unconfirmed) < self._most_in_flight:
                packet = self._queue.popleft()
                sent = self._live.publish(packet.topic, packet.payload, 1, packet.retained)
                self._unconfirmed.append((packet, sent))

    def _run(self) -> None:
        while not self._closed.is_set():
            for index, address in enumerate(self._addresses):
                try:
                    line = self._connector.dial(address, self._client_id, self._prepare)
                    self._serve(line, address, preferred=self._addresses[:index])
                    break
                except Exception as error:  # whatever it was, the node goes on trying
                    self._report(address, str(error))
            self._closed.wait(RETRY_S)

    def _prepare(self, client: Client) -> None:
        client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
        client.max_inflight_messages_set(self._most_in_flight)
        if self._will is not None:
            client.will_set(self._will.topic, self._will.payload, 1, self._will.retained)

    def _serve(self, line: ConnectedClient, address: Address, preferred: Sequence[Address]) -> None:
        try:
            self._report(address, "is connected")
            for packet in self._greeting():
                line.client.publish(packet.topic, packet.payload, 1, packet.retained)
            self._subscribe(line.client)
            self._awaited, self._live, tried_s = None, line.client, time.monotonic()
            began_s = tried_s
            while not self._closed.wait(BACKLOG_S if self._queue else IDLE_S):
                self._flush()
                awaited, now_s = self._awaited, time.monotonic()
                deaf = not self.ready.is_set() and now_s - began_s > SUBSCRIBING_S
                if deaf or line.ended.is_set() or (awaited and now_s - awaited[1] > ECHO_S):
                    self._report(address, "was lost")
                    return
                if preferred and now_s - tried_s > RETURN_EVERY_S:
                    if any(map(self._answers, preferred)):
                        return
                    tried_s = time.monotonic()
        finally:
            with self._lock:
                self._live = None
                lost = [packet for packet, sent in self._unconfirmed if not _confirmed(sent)]
                self._queue = deque([*lost, *self._queue], maxlen=self._queue.maxlen)
                self._unconfirmed.clear()
            line.hang_up()
            self.ready.clear()
            self._on_change()

    def _subscribe(self, client: Client) -> None:
        if self._bridged and client.protocol == MQTTProtocolVersion.MQTTv5:
            options = SubscribeOptions(qos=1, retainAsPublished=True)
            client.subscribe([(topic, options) for topic in self._topics])
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _answers(self, address: Address) -> bool:
        try:
            self._prober.dial(address, f"{self._client_id}-probe").hang_up()
        except Refused:
            return False
        return True

    def _on_subscribe(self, *_: object) -> None:
        self.ready.set()
        self._on_change()

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):  # of the topic
            self._take(Packet(message.topic, bytes(message.payload), bool(message.retain)))

    def _take(self, packet: Packet) -> None:
        try:
            if (awaited := self._awaited) and packet.topic == awaited[0]:
                self._awaited = None
            self._receive(packet)
        except Exception:  # it would end paho's thread, and leave the link looking connected
            log.exception("a message could not be handled")

    def _report(self, address: Address, news: str) -> None:
        if news != self._troubles.get(address):
            self._troubles[address] = news
            log.info("the broker at %s %s", address, news)
