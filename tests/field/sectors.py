"""A provisioned site on its own Mosquittos, with bridges that can be cut."""

import re
import select
import socket
import struct
import subprocess
import threading
import time
from contextlib import ExitStack, closing, suppress

import tomli_w

from edge.lights.pins import mock_pins
from edge.node.node import Node
from edge.node.runner import Runner
from edge.provisioning.bundles import provision_site
from edge.site.brokers import Brokers
from edge.site.secrets import load_secrets
from edge.site.settings import load_site
from tests import needs
from tests.commands import eventually
from tests.monitor.room import Crowd


class Cable:
    """Passes connections on to a port. While it is cut, it passes nothing and closes nothing."""

    def __init__(self, port):
        self._listener, self._far = socket.create_server(("127.0.0.1", 0)), ("127.0.0.1", port)
        self.port, self.is_cut, self._closed = self._listener.getsockname()[1], False, False
        self._ends = {}
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._closed = True
        self._thread.join()
        for one in (self._listener, *self._ends):
            one.close()

    def _run(self):
        while not self._closed:
            if self.is_cut:
                time.sleep(0.02)
                continue
            for one in select.select([self._listener, *self._ends], [], [], 0.05)[0]:
                if one is self._listener:
                    self._join(one.accept()[0])
                elif one in self._ends:
                    self._pass(one)

    def _join(self, near):
        try:
            far = socket.create_connection(self._far)
        except OSError:  # a reset, as from a port on which nothing listens
            near.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return near.close()
        for one in (near, far):
            one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._ends |= {near: far, far: near}

    def _pass(self, one):
        with suppress(OSError):
            if data := one.recv(1 << 16):
                return self._ends[one].sendall(data)
        self._ends.pop(other := self._ends.pop(one)).close()
        other.close()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Sectors(ExitStack):
    """Bridges run through `cables`, by the port that they draw from."""

    def __init__(self, folder, table):
        super().__init__()
        needs.program("openssl")
        self._mosquitto = needs.program("mosquitto")
        self.file, self.out = folder / "site.toml", folder / "site-provisioned"
        self.file.write_text(tomli_w.dumps(table))
        self.site = load_site(self.file)
        self.folders = provision_site(self.site, self.file, self.out, ["control-room"]).brokers
        self.ports = [address.port for address in Brokers(self.site).addresses]
        self.cables = {port: self.enter_context(closing(Cable(port))) for port in self.ports}
        self.operator_file = self.out / "operators/control-room/site.toml"
        self.brokers, self.nodes, self.crowds = {}, {}, {}

    def start_brokers(self):
        for index in range(len(self.ports)):
            self.start_broker(index)
        return self

    def start_broker(self, index):
        settings = re.sub(
            r"(?m)^(address 127.0.0.1:)(\d+)",
            lambda found: f"{found[1]}{self.cables[int(found[2])].port}",
            (self.folders[index] / "mosquitto.conf").read_text(),
        )
        (file := self.folders[index] / "through-cables.conf").write_text(settings)
        log = self.enter_context((self.folders[index] / "log").open("ab"))
        process = subprocess.Popen([self._mosquitto, "-c", file], stderr=log)
        self.brokers[index] = self.enter_context(process)
        self.callback(process.kill)
        eventually(lambda: _listens(self.ports[index]))

    def cut(self, is_cut=True):
        for cable in self.cables.values():
            cable.is_cut = is_cut

    def login(self, zone=None):
        file = self.out / "nodes" / zone / "site.toml" if zone else self.operator_file
        return load_secrets(None, file)

    def start_node(self, name, site=None, **crowd):
        site = site or load_site(self.out / "nodes" / name / "site.toml")
        self.crowds[name], stop = Crowd(**crowd), threading.Event()
        node = Node(site, name, self.crowds[name], mock_pins(), time.monotonic, self.login(name))
        self.nodes[name], thread = node, threading.Thread(target=Runner(node, stop).run)
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)
        return node

    def aspect(self, name):
        return self.nodes[name].controllers[0].signal.aspect
