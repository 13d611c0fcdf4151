"""Whole nodes on a simulated clock and mock pins. Their messages pass without a broker."""

import itertools
import json
from functools import cache
from unittest import mock

from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, State
from edge.lights.pins import mock_pins
from edge.link.client import Packet
from edge.link.link import Link
from edge.link.messages import CommandMessage, topic
from edge.node import Node
from tests.sites import Clock

TICK_S = 0.25
CALM, BUSY, FULL = {"density": 0.2}, {"density": 1.5}, {"density": 2.4}
BLIND = {"density": None}
CRUSH = {"density": 3.0, "peak_density": 6.5, "warnings": frozenset({Alarm.CRITICAL_DENSITY})}
_ids = itertools.count()


class Station:
    """One zone's computer: its pins and its state folder outlast its node."""

    picture = None

    def __init__(self, bench, name):
        self.bench, self.name, self.zone = bench, name, bench.site.zone(name)
        self.pins, self.node, self.crowd = mock_pins(), None, CALM
        """`crowd` is a reading's fields, or a function that stands in for sensing."""
        self.pin = cache(self.pins.pin)
        self.online, self.deciding, self.circuit = True, True, None
        self.dead = set()
        """The pins of lamps that have blown."""
        self.events, self.message = [], None
        self.views = {}
        """By zone, the last reading to reach this run of the node, and when it did."""

    def start(self, source=None):
        bench, self.views = self.bench, {}
        with mock.patch.object(Link, "start"):
            self.node = Node(
                bench.site, self.name, source or self, self.pins, bench.clock, None, bench.folder
            )
        connection = self.node.link.connection
        connection.send_now = connection.send_reliably = self._send

    def kill(self):
        """As SIGKILL does it: nothing is saved or sent, and the kernel frees the pins."""
        self.node.panel.close()
        self.node = None

    def stop(self):
        self.node.close()
        self.node = None

    def restart(self):
        self.kill()
        self.start()

    def read(self):
        now_s = self.bench.clock()
        if callable(self.crowd):
            reading = self.crowd()
        elif self.crowd["density"] is None:
            reading = Reading(now_s, State.UNKNOWN, "no picture", **self.crowd)
        else:
            limits = self.bench.site.limits_of(self.zone)
            state = limits.judge(self.crowd["density"], self.crowd.get("peak_density"))
            reading = Reading(now_s, state, "seen", **self.crowd)
        if reading is not None:
            self.views[self.name] = reading, now_s
        return reading

    def tick(self):
        if self.deciding:
            self.node.tick()
        else:
            self.node.panel.refresh(self.bench.clock())
        lit = self.circuit.lit(self.bench.clock()) if self.circuit else None
        for light in self.zone.lights:
            for colour, pin in light.feedback.pins.items() if light.feedback else ():
                lamp = light.pins[colour]
                draws = self.is_closed(light, colour) if lit is None else lamp in lit
                sense, draws = self.pin(pin), draws and lamp not in self.dead
                (sense.drive_high if draws != light.feedback.active_low else sense.drive_low)()

    def is_closed(self, light, colour):
        return bool(self.pin(light.pins[colour]).state) != light.active_low

    def command(self, action, **fields):
        """The node's answer. The command is taken in a tick of its own."""
        link, name = self.node.link, str(next(_ids))
        address = {"site": self.bench.site.site, "zone": self.name, "boot": link._boot, "id": name}
        message = CommandMessage(
            **address,
            uptime_s=link._uptime_s(),
            action=action,
            operator="op",
            reason="why",
            **fields,
        )
        command = topic(message.site, self.name, "command")
        link._receive(Packet(command, message.model_dump_json(exclude_unset=True).encode()))
        self.node.tick()
        return self._result["status"] if self._result["id"] == name else None

    @property
    def alarms(self):
        return set(self.message["alarms"])

    @property
    def aspects(self):
        return [light["aspect"] for light in self.message["lights"]]

    def _send(self, packet):
        kind, now_s = packet.topic.rpartition("/")[2], self.bench.clock()
        if kind == "result":
            self._result = json.loads(packet.payload)
        elif kind == "alarm":
            self.events.append(tuple(map(json.loads(packet.payload).get, ("code", "status"))))
        elif kind == "state":
            self.message = sent = json.loads(packet.payload)
            figures = {key: sent[key] for key in ("density", "peak_density")}
            warnings = frozenset(map(Alarm, sent["warnings"]))
            seen = Reading(
                now_s - sent["age_s"], State(sent["state"]), "", warnings=warnings, **figures
            )
            for other in self.bench.stations.values():
                hears = other.node and packet.topic in other.node.link.inbox.zones_by_topic
                if hears and self.online and other.online:
                    other.node.link._receive(packet)
                    other.views[self.name] = seen, now_s


class Bench:
    def __init__(self, site, folder=None, tick_s=TICK_S, **crowds):
        self.site, self.folder, self.clock, self._tick_s = site, folder, Clock(), tick_s
        self.stations = {zone.id: Station(self, zone.id) for zone in site.zones}
        self.after_tick = lambda station: None
        for name, station in self.stations.items():
            station.crowd = crowds.get(name, CALM)
            station.start()

    def __getitem__(self, name):
        return self.stations[name]

    def run(self, seconds, name="a", light=0):
        """What one signal was reported to show, as `Y3 R17`: a letter and its seconds."""
        letters, every_s = [], self.site.timing.sense_every_s
        for _ in range(seconds):
            for _ in range(round(1 / self._tick_s)):
                due = self.clock() % every_s < self._tick_s
                for station in self.stations.values():
                    if station.node and due:
                        station.node.sense()
                    if station.node:
                        station.tick()
                        self.after_tick(station)
                self.clock.now_s += self._tick_s
            if name is not None:
                letters.append(self[name].aspects[light][0].upper())
        return " ".join(f"{key}{len(list(run))}" for key, run in itertools.groupby(letters))

    def close(self):
        for station in self.stations.values():
            if station.node:
                station.kill()
