"""A real node process on four streams of 640 x 480, held to one core."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import cv2
import numpy as np
import tomli_w

from edge.files.pictures import save_picture
from simulator.loop.broker import Broker
from tests import films
from tests.benchmarks.figures import figure
from tests.commands import eventually
from tests.listening import Listener
from tests.rtsp_stream import RtspStream
from tests.streams import Stream
from tests.wide_zone import WideZone

SIZE = (640, 480)
SPANS = ((0, 10), (8, 18), (16, 26), (24, 34))
WATCH_S = float(os.environ.get("WATCH_S", 60))


def _cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _site_file(stack, folder, port, start_stream):
    wide = WideZone(SPANS, size=SIZE)
    table, pictures = wide.table(), wide.pictures(wide.crowd(1.5))
    for camera, name in zip(table["cameras"], pictures, strict=True):
        save_picture(folder / f"{name}.png", wide.empty[name])
        stream = stack.enter_context(closing(start_stream(pictures[name])))
        camera |= {"source": stream.address, "reference": f"{name}.png"}
    keys = {"format": 1, "site": "s", "mqtt": {"port": port}, "zones": [table]}
    (folder / "site.toml").write_text(tomli_w.dumps(keys))
    return folder / "site.toml"


def _measure(kind, start_stream):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(closing(Broker())).port
        heard = stack.enter_context(closing(Listener(port)))
        site_file, core = (
            _site_file(stack, folder, port, start_stream),
            max(os.sched_getaffinity(0)),
        )
        command = [sys.executable, "-m", "edge", "node", site_file, "--gpio", "mock"]
        command = ["taskset", "-c", str(core), *command, "--state-dir", folder]
        node = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(node.terminate)
        eventually(lambda: any(state["count"] for state in heard.of("state")), 120)
        time.sleep(5)
        before, started_s, cpu_s = len(heard.heard), time.monotonic(), _cpu_s(node.pid)
        time.sleep(WATCH_S)
        cores = (_cpu_s(node.pid) - cpu_s) / (time.monotonic() - started_s)
        status = Path(f"/proc/{node.pid}/status").read_text()
        del heard.heard[:before]
        states, health = heard.of("state"), heard.of("health")
    # Each camera has ground of its own, so a whole reading needs all four. It is as old as the
    # oldest of their frames, so each new time means a new frame from every camera.
    whole = [state for state in states if state["count"] and not state["at_least"]]
    taken_s = np.sort([state["uptime_s"] - state["age_s"] for state in whole])
    taken_s = taken_s[np.diff(taken_s, prepend=-1) > 0.1]
    rate = (len(taken_s) - 1) / np.ptp(taken_s) if len(taken_s) > 1 else 0.0
    figure(f"four {kind} cameras: frames read from each, a second", round(rate, 2), ">=", 0.99)
    figure("  states that rest on all four", len(whole) / len(states), ">=", 1, ".0%")
    figure("  time for a round of all four, ms", np.median([one["inference_ms"] for one in health]))
    figure("  cores", cores, "<", 1)
    figure("  most memory, MB", int(status.split("VmHWM:")[1].split()[0]) * 1.024e-3, "<", 400)


def four_cameras():
    cv2.setNumThreads(1)
    _measure("MJPEG", Stream)
    _measure("H.264", lambda view: RtspStream(films.encoded(films.live(view, 6), kbit=1024)))
