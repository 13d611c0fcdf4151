"""`crowdlight`, with its mock pins reported on a pipe and faults let in through standard input.

Usage: probed_node.py PIPE ARGUMENT...
"""

import datetime
import os
import resource
import sys
import threading
import time

import numpy as np

from edge.cli.main import main
from edge.lights import pins
from edge.link import link
from edge.sensing import model

report, faults = int(sys.argv.pop(1)), set()
change_state, open_session, real_time = pins._MockPin._change_state, model.open_session, time.time


def reporting(pin, value):
    if changed := change_state(pin, value):
        os.write(report, f"{time.monotonic()} {pin.info.name[4:]} {int(value)}\n".encode())
    return changed


class Session:
    def __init__(self, *arguments):
        self._real = open_session(*arguments)

    def __getattr__(self, name):
        return getattr(self._real, name)

    def run(self, *arguments):
        while "hang" in faults:
            time.sleep(0.02)
        return [one * (np.nan if "nan" in faults else 1) for one in self._real.run(*arguments)]


class WallClock(datetime.datetime):
    @classmethod
    def now(cls, tz=None):
        return cls.fromtimestamp(time.time(), tz)


def take_faults():
    log, sizes = os.dup(2), resource.getrlimit(resource.RLIMIT_FSIZE)
    full = os.open("/dev/full", os.O_WRONLY)
    while line := os.read(0, 100):
        faults.clear()
        faults.update(line.decode().split()[-1:])
        os.dup2(full if "disk" in faults else log, 2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, sizes[1]) if "disk" in faults else sizes)


pins._MockPin._change_state, model.open_session, link.datetime = reporting, Session, WallClock
time.time = lambda: real_time() - 1e9 * ("clock" in faults)
threading.Thread(target=take_faults, daemon=True).start()
main()
