"""The control room under load."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import tomli_w

from edge.monitor.history import History
from simulator.loop.broker import Broker
from tests import needs
from tests.benchmarks.figures import figure
from tests.browser import PHONE, WALL, browser_page, on_first_screen
from tests.monitor.room import Client
from tests.monitor.stand_ins import CRUSH, StandIns, paths

CHANGES = 30
PATIENCE_S = 20.0


def _monitor(stack, folder, zones, port):
    table = {"format": 1, "site": "big", "mqtt": {"port": port}, "zones": paths(zones)}
    (folder / "site.toml").write_text(tomli_w.dumps(table))
    command = [sys.executable, "-m", "edge", "monitor", folder / "site.toml", "--port", "0"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    process = stack.enter_context(subprocess.Popen(command, cwd=needs.ROOT, **output))
    stack.callback(process.kill)
    address, password = (process.stdout.readline().split()[-1] for _ in range(2))
    return process, address, password


def _cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _seconds_until(page, selector):
    start_s = time.monotonic()
    shown = "selector => document.querySelector(selector) !== null"
    while not page.evaluate(shown, selector) and time.monotonic() - start_s < PATIENCE_S:
        time.sleep(0.02)
    return time.monotonic() - start_s


def _changes(page, nodes, zones):
    """The seconds from a node's message to the page naming its zone among the worst."""
    rng = np.random.default_rng(0)
    for name in (f"z{n}" for n in rng.choice(zones, CHANGES, replace=False)):
        time.sleep(rng.uniform(0.5, 1.0))
        nodes.set(name, 2.4)
        yield _seconds_until(page, f"#worst [data-goto={name}] [data-level=crowded]")
        nodes.set(name, 0.5)


def _acknowledge_everything(page, password):
    page.click("#acknowledge-all")
    page.fill("#quieten [name=reason]", "a switch has failed")
    page.select_option("#quieten [name=seconds]", "900")
    page.click("#quieten [name=send]")
    page.fill("#login [name=user]", "operator")
    page.fill("#login [name=password]", password)
    page.keyboard.press("Enter")
    page.locator("#pinned .crush button", has_text="Acknowledge").click()
    page.wait_for_selector(".sounds", state="detached")


def _room(zones):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(closing(Broker()))
        process, address, password = _monitor(stack, folder, zones, broker.port)
        names = [f"z{n}" for n in range(zones)]
        nodes = stack.enter_context(closing(StandIns(broker.port, "big", names)))
        page, _ = stack.enter_context(browser_page(viewport=WALL))
        page.goto(address)
        time.sleep(5)
        start_s, used_s = time.monotonic(), _cpu_s(process)
        slowest_s = max(_changes(page, nodes, zones))
        share = (_cpu_s(process) - used_s) / (time.monotonic() - start_s)
        figure(
            f"{zones} zones: slowest of {CHANGES} changes to reach the page, s", slowest_s, "<=", 1
        )
        figure("  the monitor's share of a core, with one page open", share, "<", 1)
        lost = [one for one in Client(address).live()["alarms"] if one["code"] == "zone-silent"]
        figure("  zones taken for silent", len(lost), "<=", 0, "d")

        nodes.silent = set(names[10:34])
        stale_s = _seconds_until(page, "#tally [data-level=stale]")
        figure("  a zone that stops, with no last will, is stale after, s", stale_s, "<=", 5)
        nodes.set(names[-3], **CRUSH)
        figure("  a crush is named after, s", _seconds_until(page, "#crush bdi"), "<=", 1)
        time.sleep(4)
        _acknowledge_everything(page, password)
        figure(
            "  rows for 24 silent nodes",
            page.locator("#alarms li:not([data-code^=history])").count(),
            "<=",
            1,
            "d",
        )
        cards, crush, named = page.locator(".card").count(), paths(zones)[-3]["name"], 0
        for language in ("en", "ar"):
            for size in (PHONE, WALL):
                page.set_viewport_size(size)
                time.sleep(1)
                named += on_first_screen(page, "#crush bdi, #pinned bdi") == [crush[language]] * 2
            readable = len(on_first_screen(page, ".card h3"))
            figure(
                f"  zones or sectors named on the wall, in {language}", readable, ">=", cards, "d"
            )
            page.click("#language")
        figure(
            "  first screens that name the crush: wall and phone, both languages",
            named,
            ">=",
            4,
            "d",
        )


def room():
    for zones in (60, 3000):
        _room(zones)


def chart():
    with ExitStack() as stack:
        folder, now = Path(stack.enter_context(tempfile.TemporaryDirectory())), time.time()
        with closing(History(folder / "site.history.sqlite", "big")) as history:
            sql = "insert into readings values (?, ?, 'normal', ?, 2.25, 1.25, 0.75, 0.0125, 0)"
            for hour in range(24):
                seconds = range(3600 * hour, 3600 * hour + 3600)
                history.write(
                    (
                        sql,
                        (
                            (f"z{n}", now - 86_400 + s, s % 97 / 50)
                            for n in range(50)
                            for s in seconds
                        ),
                    )
                )
        figure(
            "a day's history of 50 zones, MB", (folder / "site.history.sqlite").stat().st_size / 1e6
        )
        client = Client(_monitor(stack, folder, 50, stack.enter_context(closing(Broker())).port)[1])
        start_s = time.monotonic()
        assert (
            len(client.ask(f"/api/chart?zone=z31&start={now - 86_400}&end={now}")[1]["points"])
            >= 600
        )
        figure("a 24-hour chart of one of them, s", time.monotonic() - start_s, "<=", 1)
        start_s = time.monotonic()
        assert "<svg" in client.ask(f"/api/report?start={now - 86_400}&end={now}")[1]
        figure("an incident report on that whole day, s", time.monotonic() - start_s)
