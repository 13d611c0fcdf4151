"""A monitor and real nodes on a real Mosquitto, with a client for the page's routes."""

import http.client
import json
import subprocess
import threading
import time
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import tomli_w

from edge.lights.pins import mock_pins
from edge.monitor.serving import Options, serving
from edge.node.node import Node
from edge.node.runner import Runner
from edge.site.settings import load_site
from simulator.loop.broker import Broker
from tests import needs
from tests.commands import eventually
from tests.sites import HEAD, Dial, reading, zone


class Client:
    def __init__(self, address):
        self.port, self.cookie = urlsplit(address).port, ""

    def ask(self, path, body=None, **headers):
        """The status, and the answer as JSON if it is that."""
        usual = {"Cookie": self.cookie, "Content-Type": "application/json"}
        headers = usual | {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as line:
            line.request(
                *(("GET", path) if body is None else ("POST", path, json.dumps(body))),
                headers=headers,
            )
            response = line.getresponse()
            self.cookie = response.getheader("Set-Cookie", self.cookie).split(";")[0]
            text = response.read().decode()
        return response.status, json.loads(text) if "json" in response.getheader(
            "Content-Type"
        ) else text

    def log_in(self, password, name="operator"):
        assert self.ask("/api/login", {"name": name, "password": password})[0] == 200
        return self

    def live(self):
        return self.ask("/api/live")[1]

    def alarm(self, code):
        return next((one for one in self.live()["alarms"] if one["code"] == code), None)

    def override(self, action, zone="b", reason="a drill", **more):
        order = {"zone": zone, "action": action, "reason": reason, **more}
        return [one["status"] for one in self.ask("/api/override", order)[1]["answers"]]


class Crowd(Dial):
    """A dial for all of a reading's figures."""

    def __init__(self, density=0.2, **fields):
        super().__init__(time.monotonic)
        self.set(density, **fields)

    def set(self, density, **fields):
        self.density, self.fields = density, fields

    def read(self):
        return reading(self.density, self.clock(), **self.fields)


class Place(ExitStack):
    """By default, zone `a` leads to `b`."""

    def __init__(self, folder, zones=None, fallbacks=(), **keys):
        super().__init__()
        needs.program("mosquitto")
        self.folder, self.file, self.broker = folder, folder / "site.toml", Broker()
        self.callback(lambda: self.broker.close())
        table = {
            "format": 1,
            "site": "test",
            "allow_pictures": True,
            "mqtt": {"port": self.broker.port, "fallbacks": [{"port": one} for one in fallbacks]},
            "zones": zones or [zone("a"), zone("b", ["a"])],
            **keys,
        }
        self.file.write_text(tomli_w.dumps(table))
        self.site, self.dials, self.pins, self.nodes = load_site(self.file), {}, {}, {}
        self._stops = {}

    def start_node(self, name, site=None, state_dir=None, **crowd):
        """Without `state_dir` nothing is kept from an earlier run, as after a power cut."""
        self.dials[name], self.pins[name], stop = Crowd(**crowd), mock_pins(), threading.Event()
        self.nodes[name] = Node(
            site or self.site,
            name,
            self.dials[name],
            self.pins[name],
            time.monotonic,
            state_dir=state_dir,
        )
        thread = threading.Thread(target=Runner(self.nodes[name], stop).run)
        thread.start()
        self._stops[name] = self.enter_context(ExitStack())
        self._stops[name].callback(thread.join)
        self._stops[name].callback(stop.set)

    def stop_node(self, name):
        self._stops[name].close()

    def monitor(self, **options):
        return serving(self.site, None, Options(self.folder / "history.sqlite", port=0, **options))

    def start(self, **options):
        for one in self.site.zones:
            self.start_node(one.id)
        self.running = self.enter_context(self.monitor(**options))
        self.client = Client(self.running.address)
        eventually(lambda: len(self.client.live()["zones"]) == len(self.site.zones))
        return self

    def publish(self, topic, payload, *flags):
        command = [needs.program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(self.broker.port)]
        message = ["-q", "1", "-t", f"crowdlight/test/{topic}", "-m", payload]
        subprocess.run([*command, *message, *flags], check=True)

    def lit(self, name):
        return [colour for colour, pin in HEAD.items() if self.pins[name].pin(pin).state]
