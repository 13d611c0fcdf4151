"""3,000 zones on three bridged Mosquittos, with the provisioned TLS and access lists.

Streets of 100 zones each run through all three sectors. The zones at the borders of two streets
have real nodes, whose densities come from a dial; the rest are stand-ins. All share this computer,
which needs two idle cores.
`python -m tests.benchmarks.sectors ZONES SECONDS` runs another size.
"""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from edge.crowd.states import Alarm
from edge.monitor.access import add_user
from simulator.loop.broker import free_port
from tests import needs
from tests.benchmarks.figures import figure
from tests.commands import eventually
from tests.field.sectors import Sectors
from tests.monitor.room import Client
from tests.sites import HEAD, zone

STREET = 100
BORDERS = (34, 67)
"""The first zones of the second and the third sector."""
CROSSINGS = [(f"z{n - 1}", f"z{n}") for first in BORDERS for n in (first, STREET + first)]
REAL = [name for pair in CROSSINGS for name in pair]
CUT_S = 20
PASSWORD = "only-for-this-benchmark"


def _table(zones):
    def one(n):
        ahead = n + 1 if (n + 1) % STREET else n
        sector = f"s{sum(n % STREET >= first for first in BORDERS)}"
        upstream = [f"z{n - 1}"] if n % STREET else []
        return zone(f"z{n}", upstream, [{**HEAD, "guards": f"z{ahead}"}], sector=sector)

    sectors = [{"id": f"s{n}", "mqtt": {"port": free_port()}} for n in range(3)]
    return {"format": 1, "site": "big", "sectors": sectors, "zones": list(map(one, range(zones)))}


def _cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _start(place, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    log = place.enter_context(place.file.with_name("log").open("a"))
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments], cwd=needs.ROOT, stderr=log, **pipes
    )
    place.enter_context(process)
    place.callback(process.kill)
    line = process.stdout.readline()
    assert line, place.file.with_name("log").read_text()
    return process, line.split()[-1]


def _monitor(place, site_file):
    history = ("--history", place.file.with_name("history.sqlite"))
    process, address = _start(place, "edge", "monitor", site_file, "--port", "0", *history)
    client = Client(address).log_in(PASSWORD)
    deadline_s = time.monotonic() + 60
    while (heard := len(client.live()["zones"])) < len(place.site.zones):
        log = place.file.with_name("log").read_text()[-2000:]
        assert time.monotonic() < deadline_s, f"the monitor hears only {heard} zones\n{log}"
        time.sleep(1)
    return process, client


def _alarms(place, code):
    with closing(sqlite3.connect(place.file.with_name("history.sqlite"))) as history:
        return [row[0] for row in history.execute("select zone from alarms where code = ?", [code])]


def _listen(place, listener, sender):
    """Gives a list that fills with each state's time of arrival and its delay."""
    inbox, heard = place.nodes[listener].link.inbox, []
    started_s, receive = place.nodes[sender].link._started_s, inbox.receive

    def timed(on_topic, *arguments, **keywords):
        if (taken := receive(on_topic, *arguments, **keywords)) and f"/{sender}/" in on_topic:
            now_s = time.monotonic()
            heard.append((now_s, now_s - started_s - inbox.newest(sender).message.uptime_s))
        return taken

    inbox.receive = timed
    return heard


def _steady(place, monitor, client, stand_ins, seconds):
    pairs = [*CROSSINGS, *(pair[::-1] for pair in CROSSINGS)]
    pairs = [(one, other) for one, other in pairs if place.nodes[one].link.inbox.newest(other)]
    heard = [_listen(place, *pair) for pair in pairs]
    processes = [monitor, stand_ins, *place.brokers.values()]
    start_s, used_s, missing = time.monotonic(), np.array(list(map(_cpu_s, processes))), 0
    for second in range(1, seconds + 1):
        missing = max(missing, len(place.site.zones) - len(client.live()["zones"]))
        time.sleep(max(0.0, start_s + second - time.monotonic()))
    end_s, heard = time.monotonic(), [list(one) for one in heard]
    shares = (np.array(list(map(_cpu_s, processes))) - used_s) / (end_s - start_s)
    gaps_s = [np.diff([start_s, *(at_s for at_s, _ in one), end_s]).max() for one in heard]
    lost = sum(gap_s > place.site.timing.stale_after_s for gap_s in gaps_s)
    lost += max(missing, len(_alarms(place, "zone-silent")))
    figure(f"zones falsely lost in {seconds} s, by the monitor or a real node", lost, "<=", 0, "d")
    delays_ms = [1000 * delay_s for one in heard for _, delay_s in one]
    name = f"node to node across a bridge, 99th percentile of {len(delays_ms)}, ms"
    figure(name, np.percentile(delays_ms, 99), "<=", 200, ".0f")
    figure("the monitor's share of a core, asked for all zones each second", shares[0], "<", 1)
    figure("  the busiest broker's", shares[2:].max())
    figure("  the stand-ins'", shares[1])


def _cut(place, stand_ins):
    """The monitor's connections now run through the cables too, and are cut with the bridges."""
    bundle = shutil.copytree(place.operator_file.parent, place.file.with_name("through-cables"))
    text = place.operator_file.read_text()
    for port, cable in place.cables.items():
        text = text.replace(f"port = {port}", f"port={cable.port}")
    (bundle / "site.toml").unlink()
    (bundle / "site.toml").write_text(text)
    monitor, _ = _monitor(place, bundle / "site.toml")
    alarmed = [one.id for one in place.site.zones[::10]]
    place.cut()
    for part in np.array_split(alarmed, CUT_S):
        print(*part, file=stand_ins.stdin, flush=True)
        time.sleep(1)
    greens = sum(place.aspect(before) == "green" for before, _ in CROSSINGS)
    figure(f"a cut of {CUT_S} s: greens into a sector that is not heard", greens, "<=", 0, "d")
    within = sum(place.aspect(after) == "green" for _, after in CROSSINGS)
    figure(
        "  signals within a sector that have stopped working", len(CROSSINGS) - within, "<=", 0, "d"
    )
    for _, after in CROSSINGS:
        place.crowds[after].set(0.2, warnings=frozenset({Alarm.TURBULENCE}))
        eventually(lambda name=after: place.nodes[name].reading.warnings)
        time.sleep(0.3)
        alarmed.append(after)
    place.cut(False)
    mended_s = time.monotonic()
    eventually(lambda: all(place.nodes[x].controllers[0].inputs.ahead for x, _ in CROSSINGS), 60)
    figure("  every bridge has healed by itself after, s", time.monotonic() - mended_s)
    while set(alarmed) - set(_alarms(place, "turbulence")) and time.monotonic() < mended_s + 60:
        time.sleep(0.5)
    recorded = _alarms(place, "turbulence")
    wrong = sum(recorded.count(name) != 1 for name in alarmed)
    figure(
        f"  of {len(alarmed)} alarms raised meanwhile, lost or recorded twice", wrong, "<=", 0, "d"
    )
    monitor.terminate()
    monitor.wait()


def _orders(place, client):
    zones, start_s = len(place.site.zones), time.monotonic()
    accepted = client.override("evacuate", None).count("accepted")
    figure("evacuating from the page: nodes that did not accept", zones - accepted, "<=", 0, "d")
    figure("  until the last answer, s", time.monotonic() - start_s)
    order = ["override", place.operator_file, "clear", "--all", "--reason", "the drill is over"]
    ran = subprocess.run(
        [sys.executable, "-m", "edge", *order], cwd=needs.ROOT, capture_output=True, text=True
    )
    refused = zones - ran.stdout.count(": accepted: ")
    figure("crowdlight override clear --all: nodes that did not accept", refused, "<=", 0, "d")


def sectors(zones=3000, seconds=60):
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    start_s = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, Sectors(Path(folder), _table(zones)) as place:
        figure(f"provisioning {zones} zones, s", time.monotonic() - start_s)
        place.start_brokers()
        for name in REAL:
            place.start_node(name, place.site)
        stand_ins, _ = _start(place, "tests.benchmarks.stand_in_nodes", place.out, *REAL)
        eventually(lambda: all(place.aspect(name) == "green" for name in REAL), 60)
        add_user(place.operator_file.with_name("users.toml"), "operator", PASSWORD)
        monitor, client = _monitor(place, place.operator_file)
        _steady(place, monitor, client, stand_ins, seconds)
        _orders(place, client)
        monitor.terminate()
        monitor.wait()
        eventually(lambda: all(place.aspect(name) == "green" for name in REAL), 60)
        _cut(place, stand_ins)


if __name__ == "__main__":
    sectors(*map(int, sys.argv[1:]))
