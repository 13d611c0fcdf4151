"""A connection to the broker that keeps itself up. No call here waits for the network."""

import logging
import socket
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from edge.site.settings import Mqtt

KEEPALIVE_S = 5
CONNECT_TIMEOUT_S = 3.0
RETRY_S = 1.0
MOST_QUEUED = 200
"""Messages that wait for the broker. The oldest give way."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Packet:
    topic: str
    payload: bytes
    retained: bool = False


class Connection:
    """Speaks MQTT 5, and 3.1.1 to a broker that refuses it.

    Each attempt uses a new client, since paho would resend its own unbounded queue. `greeting`
    gives what to send first on each connection; `will` is what the broker says if it is lost.
    """

    def __init__(
        self,
        broker: Mqtt,
        *,
        client_id: str,
        topics: Sequence[str],
        receive: Callable[[Packet], object],
        greeting: Callable[[], Sequence[Packet]] = tuple,
        will: Packet | None = None,
    ) -> None:
        self._broker, self._client_id, self._topics = broker, client_id, topics
        self._receive, self._greeting, self._will = receive, greeting, will
        self._live: Client | None = None
        self._queue: deque[Packet] = deque(maxlen=MOST_QUEUED)
        self._unconfirmed: deque[tuple[Packet, MQTTMessageInfo]] = deque()
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._trouble = ""
        self.ready = threading.Event()
        """Set while connected and subscribed."""
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send_now(self, packet: Packet) -> None:
        """QoS 0, and dropped while the broker is away or behind: old news must not come as new."""
        client = self._live
        if client is not None and len(client._out_packet) < MOST_QUEUED:
            client.publish(packet.topic, packet.payload, 0, packet.retained)

    def send_surely(self, packet: Packet) -> None:
        """QoS 1, and kept until a broker has confirmed it."""
        with self._lock:
            self._queue.append(packet)
            self._flush()

    def close(self, farewell: Packet | None = None) -> None:
        if (client := self._live) is not None:
            if farewell is not None:
                sent = client.publish(farewell.topic, farewell.payload, 1, farewell.retained)
                if sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS:
                    sent.wait_for_publish(1.0)
            self._closed.set()
            client.disconnect()
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(1.0)

    def _flush(self) -> None:
        with self._lock:
            while self._unconfirmed and _confirmed(self._unconfirmed[0][1]):
                self._unconfirmed.popleft()
            while self._live is not None and self._queue and len(self._unconfirmed) < 20:
                packet = self._queue.popleft()
                sent = self._live.publish(packet.topic, packet.payload, 1, packet.retained)
                self._unconfirmed.append((packet, sent))

    def _run(self) -> None:
        versions = deque([MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311])
        while not self._closed.is_set():
            try:
                accepted = self._session(versions[0])
            except Exception as error:  # whatever it was, the node goes on trying
                self._report(f"cannot be reached: {error}")
            else:
                if not accepted:
                    versions.rotate()
                    if versions[0] is MQTTProtocolVersion.MQTTv311:
                        continue
            self._closed.wait(RETRY_S)

    def _session(self, version: MQTTProtocolVersion) -> bool:
        """Runs one connection to its end, and says whether the broker had accepted it."""
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            protocol=version,
            reconnect_on_failure=False,
        )
        client.connect_timeout = CONNECT_TIMEOUT_S
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_socket_open = _send_at_once
        client.on_subscribe = lambda *_: self.ready.set()
        ended = threading.Event()
        client.on_disconnect = lambda *_: ended.set()
        if self._will is not None:
            client.will_set(self._will.topic, self._will.payload, 1, self._will.retained)
        client.connect(self._broker.host, self._broker.port, KEEPALIVE_S)
        client.loop_start()
        network = client._thread
        while not ended.wait(0.1) and not self._closed.is_set() and network and network.is_alive():
            self._flush()
        with self._lock:
            accepted, self._live = self._live is not None, None
            self.ready.clear()
            lost = [packet for packet, sent in self._unconfirmed if not _confirmed(sent)]
            self._queue = deque([*lost, *self._queue], maxlen=MOST_QUEUED)
            self._unconfirmed.clear()
        client.disconnect()
        client.loop_stop()
        if accepted and not self._closed.is_set():
            self._report("was lost")
        return accepted

    def _on_connect(
        self, client: Client, _data: object, _flags: ConnectFlags, answer: ReasonCode, _more: object
    ) -> None:
        if answer.is_failure:
            if answer != "Unsupported protocol version":
                self._report(f"refuses this node: {answer}")
            return
        self._trouble = ""
        log.info("connected to the broker at %s:%d", self._broker.host, self._broker.port)
        for packet in self._greeting():
            client.publish(packet.topic, packet.payload, 1, packet.retained)
        self._live = client
        if self._topics:
            client.subscribe([(topic, 0) for topic in self._topics])
        else:
            self.ready.set()

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        try:
            self._receive(Packet(message.topic, bytes(message.payload), bool(message.retain)))
        except Exception:  # it would end paho's thread, and leave the link looking connected
            log.exception("a message could not be handled")

    def _report(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            log.warning("the broker at %s:%d %s", self._broker.host, self._broker.port, trouble)


def _confirmed(sent: MQTTMessageInfo) -> bool:
    return sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS and sent.is_published()


def _send_at_once(_client: Client, _data: object, opened: Any) -> None:
    """Nagle's algorithm would hold a message back for up to 40 ms."""
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
