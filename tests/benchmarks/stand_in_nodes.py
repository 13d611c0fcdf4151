"""Thousands of stand-in nodes in one process, each on its own TLS connection with its own login.

They subscribe and publish as nodes do, and accept every order. Paho needs a thread for each
client, so the few MQTT 3.1.1 packets are written here. A line on stdin names a zone that is to
raise an alarm and clear it.
"""

import itertools
import json
import os
import selectors
import socket
import ssl
import struct
import sys
import time
from contextlib import suppress
from pathlib import Path

from edge.control.listening import listened_to
from edge.link.client import KEEPALIVE_S
from edge.site.brokers import Brokers
from edge.site.secrets import load_secrets
from edge.site.settings import load_site
from tests.sites import reading

TURNS = 50
CONNECT, PUBLISH, PUBACK, SUBSCRIBE = 0x10, 0x30, 0x40, 0x82
HEALTH = {"frame_rate": 1.0, "inference_ms": 300.0, "temperature_c": 55.0, "throttled": []}
HEALTH |= {"memory_mb": 150.0, "ignored_messages": 0, "versions": {"crowdlight": "stand-in"}}
FIGURES = {"count": 44.4, "speed": 1.1, "flow": 0.66, "counterflow": 0.02, "pressure": 0.001}
FIGURES |= {"floor_seen": 0.9, "in_per_min": 60.0, "out_per_min": 58.0, "expected_per_min": 61.0}


def _text(text):
    return struct.pack("!H", len(encoded := text.encode())) + encoded


def _packet(kind, body):
    head, left = bytearray([kind]), len(body)
    while left > 127:
        head.append(left & 127 | 128)
        left >>= 7
    return bytes([*head, left]) + body


class StandIn:
    def __init__(self, site, zone, hashes):
        self._prefix, self._zone = f"crowdlight/{site.site}", zone.id
        self._envelope = {"format": 1, "site": site.site, "zone": zone.id, "boot": "stand-in"}
        self._hashes = {"site_hash": hashes.whole[0], "shared_hash": hashes.shared}
        self._started_s, self._seq, self._alarms, self._unread = time.monotonic(), 0, [], b""
        lights = [
            {"guards": one.guards or zone.id, "aspect": "green", "reason": "there is room"}
            for one in zone.lights
        ]
        fields = {**reading(0.6, peak=1.1, **FIGURES).as_fields(), "lights": lights, "alarms": {}}
        self._state = self._json(**fields, shared_hash=hashes.shared, age_s=0.3)[:-1]

    def connect(self, address, tls, login, neighbours):
        self.socket = tls.wrap_socket(
            socket.create_connection((address.host, address.port)), server_hostname=address.host
        )
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        will = (f"{self._prefix}/{self._zone}/presence", self._json(presence="offline"))
        texts = (self._zone, *will, login.username, login.password.get_secret_value())
        head = _text("MQTT") + struct.pack("!BBH", 4, 0b11101110, KEEPALIVE_S)
        self.socket.sendall(_packet(CONNECT, head + b"".join(map(_text, texts))))
        assert self.socket.recv(4) == b"\x20\2\0\0", f"{self._zone} was refused"
        topics = [f"{one}/{kind}" for one in neighbours for kind in ("state", "presence")]
        wanted = (_text(f"{self._prefix}/{x}") + b"\1" for x in (*topics, f"{self._zone}/command"))
        self.socket.sendall(_packet(SUBSCRIBE, b"\0\1" + b"".join(wanted)))
        self._publish("presence", self._json(presence="online", **self._hashes), 0b011)
        self.socket.setblocking(False)

    def say_state(self):
        self._seq += 1
        counts = f'"seq": {self._seq}, "last_alarm": {len(self._alarms)}'
        self._publish("state", f'{self._state}, {counts}, "uptime_s": {self._uptime_s()}}}')

    def say_health(self):
        self._publish("health", self._json(**HEALTH, **self._hashes, uptime_s=self._uptime_s()))

    def raise_and_clear(self):
        for status in ("raised", "cleared"):
            self._alarms.append({"code": "turbulence", "status": status})
            self._alarms[-1]["number"] = len(self._alarms)
            self._publish("alarm", self._json(**self._alarms[-1]), 0b010)

    def read(self):
        data = self._unread
        with suppress(ssl.SSLWantReadError):
            while news := self.socket.recv(1 << 14):
                data += news
            raise ConnectionError(f"the broker has dropped {self._zone}")
        while len(data) >= 2:
            start, size = (
                (2, data[1]) if data[1] < 128 else (3, data[1] - 128 + 128 * sum(data[2:3]))
            )
            if len(data) < start + size:
                break
            if data[0] & 0xF6 == PUBLISH | 0b010:
                self._take(data[start : start + size])
            data = data[start + size :]
        self._unread = data

    def _take(self, body):
        end = 2 + int.from_bytes(body[:2])
        self.socket.sendall(_packet(PUBACK, body[end : end + 2]))
        if body[:end].endswith(b"/command"):
            command = json.loads(body[end + 2 :])
            for alarm in self._alarms if command["action"] == "resend-alarms" else ():
                self._publish("alarm", self._json(**alarm, age_s=1.0), 0b010)
            result = self._json(id=command["id"], status="accepted", reason="a stand-in")
            self._publish("result", result, 0b010)

    def _uptime_s(self):
        return round(time.monotonic() - self._started_s, 3)

    def _json(self, **fields):
        return json.dumps({**self._envelope, "time": "2026-01-01T00:00:00.000Z", **fields})

    def _publish(self, kind, payload, flags=0):
        head = _text(f"{self._prefix}/{self._zone}/{kind}") + (b"\0\2" if flags else b"")
        self.socket.sendall(_packet(PUBLISH | flags, head + payload.encode()))


def run(out, real):
    site = load_site(out / "operators/control-room/site.toml")
    brokers, hashes, neighbours = Brokers(site), site.hashes(), listened_to(site)
    tls = ssl.create_default_context(cafile=out / "authority/ca.crt")
    waiting = [zone for zone in site.zones if zone.id not in real]
    nodes, turns, selector = {}, [[] for _ in range(5 * TURNS)], selectors.DefaultSelector()
    selector.register(sys.stdin, selectors.EVENT_READ)
    due_s = time.monotonic()
    for turn in itertools.count():
        for node in itertools.chain(*turns[turn % TURNS :: TURNS]):
            node.say_state()
        for node in turns[turn % len(turns)]:
            node.say_health()
        due_s = max(due_s + 1 / TURNS, time.monotonic() - 1)
        while waiting and time.monotonic() < due_s:
            zone = waiting.pop()
            node = nodes[zone.id] = StandIn(site, zone, hashes)
            login = load_secrets(None, out / "nodes" / zone.id / "site.toml")
            address = brokers.addresses[brokers.of_zone[zone.id][0]]
            node.connect(address, tls, login, neighbours[zone.id])
            selector.register(node.socket, selectors.EVENT_READ, node)
            turns[len(nodes) % len(turns)].append(node)
            if len(nodes) == len(site.zones) - len(real):
                print("connected", flush=True)
        time.sleep(max(0.0, due_s - time.monotonic()))
        for key, _ in selector.select(0):
            if key.data is not None:
                key.data.read()
            elif names := os.read(0, 1 << 16).decode().split():
                for name in names:
                    nodes[name].raise_and_clear()
            else:
                return


if __name__ == "__main__":
    run(Path(sys.argv[1]), set(sys.argv[2:]))
