"""People inside, in and out: for the site, in the history and in the metrics."""

import shutil
import sqlite3
import time
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.link.messages import StateMessage
from edge.monitor.history import History
from edge.monitor.readings import ReadingLog
from edge.monitor.totals import SiteCounter, Total
from tests.commands import eventually
from tests.monitor.test_history import FIRST_RELEASE, THEN
from tests.monitor.test_server import EVER, exported
from tests.sites import site, zone


def state(name="a", entering=None, leaving=None, **fields):
    usual = {"site": "test", "boot": "b", "seq": 0, "state": "normal", "count": 10}
    return StateMessage(**usual | fields, zone=name, in_per_min=entering, out_per_min=leaving)


def lines(*neighbours):
    return [{"ends": [[0, n], [5, n]], "neighbour": one} for n, one in enumerate(neighbours)]


def totals(zones, **flows):
    states = {
        name: one if isinstance(one, StateMessage) else state(name, *one)
        for name, one in flows.items()
    }
    return SiteCounter(site(*zones)).totals(states)


PATH = [zone("a"), zone("b", ["a"]), zone("c", ["b"])]
SIDE_DOOR = [zone("a"), zone("b", ["a"], lines=lines("a", "c", None)), zone("c", ["b"])]
UNNAMED = [zone("a"), zone("b", ["a"], lines=lines(None, None)), zone("c", ["b"])]
MERGE = [zone("a"), zone("b"), zone("c", ["a", "b"])]
BOTH_WAYS = [zone("a", ["b"]), zone("b", ["a", "c"]), zone("c", ["b"])]
COURT = [zone("a", ["b"], lines=lines(None, "b")), zone("b", ["a"], lines=lines("a"))]
BY_LINES = [zone("a", lines=lines(None, "b")), zone("b", lines=lines("a", None))]
RING = [zone("a"), zone("b", ["a", "c"]), zone("c", ["d"]), zone("d", ["b"])]
ALLEY = {name: state(name, 90, 90, counterflow=0.4) for name in "abc"}


@pytest.mark.parametrize(
    ("zones", "flows", "entering", "leaving"),
    [
        ([zone("a")], {"a": (60, 50)}, 60, 50),
        (PATH, {"a": (60, 58), "b": (58, 40), "c": (40, 41)}, 60, 41),
        (UNNAMED, {"a": (60, 58), "b": (63, 44), "c": (40, 41)}, 60, 41),
        (MERGE, {"a": (60, 60), "b": (20, 20), "c": (80, 70)}, 80, 70),
        (SIDE_DOOR, {"a": (60, 60), "b": (85, 85), "c": (85, 85)}, 85, 85),
        (SIDE_DOOR, {"a": (60, 60), "b": (60, 60), "c": (45, 45)}, 60, 60),
        (BOTH_WAYS, {"a": (90, 90), "b": (90, 90), "c": (90, 90)}, 90, 90),
        (BY_LINES, {"a": (90, 90), "b": (90, 90)}, 90, 90),
        (MERGE, ALLEY, 90, 90),
        (COURT, {"a": (70, 70), "b": (50, 20)}, 50, 20),
        (RING, {"a": (30, 30), "b": (99, 99), "c": (69, 69), "d": (99, 99)}, 30, None),
    ],
)
def test_a_visitor_counts_once(zones, flows, entering, leaving):
    found = totals(zones, **flows)
    assert (found.in_per_min, found.out_per_min) == (Total(entering, False), Total(leaving, False))
    assert found.inside == Total(10 * len(zones), False)


@pytest.mark.parametrize("b", [{}, {"b": state("b", 20, 20, state="unknown")}])
def test_a_zone_that_is_not_known_makes_its_totals_lower_bounds(b):
    found = totals(MERGE, a=(60, 60), c=(80, 70), **b)
    assert (found.inside, found.in_per_min) == (Total(20, True), Total(60, True))
    assert found.out_per_min == Total(70, False)
    assert totals(MERGE).inside == Total(None, True)
    assert totals([zone("a")], a=state("a", 5, 5, at_least=True)).inside == Total(10, True)


@given(st.lists(st.integers(0, 500), min_size=2, max_size=9), st.sets(st.integers(0, 8)))
def test_on_a_path_silence_never_adds_people_and_is_always_marked(crossings, silent):
    names = [f"z{n}" for n in range(len(crossings) - 1)]
    zones = [zone(name, names[max(0, n - 1) : n]) for n, name in enumerate(names)]
    heard = {name: crossings[n : n + 2] for n, name in enumerate(names) if n not in silent}
    found = totals(zones, **heard)
    assert found.in_per_min == (Total(None, True) if 0 in silent else Total(crossings[0], False))
    assert found.inside.at_least == (len(heard) < len(names))


def test_people_in_and_out_add_up_across_a_restart_and_ignore_a_second_node(monkeypatch):
    rows, now = [], [1000.0]
    log = ReadingLog("a", lambda table, row: table == "counts" and rows.append(row[6:8]))
    monkeypatch.setattr(time, "time", lambda: now[0])
    for boot, uptime_s, entered, contested in [
        ("old", 500, 700, False),
        ("old", 501, 703, False),
        ("new", 1, 2, False),
        ("new", 2, 6, False),
        ("twin", 900, 4000, False),
        ("new", 3, 7, True),
    ]:
        now[0] += 1
        message = state(boot=boot, uptime_s=uptime_s, entered=entered, left=entered / 2)
        log.note_state(message, contested=contested)
    assert rows == [(0, 0), (3, 1.5), (2, 1), (4, 2), (0, 0), (None, None)]


def test_a_first_release_history_gains_the_counts_and_can_go_back(tmp_path):
    path = shutil.copyfile(FIRST_RELEASE, tmp_path / "history.sqlite")

    def first_tables():
        with closing(sqlite3.connect(path)) as file:
            tables = ("about", "readings", "lamps", "alarms", "overrides", "heard")
            asked = ("pragma user_version", *(f"select * from {one}" for one in tables))
            return [file.execute(sql).fetchall() for sql in asked]

    before = first_tables()
    with closing(History(path, "test")) as history:
        old = list(history.between("readings", THEN, THEN + 9))
        assert [row["people_in"] for row in old] == [None] * 3
        key = (old[0]["zone"], old[0]["time"])
        history.write(("insert into counts values (?, ?, 12, 60, 50, 55, 1, 2, 0)", [key]))
    assert first_tables() == before
    with closing(History(path, "test")) as history:
        assert next(history.between("readings", THEN, THEN + 9))["count"] == 12
        history.forget_before(THEN + 99, [key[0]])
        assert list(history.rows("select * from counts")) == []


def test_counts_reach_the_live_view_the_metrics_and_the_csv(place):
    client = place.start().client
    empty = client.ask("/api/export?table=readings&start=0&end=1")[1]
    assert empty.startswith('\ufeff"zone","time","state"') and '"people_in"' in empty
    for name, entering, leaving in (("a", 60.0, 50.0), ("b", 50.0, 40.0)):
        rates = {"in_per_min": entering, "out_per_min": leaving}
        place.dials[name].set(0.2, count=15.0, entered=100.0, left=85.0, **rates)
    eventually(lambda: client.live()["totals"]["inside"] == {"value": 30, "at_least": False})
    text = client.ask("/metrics")[1]
    for line in (
        'site_in_per_min{site="test"} 60',
        'site_out_per_min{site="test"} 40',
        'site_lower_bound{figure="inside",site="test"} 0',
        'zone_entered_total{site="test",zone="b"} 100',
    ):
        assert f"crowdlight_{line}" in text
    eventually(
        lambda: ("a", "15.0") in [(r["zone"], r["count"]) for r in exported(client, "readings")]
    )
    place.dials["a"].fields["entered"] = 107.0

    def entered():
        return sum(float(row["people_in"] or 0) for row in exported(client, "readings"))

    eventually(lambda: entered() == 7)
    eventually(lambda: "30.0" in [row["inside"] for row in exported(client, "totals")])
    assert client.ask(f"/api/chart?zone=a&{EVER}")[1]["points"][-1]["in_per_min"] == 60
