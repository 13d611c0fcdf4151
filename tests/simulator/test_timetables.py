"""Timetables and validation tables as planners keep them."""

from datetime import datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import CrowdlightError
from simulator.scenario.demand import read_timetable
from simulator.scenario.scenario import load_scenario
from simulator.studies.experiments import read_experiments
from tests.simulator.maps import corners, written

RISING = ((0, 1), (1800, 4))


def table(folder, text, name="t.csv"):
    (folder / name).write_text(text.replace("|", "\n"), "utf-8")
    return folder / name


def lane(folder, *timetables, **keys):
    coming = [
        {"timetable": table(folder, text, f"{n}.csv").name} for n, text in enumerate(timetables)
    ]
    shapes = [corners(0, 0, 20, 5)], corners(0, 0, 3, 5), corners(19, 0, 20, 5)
    return written(folder, *shapes, coming=coming, **keys)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,people_per_s|08:30,1|09:00,4",
        "time,people_per_hour|08:30,3600|09:00,14400",
        "Time (hh:mm);People/min|23:45:00;60|00:15:00;240",
        "Time,Arrivals per minute|11:45 AM,60|12:15 p.m.,240",
        "time,people_per_s|23:30,1|24:00,4",
        "time,people_per_s|٠٨:٣٠,١|٠٩:٠٠,٤",
        "Date,Time,People (per h)|2026-05-27,23:50,3600|2026-05-28,0:20,14400",
        "Time (min),people_per_s|0,1|30,4",
        "hour,people_per_s|23.5,1|0,4",
        "time,time_s,people_per_s|8 am,0,1|later,1800,4",
    ],
)
def test_forms_of_one_timetable(tmp_path, text):
    assert read_timetable(table(tmp_path, text)).points == RISING


@pytest.mark.parametrize(
    "times",
    [
        (time(8, 30), time(8, 59, 59, 999_000)),
        (datetime(2026, 5, 27, 23, 45), datetime(2026, 5, 28, 0, 15)),
        (timedelta(hours=23.75), timedelta(hours=24.25)),
        (time(23, 45), datetime(1900, 1, 1, 0, 15)),
        ("8:30", "9:00"),
    ],
)
def test_a_workbook(tmp_path, times):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Friday"], [], ["Time", "People per hour"], [times[0], 3600], [times[1], 14400.0]):
        sheet.append([None, *row])
    book.save(tmp_path / "t.xlsx")
    assert read_timetable(tmp_path / "t.xlsx").points == RISING


@given(st.integers(0, 1439), st.lists(st.integers(1, 719), min_size=1, max_size=8))
def test_clock_times_go_on_through_midnight(tmp_path_factory, start, steps):
    minutes = [sum(steps[:count]) for count in range(len(steps) + 1)]
    rows = "|".join(f"{(start + m) // 60 % 24}:{(start + m) % 60:02d},1" for m in minutes)
    path = table(tmp_path_factory.getbasetemp(), f"time,people_per_s|{rows}")
    assert [time_s / 60 for time_s, _ in read_timetable(path).points] == minutes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,people_per_s|8.30,1|9.00,4|9.30,0", "8.30 to 9.30 clock times"),
        ("time_s;people_per_s|8,3;1|9;4", "clock times"),
        ("time_s,people_per_s|0830,1|0900,4", "clock times"),
        ("hour,people_per_s|8.30,1|9.00,4", "clock times"),
        ("time,people_per_s|0,1|30,4", "seconds, minutes or hours"),
        ("time,people_per_s|12:30,1|1:00,4", "line 3: 1:00 is out of order"),
        ("time,people_per_s|08:30,1|1800,4", "line 3: the time is '1800'"),
        ("time,people_per_hour|08:30,3.600|09:00,0", "thousands or decimals"),
        ("date,time,people_per_s|27/05/2026,08:00,1|28/05/2026,09:00,1", "dates as 2026"),
        ("time,people_per_s|08:00-09:00,1|08:30-10:00,1", "line 3: .* overlaps"),
        ("time,people_per_s|11:00-12:00,1|12:00-1:00,1", "line 3: .* 24-hour clock"),
        ("time,people_per_s|08:00-09:00,1|09:00,1", "line 3: .* 08:00-09:00"),
        ("time,people|08:30,1|09:00,4", "people_per_hour"),
    ],
)
def test_doubts_are_named(tmp_path, text, words):
    with pytest.raises(CrowdlightError, match=words):
        read_timetable(table(tmp_path, text))


def test_text_under_a_workbooks_name_is_refused(tmp_path):
    with pytest.raises(CrowdlightError, match="not an xlsx"):
        read_timetable(table(tmp_path, "time_s,people_per_s|0,1|9,1", "t.xlsx"))


def test_all_timetables_share_one_clock(tmp_path):
    texts = "time,people_per_s|00:10,2|00:20,2", "time,people_per_s|23:50,0|00:30,4"

    def points(**keys):
        entrances = load_scenario(lane(tmp_path, *texts, **keys)).file.entrances
        return [entrance.demand.points for entrance in entrances]

    assert points() == [((1200, 2), (1800, 2)), ((0, 0), (2400, 4))]
    assert points(starts_at="00:00") == [((600, 2), (1200, 2)), ((0, 1), (1800, 4))]
    with pytest.raises(CrowdlightError, match="only from 43800 s"):
        points(starts_at="12:00")


@pytest.mark.parametrize(
    ("first", "second", "starts_at", "hours"),
    [
        ("06:00,1|14:00,1|22:00,1", "20:00,1|21:00,1", None, [(0, 16), (14, 15)]),
        ("06:00,1|07:00,1", "20:00,1|21:00,1", "06:00", [(0, 1), (14, 15)]),
        ("08:30,1|09:00,1", "07:00,1|10:00,1", "06:00", [(2.5, 3), (1, 4)]),
        ("18:00,1|04:00,1", "02:00,1|03:00,1", None, [(0, 10), (8, 9)]),
        ("2026-05-27 23:00,1|2026-05-28 01:00,1", "00:30,1|01:00,1", None, [(0, 2), (1.5, 2)]),
        (
            "2026-05-27 08:00,1|2026-05-27 09:00,1",
            "2026-05-28 08:00,1|2026-05-28 09:00,1",
            "08:30",
            [(0, 0.5), (23.5, 24.5)],
        ),
    ],
)
def test_no_timetable_is_lost_or_put_on_another_day(tmp_path, first, second, starts_at, hours):
    texts = (f"time,people_per_s|{rows}" for rows in (first, second))
    path = lane(tmp_path, *texts, seconds=86_400, **({"starts_at": starts_at} if starts_at else {}))
    demands = [one.demand.points for one in load_scenario(path).file.entrances]
    assert [(points[0][0] / 3600, points[-1][0] / 3600) for points in demands] == hours


def test_a_start_after_the_last_date_is_refused(tmp_path):
    text = "time,people_per_s|2026-05-27 08:00,1|2026-05-27 09:00,1"
    with pytest.raises(CrowdlightError, match="starts_at: lies outside"):
        load_scenario(lane(tmp_path, text, starts_at="2026-05-28 08:00"))


@pytest.mark.parametrize(
    "text",
    [
        "Hour,People/h|22:00-23:00,100|23:00 – 00:00,900|01:00 to 02:00,500",
        "Time,People/h|10:00 pm - 11:00 pm,100|11:00 pm - 12:00 am,900|1:00 am - 2:00 am,500",
        "Date,Time,People/h|2026-05-27,22:00-23:00,100|,23:00-24:00,900|2026-05-28,1:00-2:00,500",
    ],
)
def test_a_span_brings_all_of_its_people(tmp_path, text):
    times_s, people = read_timetable(table(tmp_path, text)).expected(5 * 3600)
    assert people[times_s % 3600 == 0] == pytest.approx([0, 100, 1000, 1000, 1500, 1500])


def test_arrivals_after_the_end_do_not_pass_for_a_safe_site(crowdlight_sim, tmp_path):
    late, early = "time_s,people_per_s|0,0|70,0|90,4", "time_s,people_per_s|0,1|30,1"
    command = ("run", lane(tmp_path, late), "--out", tmp_path)
    assert crowdlight_sim(*command).refused("from 70 s", "ends at 60 s")
    assert crowdlight_sim(*command, "--seconds", 75).code == 0
    ran = crowdlight_sim("run", lane(tmp_path, early, late), "--out", tmp_path)
    assert ran.code == 0 and "note: people come to in-1 only from 70 s" in ran.err


COLUMNS, ROW = "run,kind,people,entrance_m,corridor_m", "a,corridor,70,0.65,2.4"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("exit_m,Density (1/m2),Speed (m/s),Flow (1/s)", "2.4,0.4,1.5,2"),
        ("Exit [cm],density [P/m²],Velocity (km/h),measured flow per min", "240,0.4,5.4,120"),
        ("exit_m,density_per_m2,speed_m_s,flow (persons/s),speed_sd", "2.4,0.4,1.5,2,9"),
    ],
)
def test_units_in_a_validation_tables_headings(tmp_path, headings, cells):
    (one,) = read_experiments(table(tmp_path, f"{COLUMNS},{headings}|{ROW},{cells}"))
    assert one.measured == pytest.approx({"density": 0.4, "speed": 1.5, "flow": 2})
    assert one.exit_m == pytest.approx(2.4)


@pytest.mark.parametrize("heading", ["Flow (1/m/s)", "densty", "specific flow"])
def test_a_measured_column_is_never_dropped_in_silence(tmp_path, heading):
    with pytest.raises(CrowdlightError, match=heading[:4]):
        read_experiments(table(tmp_path, f"{COLUMNS},exit_m,{heading}|{ROW},2.4,1"))
