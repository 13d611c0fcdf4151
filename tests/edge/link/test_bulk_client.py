"""The control room's reader, on a stream that arrives in arbitrary pieces."""

import random
import socket
import threading

import pytest
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from edge.link import bulk_client
from edge.link.client import Packet


def counted(body):
    head, left = bytearray(), len(body)
    while left > 127:
        head.append(left & 127 | 128)
        left >>= 7
    return bytes([*head, left]) + body


def encoded(packet, qos, five):
    body = len(packet.topic.encode()).to_bytes(2) + packet.topic.encode() + b"\0\7" * qos
    body += counted(b"\x02\0\0\0\x09" * (len(packet.payload) % 2)) if five else b""
    return bytes([0x30 | qos << 1 | packet.retained]) + counted(body + packet.payload)


@pytest.fixture(params=[MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311])
def line(request, monkeypatch):
    monkeypatch.setattr(bulk_client, "GATHER_S", 0)
    got, api = [], CallbackAPIVersion.VERSION2
    client = bulk_client.BulkClient(threading.Lock(), got.append, api, protocol=request.param)
    client.on_message = lambda *given: got.append(
        Packet(given[2].topic, given[2].payload, bool(given[2].retain))
    )
    with socket.create_server(("127.0.0.1", 0)) as server:
        client.connect(*server.getsockname())
        with server.accept()[0] as far:
            far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            far.recv(1000)
            yield client, far, got, request.param == MQTTProtocolVersion.MQTTv5
    client.loop(0.1)


def test_every_message_comes_whole_and_in_order_however_the_stream_is_cut(line):
    (client, far, got, five), rng = line, random.Random(1)
    sizes = [rng.choice([0, 1, 100, 127, 128, 501, 17_000]) for _ in range(120)]
    sent = [Packet(f"a/باب/{n}", rng.randbytes(size), n % 3 == 0) for n, size in enumerate(sizes)]
    stream = b"".join(encoded(one, rng.random() < 0.3, five) for one in sent)
    while stream:
        size = rng.choice([1, 1, 2, 3, 200, 9000])
        far.sendall(stream[:size])
        stream = stream[size:]
        assert not client.loop(1)
    while len(got) < len(sent) and not client.loop(0.1) and client.want_write():
        pass
    assert got == sent


@pytest.mark.parametrize("last", [b"", b"\x30\xff\xff\xff\xff\x01", b"\x30\x04\0\1\xff\0"])
def test_an_end_or_nonsense_closes_the_connection_after_the_sound_messages(line, last):
    client, far, got, five = line
    sent = [Packet("a", b"1"), Packet("b", b"2")]
    far.sendall(encoded(sent[0], 0, five) + encoded(sent[1], 1, five) + last)
    if not last:
        far.shutdown(socket.SHUT_WR)
    assert any(client.loop(0.2) for _ in range(3))
    assert got == sent
