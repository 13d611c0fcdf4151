"""Stands in for the nodes of a large site, on a real broker."""

import itertools
import json
import threading
import time

from edge.link.client import Connector
from edge.site.settings import Address
from tests.sites import reading, zone

TURNS = 20
CRUSH = {"density": 6.2, "peak": 7.4, "alarms": ("critical-density", "turbulence")}
ASPECTS = {"normal": "green", "semi-crowded": "yellow", "crowded": "red"}


def paths(zones, length=10):
    """Zones `z0` onwards, in paths of that length, named in both languages."""

    def name(n):
        street, block = n // length + 1, n % length + 1
        return {"en": f"Street {street}, block {block}", "ar": f"شارع {street}، مربع {block}"}

    return [
        {**zone(f"z{n}", [f"z{n - 1}"] if n % length else []), "name": name(n)}
        for n in range(zones)
    ]


class StandIns:
    """Each zone speaks once in `every_s`, with all the fields that a node sends."""

    def __init__(self, port, site, zones, every_s=1.0):
        self._line = Connector(None).dial(Address(port=port), "stand-ins")
        self._site, self._zones, self._every_s = site, list(zones), every_s
        self._started_s, self._seq, self._lock = (
            time.monotonic(),
            itertools.count(),
            threading.Lock(),
        )
        self._bodies, self.silent, self._closed = {}, set(), threading.Event()
        for number, name in enumerate(self._zones):
            self._write(name, 0.3 + number % 7 / 10)
        self._thread = threading.Thread(target=self._speak, daemon=True)
        self._thread.start()

    def set(self, name, density, **more):
        self._write(name, density, **more)
        self.say(name)

    def _write(self, name, density, peak=None, alarms=(), **more):
        figures = {
            "speed": 1.0,
            "flow": 0.5,
            "pressure": 0.001,
            "in_per_min": 60,
            "out_per_min": 55,
        }
        counted = {} if density is None else {"count": 74 * density, **figures}
        seen = reading(density, peak=peak, **counted)
        reason = "no fresh picture" if density is None else f"{density:.1f} people/m2"
        aspect = ASPECTS.get(seen.state, "flashing-yellow")
        fields = {
            "site": self._site,
            "zone": name,
            "boot": "b",
            **seen.as_fields(),
            "reason": reason,
        }
        fields["lights"] = [{"guards": name, "aspect": aspect, "reason": f"{name} is {seen.state}"}]
        fields |= {"warnings": list(alarms), "alarms": dict.fromkeys(alarms, reason), **more}
        del fields["entered"], fields["left"]
        self._bodies[name] = json.dumps(fields)[:-1]

    def say(self, name):
        with self._lock:
            up_s = round(time.monotonic() - self._started_s, 3)
            changing = f'"seq": {next(self._seq)}, "uptime_s": {up_s}, "entered": {up_s}'
            self._publish(name, "state", f'{self._bodies[name]}, {changing}, "left": {up_s}}}')

    def _say_health(self, name):
        figures = {"uptime_s": 9.0, "frame_rate": 1.0, "inference_ms": 300.0, "temperature_c": 55.0}
        figures |= {"throttled": [], "memory_mb": 150.0, "ignored_messages": 0, "versions": {}}
        address = {"site": self._site, "zone": name, "boot": "b", "site_hash": ""}
        self._publish(name, "health", json.dumps(address | figures))

    def _publish(self, name, kind, payload):
        self._line.client.publish(f"crowdlight/{self._site}/{name}/{kind}", payload)

    def _speak(self):
        for turn in itertools.count():
            due_s = self._started_s + turn * self._every_s / TURNS
            if self._closed.wait(max(0.0, due_s - time.monotonic())):
                return
            for name in self._zones[turn % TURNS :: TURNS]:
                if name not in self.silent:
                    self.say(name)
            for name in self._zones[turn % (5 * TURNS) :: 5 * TURNS]:
                if name not in self.silent:
                    self._say_health(name)

    def close(self):
        self._closed.set()
        self._thread.join()
        self._line.hang_up()
