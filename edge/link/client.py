"""Opens one connection to one broker: MQTT 5, or 3.1.1 where that is refused."""

import socket
import ssl
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from edge.errors import CrowdlightError
from edge.site.secrets import Secrets
from edge.site.settings import Address

KEEPALIVE_S = 5
TIMEOUT_S = 2.5
SESSION_S = 86_400
MOST_PACKET_BYTES = 262_144
_IGNORE_DATES = 0x200000
"""OpenSSL's X509_V_FLAG_NO_CHECK_TIME. A Pi has no clock of its own, and may boot in 1970."""


@dataclass(frozen=True)
class Packet:
    """One MQTT message."""

    topic: str
    payload: bytes
    retained: bool = False


class Refused(Exception):
    """A broker did not take the connection. The message completes "the broker ..."."""


@dataclass(frozen=True)
class ConnectedClient:
    """An open connection, with paho's thread running."""

    client: Client
    ended: threading.Event

    def hang_up(self) -> None:
        self.client.disconnect()
        self.ended.wait(0.5)
        if (opened := self.client.socket()) is not None:  # a frozen broker never closes its end
            opened.close()
        self.client.loop_stop()


def _send_at_once(_client: Client, _data: object, opened: Any) -> None:
    """Nagle's algorithm would hold a message back for up to 40 ms."""
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class Connector:
    """Opens connections. With `lasting`, a broker keeps QoS 1 messages while the client is away."""

    def __init__(
        self,
        secrets: Secrets | None,
        *,
        lasting: bool = False,
        new_client: Callable[..., Client] = Client,
    ) -> None:
        self._secrets, self._tls, self._lasting = secrets, None, lasting
        self._new_client = new_client
        if secrets is not None and secrets.ca_file is not None:
            try:
                self._tls = ssl.create_default_context(cafile=secrets.ca_file)
            except OSError:
                raise CrowdlightError(f"{secrets.ca_file}: not a certificate") from None
            self._tls.verify_flags |= _IGNORE_DATES

    def dial(
        self, address: Address, client_id: str, prepare: Callable[[Client], None] = lambda _: None
    ) -> ConnectedClient:
        """Raises Refused."""
        try:
            line = self._attempt(address, client_id, prepare, MQTTProtocolVersion.MQTTv5)
            line = line or self._attempt(address, client_id, prepare, MQTTProtocolVersion.MQTTv311)
        except (OSError, ValueError) as error:
            raise Refused(f"cannot be reached: {error}") from None
        if line is None:
            raise Refused("hangs up at once; it may need TLS and a login, from secrets.toml")
        return line

    def _attempt(
        self,
        address: Address,
        client_id: str,
        prepare: Callable[[Client], None],
        version: MQTTProtocolVersion,
    ) -> ConnectedClient | None:
        """None if the broker may not speak this version."""
        api, answered, answers = CallbackAPIVersion.VERSION2, threading.Event(), []
        five, clean = version is MQTTProtocolVersion.MQTTv5, not self._lasting
        client = self._new_client(
            api, client_id, None if five else clean, protocol=version, reconnect_on_failure=False
        )
        line = ConnectedClient(client, threading.Event())

        def on_connect(
            _client: Client, _data: object, _flags: object, code: Any, _: object
        ) -> None:
            answers.append(code)
            answered.set()

        def on_disconnect(*_: object) -> None:
            line.ended.set()
            answered.set()

        client.on_connect, client.on_disconnect = on_connect, on_disconnect
        client.on_socket_open, client.connect_timeout = _send_at_once, TIMEOUT_S
        if self._secrets is not None:
            client.username_pw_set(
                self._secrets.username, self._secrets.password.get_secret_value()
            )
        if self._tls is not None:
            client.tls_set_context(self._tls)
        prepare(client)
        options: dict[str, Any] = {}
        if five:
            limits: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            limits.MaximumPacketSize = MOST_PACKET_BYTES
            limits.SessionExpiryInterval = 0 if clean else SESSION_S
            options = {"properties": limits, "clean_start": clean}
        client.connect(address.host, address.port, KEEPALIVE_S, **options)
        client.loop_start()
        in_time = answered.wait(TIMEOUT_S)
        if answers and not answers[0].is_failure:
            return line
        line.hang_up()
        if not in_time and not five:  # amqtt does not answer MQTT 5, so only 3.1.1 can time out
            raise Refused("does not answer")
        if answers and answers[0] != "Unsupported protocol version":
            raise Refused(f"refuses this client: {answers[0]}")
        return None
