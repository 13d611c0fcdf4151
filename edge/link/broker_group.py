"""Connections to all of a site's brokers at once. A node may be on any one of them."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Sequence
from functools import partial

from edge.link.client import Packet
from edge.link.connection import MOST_QUEUED, Connection
from edge.site.secrets import Secrets
from edge.site.settings import Address, Mqtt

REMEMBERED_PACKETS = 20_000
MOST_IN_FLIGHT = 200
"""An order for a whole site must be out within seconds."""


class BrokerGroup:
    """Receives from every broker, and sends through each one that is connected.

    `receive` gets a packet and its broker's place in `brokers`, one call at a time.
    """

    def __init__(
        self,
        brokers: Mqtt | Sequence[Address],
        login: Secrets | None,
        *,
        topics: Sequence[str],
        receive: Callable[[Packet, int], object],
        greeting: Callable[[], Sequence[Packet]] = tuple,
        session: str | None = None,
        bridged: bool = False,
        most_queued: int = MOST_QUEUED,
    ) -> None:
        self.addresses = brokers.addresses if isinstance(brokers, Mqtt) else tuple(brokers)
        self._receive, self._receiving, self._changing = receive, threading.Lock(), threading.Lock()
        self._recent = OrderedDict[int, int]()
        """From a packet's hash to the broker that brought it first."""
        self.arrivals: dict[str, dict[int, float]] = {}
        """For each topic that a caller puts in: when it last came from each broker, copies too."""
        self.ready = threading.Event()
        """Set while any broker is connected."""
        turns = threading.Lock()
        self._connections = [
            Connection(
                Mqtt(host=address.host, port=address.port),
                login,
                topics=topics,
                receive=partial(self._on_packet, broker=index),
                greeting=greeting,
                # Two addresses may lead to one broker, which allows a name only once.
                session=f"{session}-{index + 1}" if session and index else session,
                on_change=self._on_change,
                bridged=bridged,
                most_queued=most_queued,
                most_in_flight=MOST_IN_FLIGHT,
                turns=turns,
            )
            for index, address in enumerate(self.addresses)
        ]

    def start(self) -> None:
        for connection in self._connections:
            connection.start()

    def close(self) -> None:
        for connection in self._connections:
            connection.begin_closing()
        for connection in self._connections:
            connection.close()

    def is_connected(self, broker: int) -> bool:
        return self._connections[broker].ready.is_set()

    def send_now(self, packet: Packet) -> None:
        for connection in self._connections:
            connection.send_now(packet)

    def send_reliably(self, packet: Packet, through: Collection[int] | None = None) -> bool:
        """Through all brokers, or those given. False if none of them is connected.

        A node that is changing brokers gets a command either way, and ignores a repeat.
        """
        chosen = self._connections if through is None else [self._connections[n] for n in through]
        connected = [connection for connection in chosen if connection.ready.is_set()]
        for connection in connected:
            connection.send_reliably(packet)
        return bool(connected)

    def _on_change(self) -> None:
        with self._changing:
            if any(connection.ready.is_set() for connection in self._connections):
                self.ready.set()
            else:
                self.ready.clear()

    def _on_packet(self, packet: Packet, broker: int) -> None:
        """Drops a packet's copy from a second broker, but for presence, which is per broker."""
        with self._receiving:
            if (times := self.arrivals.get(packet.topic)) is not None:
                times[broker] = time.monotonic()
            first = self._recent.setdefault(hash((packet.topic, packet.payload)), broker)
            if len(self._recent) > REMEMBERED_PACKETS:
                self._recent.popitem(last=False)
            if first == broker or packet.topic.endswith("/presence"):
                self._receive(packet, broker)
