"""Hears a broker through `mosquitto_sub`, which shares no code with the product."""

import json
import subprocess
import threading

from tests import needs


class Listener:
    def __init__(self, port):
        command = [needs.program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(port)]
        self._process = subprocess.Popen(
            [*command, "-v", "-t", "crowdlight/#"], stdout=subprocess.PIPE
        )
        self.heard = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self._process.stdout:
            topic, payload = line.decode().split(" ", 1)
            self.heard.append((topic, json.loads(payload)))

    def of(self, kind, zone=""):
        return [message for topic, message in self.heard if topic.endswith(f"{zone}/{kind}")]

    def aspect(self, zone=""):
        states = self.of("state", zone)
        return states[-1]["lights"][0]["aspect"] if states else None

    def close(self):
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._process.stdout.close()
