"""Runs under the first release's code: a node in an empty zone, given a bundle and the zone."""

import sys
import time
from pathlib import Path

import numpy as np

from edge.lights.pins import mock_pins
from edge.node import Node
from edge.site.secrets import load_secrets
from edge.site.settings import load_site
from tests.sites import Dial

if __name__ == "__main__":
    file, source = Path(sys.argv[1], "site.toml"), Dial(time.monotonic)
    source.picture = np.zeros((48, 64, 3), np.uint8)
    login = load_secrets(None, file)
    node = Node(load_site(file), sys.argv[2], source, mock_pins(), time.monotonic, login)
    while True:
        node.sense()
        node.tick()
        time.sleep(0.1)
