"""The most screens that a monitor serves, on a site of 3,000 zones.

The screens are bare connections that keep time as the page does.
`python -m tests.benchmarks.signs SECONDS` runs for another length.
"""

import asyncio
import json
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from edge.monitor.signs.streams import MOST_SCREENS
from simulator.loop.broker import Broker
from tests.benchmarks.figures import figure
from tests.benchmarks.monitor import _cpu_s, _monitor
from tests.monitor.room import Client
from tests.monitor.stand_ins import StandIns

ZONES, TOO_MANY, ARRIVING_S = 3000, 40, 3.0


async def _screen(port, number, until_s):
    await asyncio.sleep(ARRIVING_S * number / MOST_SCREENS)
    asked_s, shown_until_s, outcome = time.monotonic(), None, "steady"
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with closing(writer):
        writer.write(f"GET /api/sign?node=z{number} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        while time.monotonic() < until_s:
            if not (line := await reader.readline()):
                return "dropped"
            if line.startswith(b"data:"):
                if (event := json.loads(line[5:])).get("full"):
                    return "refused"
                lapsed = shown_until_s is not None and time.monotonic() > shown_until_s
                outcome = "lapsed" if lapsed or event["face"] != "walk" else outcome
                shown_until_s = asked_s + event["until_s"]
    return outcome


def _control_room(process, client, seconds, title):
    start_s, used_s, waits = time.monotonic(), _cpu_s(process), []
    while (asked_s := time.monotonic()) < start_s + seconds:
        assert client.ask("/api/overview")[0] == 200
        waits.append(time.monotonic() - asked_s)
        time.sleep(0.25)
    share = (_cpu_s(process) - used_s) / (time.monotonic() - start_s)
    figure(f"{title}: the monitor's share of a core", share, "<", 1)
    figure("  the control room's median answer, s", np.median(waits))
    figure("  its slowest answer, s", max(waits), "<=", 0.75)


async def _with_screens(process, client, seconds):
    until_s = time.monotonic() + 2 * ARRIVING_S + seconds
    screens = (_screen(client.port, n, until_s) for n in range(MOST_SCREENS + TOO_MANY))
    outcomes = asyncio.gather(*screens)
    await asyncio.sleep(2 * ARRIVING_S)
    await asyncio.to_thread(_control_room, process, client, seconds, f"{MOST_SCREENS} screens")
    return Counter(await outcomes)


def signs(seconds=30):
    """Up to 39 s, since a stream may end after 45."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(closing(Broker()))
        process, address, _ = _monitor(stack, folder, ZONES, broker.port)
        names = [f"z{n}" for n in range(ZONES)]
        nodes = stack.enter_context(closing(StandIns(broker.port, "big", names)))
        for n, name in enumerate(names):
            faced = names[n - 1 : n] if n % 10 else []
            nodes.set(name, 0.3, lights=[{"guards": name, "aspect": "green", "stands_in": faced}])
        time.sleep(3)
        _control_room(process, client := Client(address), seconds, f"{ZONES} zones, no screens")
        outcomes = asyncio.run(_with_screens(process, client, seconds))
    figure("  screens that never lost their green", outcomes["steady"], ">=", MOST_SCREENS, "d")
    figure("  screens over the limit that were told so", outcomes["refused"], ">=", TOO_MANY, "d")


if __name__ == "__main__":
    signs(float(sys.argv[1]))
