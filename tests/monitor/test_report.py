"""The incident report and the replay, from a history whose every figure is known."""

import html
import re
import shutil
import time
from contextlib import closing

import pytest

from edge.errors import CrowdlightError
from edge.monitor import incident, replay, report
from edge.monitor.alarm_rows import AlarmGrouper
from edge.monitor.alarms import AlarmList
from edge.monitor.history import History
from edge.monitor.layout import layout
from edge.monitor.report import incident_report
from tests.monitor.test_history import FIRST_RELEASE, THEN
from tests.sites import site, zone

NAMES = {"a": {"en": "Gate <1>", "ar": "البوابة"}, "b": {"en": "Bridge", "ar": "الجسر"}}
SITE = site(
    *(zone(one) | {"name": NAMES[one]} for one in NAMES),
    display={"name": {"en": "Mina", "ar": "منى"}, "time_zone": "asia/riyadh"},
)


@pytest.fixture
def history(tmp_path):
    """Ten minutes from 18:06:40 in Riyadh. Zone b has a crush from 200 s to 320 s."""
    readings, counts = [], []
    for s in range(600):
        crush = ("crowded", 5.5, 7.5) if 200 <= s < 320 else ("normal", 0.5, 1.0)
        readings += [("a", THEN + s, "normal", 0.4, 0.9), ("b", THEN + s, *crush)]
        counts.append(("b", THEN + s, 74 * crush[1], 0.5, 0.25))
    alarms = [
        ("1", "b", "x", "turbulence", "5.5 people/m2", THEN + 200, THEN + 320, THEN + 230, "أمينة"),
        ("2", "a", "x", "view-lost", "the view is hazy", THEN + 400, None, None, None),
    ]
    order = (THEN + 240, "سارة", "b", "hold", "إسعاف", 60, 0, "b", "accepted", "hold for 60 s")
    lamps = [("b", 0, THEN + 203, "b", "red", "b is crowded, with signs of a crush")]
    with closing(History(tmp_path / "history.sqlite", "test")) as history:
        history.write(
            ("insert into readings values (?, ?, ?, ?, ?, null, null, null, null)", readings),
            ("insert into counts values (?, ?, ?, null, null, null, ?, ?, 0)", counts),
            (
                "insert into totals values (?, 99, 120, 60, 0, 0, 0)",
                [(THEN + s,) for s in range(600)],
            ),
            ("insert into alarms values (?, ?, ?, ?, ?, ?, ?, ?, ?)", alarms),
            ("insert into overrides values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", [order]),
            ("insert into lamps values (?, ?, ?, ?, ?, ?)", lamps),
        )
        yield history


def read(history, *more, start=THEN, end=THEN + 600):
    page = incident_report(SITE, history, start, end, *more)
    assert "<1>" not in page
    text = re.sub("<[^>]*>", " ", re.sub("</?time>", "", page).partition("</form>")[2])
    return " ".join(re.sub("[\u2068\u2069]", "", html.unescape(text)).split())


def test_the_report_sums_up_in_the_sites_time(history):
    text = read(history)
    for fact in (
        "2025-06-15 18:06:40 to 2025-06-15 18:16:40",
        "Asia/Riyadh, UTC+03:00",
        "Bridge. First: 2025-06-15 18:10:00. Last cleared: 2025-06-15 18:12:00.",
        "7.5 in Bridge",
        "1,198 in, 599 out",
        "median 0:00:30, longest 0:00:30; not acknowledged: 1",
        "Bridge 5.5 7.5 - 407 300 150 0:02:00 0:00:00",
    ):
        assert fact in text
    events = (
        "Alarm, priority 1",
        "Signal: Stop",
        "Acknowledged:",
        "Hold (red)",
        "Cleared:",
        "hazy",
    )
    assert sorted(events, key=text.index) == list(events)


def test_the_report_for_one_zone_for_no_readings_and_for_too_many(history, monkeypatch):
    gate = read(history, "a")
    assert "Gate <1>" in gate and "hazy" in gate and "Bridge" not in gate
    assert "No readings" in read(history, start=0, end=9)
    assert "7.5 in Bridge" in read(history, start=0, end=1e11)
    monkeypatch.setattr(incident, "MOST_ZONE_SECONDS", 700)
    assert "7.5 in Bridge" in read(history) and "of 1 examined and 2 in the site" in read(history)
    with pytest.raises(CrowdlightError, match="no zone"):
        read(history, "nowhere")


def test_a_flood_of_earlier_alarms_pushes_out_neither_a_crush_nor_what_was_done(
    history, monkeypatch
):
    monkeypatch.setattr(incident, "MOST_ROWS", 50)
    monkeypatch.setattr(report, "MOST_EVENTS", 20)
    flood = [(f"f{s}", THEN + s, THEN + s + 1) for s in range(99)]
    sql = "insert into alarms values (?, 'a', 'x', 'zone-silent', '', ?, ?, null, null)"
    history.write((sql, flood))
    text = read(history)
    assert "Bridge. First: 2025-06-15 18:10:00" in text and "There are more events" in text
    for event in ("Acknowledged: Crowd turbulence", "Hold (red)", "Cleared: Crowd turbulence"):
        assert event in text


def test_the_arabic_report_has_no_english(history):
    words = set(re.findall("[A-Za-z]+", read(history, None, "ar")))
    assert words == {"Asia", "Riyadh", "UTC"}


def test_an_alarm_that_sounds_again_keeps_each_acknowledgement(history, monkeypatch):
    def after_a_restart(s, act):
        alarms = AlarmList(history, lambda _: None)
        monkeypatch.setattr(time, "time", lambda: THEN + s + 1 / 3)
        act(alarms)
        alarms.save()
        history.forget_before(THEN + 600, [])
        return [one["acknowledged_by"] for one in AlarmList(history, print).listed()]

    assert after_a_restart(410, lambda one: one.acknowledge("2", "amina")) == ["amina"]
    assert after_a_restart(450, lambda one: one.withdraw_acknowledgement("2")) == [None]
    assert after_a_restart(470, lambda one: one.acknowledge("2", "omar")) == ["omar"]
    assert after_a_restart(500, lambda one: one.sound_again("a", "view-lost", "hazy")) == [None]
    assert after_a_restart(550, lambda one: one.set("a", "view-lost", None)) == [None]
    (row,) = history.between("alarms", THEN, THEN + 600)
    assert (row["acknowledged"], row["acknowledged_by"]) == (
        pytest.approx(THEN + 410.333, abs=0.01),
        "amina",
    )
    then = [replay.alarms_at(history, THEN + s)[0] for s in (405, 420, 460, 480, 510)]
    assert [one.acknowledged_by for one in then] == [None, "amina", None, "omar", None]
    text = read(history)
    assert re.search("Acknowledged.*amina.*Sounded again.*omar.*Sounded again.*Cleared", text)
    assert "longest 0:00:10" in text
    assert after_a_restart(560, lambda one: one.acknowledge("2", "sara")) == []
    assert not list(history.between("reminders", THEN, THEN + 600))


def test_the_replay_knows_only_what_was_known_then(history):
    def alarms(after_s):
        moment = replay.moment_at(SITE, history, AlarmGrouper(SITE), THEN + after_s)
        assert moment.totals.inside.value == 99 and set(moment.states) == {"a", "b"}
        return [(row.first.code, row.first.acknowledged_by) for row in moment.rows]

    assert [alarms(s) for s in (199, 210, 240, 500)] == [
        [],
        [("turbulence", None)],
        [("turbulence", "أمينة")],
        [("view-lost", None)],
    ]
    marks = [(one["time"] - THEN, one["kind"]) for one in replay.events(history, THEN, THEN + 600)]
    assert marks == [(200, "crush"), (240, "override"), (400, "priority2")]
    assert len(replay.events(history, THEN, THEN + 600, "a")) == 1


def test_a_first_release_history_is_reported_and_replayed(tmp_path):
    path = shutil.copyfile(FIRST_RELEASE, tmp_path / "history.sqlite")
    with closing(History(path, "test")) as history:
        assert "Alarm, priority 1" in read(history)
        assert replay.moment_at(SITE, history, AlarmGrouper(SITE), THEN + 2).states


def test_an_export_for_a_zone_has_only_its_own_rows_unless_asked_for_more(history):
    history.write(
        ("insert into lamps values ('a', 0, ?, 'b', 'red', '')", [(THEN,)]),
        ("insert into alarms (id, zone, time) values ('3', '', ?)", [(THEN,)]),
    )

    def zones(table, name, **more):
        return [row["zone"] for row in history.between(table, 0, 1e11, name, **more)]

    assert [zones("lamps", "a"), zones("lamps", "b"), zones("alarms", "b")] == [["a"], ["b"], ["b"]]
    assert zones("lamps", "b", about=True) == ["a", "b"]
    assert zones("alarms", "b", about=True) == ["", "b"]


@pytest.mark.parametrize(
    ("feeders", "depths"),
    [
        ({"a": "", "m": "ac", "b": "", "c": "b", "z": "m"}, [0, 2, 0, 1, 3]),
        ({"r": "t", "s": "ra", "t": "s", "a": ""}, [3, 1, 2, 0]),
        ({"r": "s", "s": "r"}, [0, 1]),
    ],
)
def test_a_zones_depth_is_by_its_longest_way_in_as_in_the_first_release(feeders, depths):
    drawn = layout(site(*(zone(name, others) for name, others in feeders.items())))
    assert [one["depth"] for one in drawn["zones"]] == depths
