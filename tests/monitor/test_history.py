"""Whatever happens to the history, the live view, the alarms and the overrides go on."""

import shutil
import sqlite3
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from edge.crowd.states import Alarm
from edge.errors import CrowdlightError
from edge.monitor import disk_room, recorder
from edge.monitor.alarms import AlarmList
from edge.monitor.history import EXPORTS, History, Insert
from tests.commands import eventually
from tests.monitor.room import Client

FIRST_RELEASE = Path(__file__).parents[1] / "first_release/history.sqlite"
"""Written by the first release's own code, at this time:"""
THEN = 1_750_000_000.0
DAMAGE = {
    "pages": lambda data: data[:8192] + b"\xa5" * (len(data) - 8192),
    "tables": lambda data: data[:100] + b"\xa5" * (len(data) - 100),
    "header": lambda data: bytes(4096) + data[4096:],
    "cut short": lambda data: data[:6000],
}


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copyfile(FIRST_RELEASE, tmp_path / "history.sqlite"))


def check_that_all_works(place):
    """Gives what the acknowledgement and the override say of being recorded."""
    client = place.client.log_in(place.running.password)
    place.dials["a"].set(5.0, peak=7.0, warnings=frozenset({Alarm.CRITICAL_DENSITY}))
    alarm = eventually(lambda: client.alarm("critical-density"))
    status, acknowledged = client.ask("/api/acknowledge", {"id": alarm["id"]})
    assert status == 200 and client.alarm("critical-density")["acknowledged"]
    held = client.ask("/api/override", {"zone": "b", "action": "hold", "reason": "stalled"})[1]
    assert held["answers"][0]["status"] == "accepted"
    eventually(lambda: client.live()["zones"]["b"]["lights"][0]["override"] == "hold")
    return acknowledged["recorded"], held["recorded"]


@contextmanager
def locked(path, *, against_reading=False):
    with closing(sqlite3.connect(path, timeout=30)) as other:
        if against_reading:
            other.execute("pragma locking_mode = exclusive")
        other.execute("begin exclusive")
        yield


@contextmanager
def hung(method):
    """A disk that does not answer."""
    freed, real = threading.Event(), getattr(History, method)
    with mock.patch.object(History, method, lambda *given: freed.wait() and real(*given)):
        try:
            yield
        finally:
            freed.set()


@pytest.mark.parametrize("when", ["at the start", "while running"])
@pytest.mark.parametrize("how", ["locked", "hung"])
def test_a_stalled_history_stops_nothing_and_catches_up(place, path, when, how, monkeypatch):
    monkeypatch.setattr(recorder, "STALLED_S", 1.0)
    monkeypatch.setattr(recorder, "START_PATIENCE_S", 1.0)
    early = when == "at the start"
    if not early:
        place.start()
    with locked(path, against_reading=early) if how == "locked" else hung("open"):
        if early:
            place.start()
        eventually(lambda: (one := place.client.alarm("history-failed")) and not one["cleared"])
        assert check_that_all_works(place) == (False, False)
    history = place.running.state.history
    eventually(lambda: place.client.alarm("history-failed")["cleared"])
    eventually(lambda: list(history.rows("select * from overrides where reason = 'stalled'")))
    (alarm,) = history.rows("select * from alarms where code = 'critical-density'")
    assert alarm["acknowledged_by"] == "operator" and place.client.alarm("turbulence")
    assert not list(place.folder.glob("*.damaged-*"))


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_history_is_set_aside_whole_with_an_alarm(place, path, kind):
    path.write_bytes(damaged := DAMAGE[kind](path.read_bytes()))
    with place.monitor() as running:
        listed = running.state.alarms.listed
        (alarm,) = eventually(lambda: [one for one in listed() if one["code"] == "history-damaged"])
        assert path.with_name(alarm["reason"].split()[-1]).read_bytes() == damaged
        running.state.acknowledge(alarm["id"], "amina")
        assert alarm["id"] not in [one["id"] for one in listed()]
    with closing(History(path, "test")) as history:
        assert "history-damaged" in [row["code"] for row in history.between("alarms", 0, 1e11)]


def test_damage_that_is_met_while_running_loses_no_open_alarm(place, path):
    place.start(keep_days=36_500)
    history = place.running.state.history
    with closing(sqlite3.connect(path)) as other:
        ((page,),) = other.execute("select rootpage from sqlite_master where name = 'overrides'")
    # In another process, since closing the file in this one would drop SQLite's locks.
    spoil = ["dd", "if=/dev/zero", f"of={path}", "bs=4096", "count=1", f"seek={page - 1}"]
    subprocess.run([*spoil, "conv=notrunc", "status=none"], check=True)
    place.client.ask("/api/report?start=0&end=1e11")
    eventually(lambda: place.client.alarm("history-damaged"))
    check_that_all_works(place)
    eventually(lambda: list(history.between("overrides", 0, 1e11)))
    assert "turbulence" in [row["code"] for row in history.between("alarms", 0, 1e11)]
    assert list(place.folder.glob("history.sqlite.damaged-*"))


@pytest.mark.parametrize(
    ("change", "words", "damage"),
    [
        ("pragma user_version = 2", "too new", None),
        ("pragma user_version = 2", "too new", "tables"),
        ("update about set site = 'other'", "the history of other", None),
        ("update about set site = 'other'", "the history of other", "pages"),
        ("pragma application_id = 0", "not a crowdlight history", None),
    ],
)
def test_a_newer_history_or_another_sites_is_refused_and_left_alone(
    place, path, change, words, damage
):
    with closing(sqlite3.connect(path)) as other, other:
        other.execute(change)
    path.write_bytes(before := DAMAGE.get(damage, bytes)(path.read_bytes()))
    with pytest.raises(CrowdlightError, match=words), place.monitor():
        pass
    assert path.read_bytes() == before and not list(place.folder.glob("*.damaged-*"))


def test_a_history_of_the_first_release_opens_whole_and_stays_in_its_format(path):
    with closing(History(path, "test")) as history:
        alarms = AlarmList(history, lambda _: None)
        alarms.save()
        counts = [len(list(history.between(table, THEN, THEN + 9))) for table in EXPORTS]
        assert counts == [3, 1, 2, 1] and history.holds() == []
        assert history.at(THEN + 1, {"b": 1}, 4)["b"]["lights"][0]["aspect"] == "red"
        listed = [(one["code"], one["cleared"], one["acknowledged_by"]) for one in alarms.listed()]
        assert listed == [("turbulence", THEN, None), ("long-red", None, "أمينة")]
        assert alarms.heard_up_to("b", "first") == 3
        assert list(history.rows("pragma user_version")) == [{"user_version": 1}]


def test_retention_drops_old_alarms_that_are_over(tmp_path):
    with closing(History(tmp_path / "h.sqlite", "test")) as history:
        alarms = AlarmList(history, lambda _: None)
        for name, code, age_s in [
            ("old advice", "crowded-soon", 99),
            ("new advice", "crowded-soon", 0),
            ("acknowledged", "turbulence", 99),
            ("unacknowledged", "turbulence", 99),
            ("standing", "turbulence", 99),
        ]:
            alarms.set(name, code, "why", age_s=age_s)
            if name == "acknowledged":
                alarms.acknowledge(alarms.listed()[0]["id"], "amina")
            if name != "standing":
                alarms.set(name, code, None, age_s=age_s)
        alarms.save()
        history.forget_before(time.time() - 50, [])
        kept = {row["zone"] for row in history.between("alarms", 0, 1e11)}
    assert kept == {"new advice", "unacknowledged", "standing"}


@pytest.mark.parametrize("count", [499, 500, 1203])
def test_many_rows_are_written_whole_and_a_later_one_replaces_an_earlier(tmp_path, count):
    rows = [(f"z{n % 1100}", 5.0, "normal", n, *[None] * 5) for n in range(count)]
    with closing(History(tmp_path / "many.sqlite", "s")) as history:
        history.write(Insert("readings", iter(rows)))
        stored = list(history.rows("select zone, density from readings"))
    assert {row["zone"]: row["density"] for row in stored} == {row[0]: row[3] for row in rows}


def test_a_filling_disk_warns_first_and_keeps_its_last_room_for_alarms_and_overrides(
    place, monkeypatch, caplog
):
    disk = SimpleNamespace(total=1e12, free=disk_room.RESERVE_BYTES + 20e6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    client, history = place.start().client, place.running.state.history
    assert eventually(lambda: client.alarm("history-filling"))["cleared"] is None
    assert "room for 0.7 of the 14 days" in caplog.text and not client.alarm("history-failed")

    disk.free = 50e6
    since = eventually(lambda: client.alarm("history-failed"))["time"]
    eventually(lambda: time.time() > since + 1.2)
    assert check_that_all_works(place) == (True, True)
    until = time.time()
    assert [row["action"] for row in history.between("overrides", since, until)] == ["hold"]
    assert not list(history.between("readings", since, until))

    disk.free = 1e11
    eventually(lambda: client.alarm("history-failed")["cleared"])
    assert client.alarm("history-filling")["cleared"]
    assert list(history.between("readings", since, until))


def test_a_disk_with_no_room_is_freed_of_old_readings_a_few_hours_at_a_time(place, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1e6, free=0))
    start, left = time.time() - 3 * 86_400, []
    rows = [(start + 10 * step,) for step in range(3 * 8640)]
    with closing(History(place.folder / "history.sqlite", "test")) as history:
        history.write(("insert into readings (zone, time) values ('a', ?)", rows))
    forget = History.forget_zones_before

    def watched(history, *given):
        forget(history, *given)
        left.append(history.oldest_reading("a"))

    monkeypatch.setattr(History, "forget_zones_before", watched)
    client = Client(place.enter_context(place.monitor(keep_days=1)).address)
    eventually(lambda: left and left[-1] >= start + 2 * 86_400)
    assert max(b - a for a, b in pairwise([start, *left])) <= recorder.TRIM_SPAN_S + 10
    eventually(lambda: client.alarm("history-failed")["cleared"])
