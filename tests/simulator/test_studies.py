import json

import pytest

from simulator.scenario.scenario import load_scenario
from simulator.studies.capacity import keeps_up, narrowest_m
from simulator.studies.comparison import RunGroup
from simulator.studies.experiments import MEASURED, read_experiments
from simulator.studies.rescue import rescue_times_s
from simulator.studies.validation import mean_relative_errors
from tests.simulator.test_scenarios import OWN

HEADER = "run;kind;people;entrance_m;corridor_m;exit_m;density;speed;flow\n"


def test_the_default_physics_matches_the_measured_runs(crowdlight_sim, tmp_path):
    lines = crowdlight_sim("validate", "--json", "--out", tmp_path).lines
    errors = mean_relative_errors(read_experiments(MEASURED), lines)
    assert errors["flow"] <= 0.10 and errors["speed"] <= 0.11 and errors["density"] <= 0.15
    assert (tmp_path / "validation.png").stat().st_size > 10_000


def test_the_carried_figures_are_the_measured_ones(data):
    carried, given = (read_experiments(path) for path in (MEASURED, data / "juelich/runs.csv"))
    assert sorted(carried, key=lambda one: one.run) == given


def test_measured_columns_may_be_empty_and_change_nothing(crowdlight_sim, tmp_path):
    (tmp_path / "t.csv").write_text(
        f"{HEADER}a;Corridor;60;0,9;2;2;;;\nb;corridor;60;0,9;2;2;9;9;9\n"
    )
    a, b = crowdlight_sim("validate", tmp_path / "t.csv", "--json", "--seeds", 1).lines
    assert a["flow"] == b["flow"] == pytest.approx(2.1, rel=0.2)
    (tmp_path / "t.csv").write_text(f"{HEADER}a;ramp;60;1;2;2;;;\n")
    assert crowdlight_sim("validate", tmp_path / "t.csv").refused("line 2", "corridor")


def test_capacity_finds_the_limit_of_a_gap(crowdlight_sim, tmp_path):
    (tmp_path / "own.toml").write_text(OWN)
    ran = crowdlight_sim("capacity", tmp_path / "own.toml", "--seconds", 90, "--out", tmp_path)
    found = json.loads((tmp_path / "capacity.json").read_text())
    assert "walkway formula" in ran.out and found["limit_found"]
    assert f"{found['safe_people_per_s']:.2f} people/s" in found["conclusion"]
    assert found["conclusion"] in (tmp_path / "report.html").read_text()
    assert 2 < found["safe_people_per_s"] < 7.5
    assert found["walkway_people_per_s"] == pytest.approx(2 * 2 / 3, abs=0.1)


@pytest.mark.parametrize(
    ("came", "left", "is_kept_up"),
    [(150, 129, False), (150, 136, True), (3000, 2680, False), (16, 13, True), (16, 11, False)],
)
def test_the_margins_for_a_queue_and_for_chance_do_not_add_up(came, left, is_kept_up):
    assert keeps_up(came, left) is is_kept_up


def test_rescue_takes_longer_through_a_dense_crowd():
    scenario = load_scenario("kumbh")
    clear = rescue_times_s(scenario, {})["road-2"]
    dense = rescue_times_s(scenario, {"road-1": 4.0})["road-2"]
    assert dense - clear == pytest.approx(16 / 0.27 - 16 / 1.34, rel=0.05)
    assert narrowest_m(scenario) == 8


def test_confidence_intervals_use_students_t():
    group = RunGroup("paper", 0.85, [{"served": value} for value in (1, 2, 3, 4, 5)])
    assert group.estimate("served") == pytest.approx((3, 2.776 * 0.7071), rel=1e-3)


def test_compare_shows_the_count_cap_when_asked(crowdlight_sim, tmp_path):
    options = (
        "--seeds",
        1,
        "--seconds",
        5,
        "--control",
        "none",
        "--count-cap",
        "--crowd",
        "Restless",
    )
    crowdlight_sim("compare", "funfair", "--out", tmp_path, *options)
    figures = json.loads((tmp_path / "compare.json").read_text())
    assert [group["control"] for group in figures["groups"]] == ["none", "count-cap"]
    assert figures["crowd"] == "restless"


def test_compare_covers_each_controller_level_and_seed(crowdlight_sim, tmp_path):
    levels = ("--compliance", 0.3, "--compliance", 1)
    ran = crowdlight_sim(
        "compare", "funfair", "--out", tmp_path, "--seeds", 2, "--seconds", 20, *levels
    )
    figures = json.loads((tmp_path / "compare.json").read_text())
    assert (len(figures["groups"]), len(figures["runs"]), "±" in ran.out) == (5, 10, True)
    report = (tmp_path / "report.html").read_text()
    assert "confidence" in report and "Where the danger was" in report
    assert "lights (cascade)" in figures["conclusion"] and "100 % obeying" in figures["conclusion"]
    assert figures["conclusion"].replace("²", "2") in ran.out and figures["crowd"] == "orderly"
    assert figures["groups"][0]["all_served_s"] == {"mean": None, "ci95": None}
    assert figures["groups"][0]["exposure_above_5_person_s"]["mean"] is not None
