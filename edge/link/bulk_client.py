"""A paho client that can take thousands of messages a second."""

import io
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion

from edge.link.client import Packet

MOST_BYTES_A_TURN = 1 << 18
GATHER_S = 0.03
"""The least time between two turns of one client."""
_PUBLISH, _RETAIN = 0x30, 0x01


def _counted(data: bytes, at: int) -> tuple[int, int]:
    """Where the bytes begin and end that MQTT's variable-length number at `at` counts.

    Raises IndexError if the number is cut off, and ValueError if it is too long.
    """
    length = 0
    for place in range(4):
        length |= (data[at + place] & 127) << 7 * place
        if data[at + place] < 128:
            return at + place + 1, at + place + 1 + length
    raise ValueError("no length")


def _published(body: bytes, *, retained: bool, five: bool) -> Packet:
    start = 2 + int.from_bytes(body[:2])
    topic = body[2:start].decode()
    return Packet(topic, body[_counted(body, start)[1] if five else start :], retained)


class BulkClient(Client):
    """Reads all that has arrived in one turn, and gives QoS 0 messages straight to `take`.

    Paho makes four system calls and several objects for each message, and threads that do so side
    by side also spend much on passing Python's lock. So clients that share `turns` read one at a
    time, and paho gets only the packets that need an answer or a record.
    """

    def __init__(
        self,
        turns: AbstractContextManager[Any],
        take: Callable[[Packet], None],
        *arguments: Any,
        **keywords: Any,
    ) -> None:
        super().__init__(*arguments, **keywords)
        self._turns, self._take, self._due_s = turns, take, 0.0
        self._partial, self._for_paho = b"", io.BytesIO()
        self._ended = False
        """Set only once all that came before the end has been dealt, since paho reads ahead."""

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        if (early_s := self._due_s - time.monotonic()) > 0:
            time.sleep(early_s)
        self._due_s = time.monotonic() + GATHER_S
        with self._turns:
            data, ended = self._arrived()
            try:
                result = self._deal(data)
            except (IndexError, ValueError):  # it is not MQTT
                result, ended = MQTTErrorCode.MQTT_ERR_SUCCESS, True
            self._ended |= ended
            return super().loop_read() if self._ended and not result else result

    def _arrived(self) -> tuple[bytes, bool]:
        """Also whether the stream ends there."""
        pieces, size, ended = [self._partial], 0, self._ended
        while size < MOST_BYTES_A_TURN and not ended:
            try:
                pieces.append(super()._sock_recv(1 << 16))
            except BlockingIOError:
                break
            except OSError:
                pieces.append(b"")
            size, ended = size + len(pieces[-1]), not pieces[-1]
        return b"".join(pieces), ended

    def _deal(self, data: bytes) -> MQTTErrorCode:
        at, five = 0, self.protocol == MQTTProtocolVersion.MQTTv5
        while at < len(data):
            try:
                start, end = _counted(data, at + 1)
            except IndexError:
                break
            if end > len(data):
                break
            if data[at] & ~_RETAIN == _PUBLISH:
                self._take(_published(data[start:end], retained=data[at] != _PUBLISH, five=five))
            else:
                self._for_paho = io.BytesIO(data[at:end])
                if result := super().loop_read():
                    return result
            at = end
        self._partial = data[at:]
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _sock_recv(self, bufsize: int) -> bytes:
        if (data := self._for_paho.read(bufsize)) or self._ended:
            return data
        raise BlockingIOError
