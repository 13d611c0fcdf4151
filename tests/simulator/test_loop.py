"""The closed loop: real nodes, a real broker, and a crowd that reads the pins."""

import json
import shutil

import numpy as np
import pedpy
import pytest

from edge.files.labels import read_classes, read_labels
from simulator.loop.run import Control, Run, Sensing, Settings
from simulator.scenario.demand import Demand
from simulator.scenario.scenario import built_in_names, load_scenario
from simulator.studies.capacity import at_steady_inflow
from tests import needs
from tests.browser import browser_page


@pytest.fixture(scope="module")
def jamarat():
    return load_scenario("jamarat")


def ran(scenario, *settings, **more):
    return Run(scenario, Settings(*settings, **more)).to_the_end()


def test_lights_prevent_most_of_the_crush(jamarat):
    surge = jamarat.but(seconds=260)
    without, paper, cascade = (ran(surge, control).summary for control in Control)
    assert without["peak_local_density"] >= 6 > 5 > cascade["peak_local_density"]
    assert (
        cascade["exposure_person_s"]
        < 0.3 * paper["exposure_person_s"]
        < 0.3 * without["exposure_person_s"]
    )


def test_the_count_cap_closes_a_full_zone_with_no_nodes(jamarat):
    record = Run(jamarat.but(seconds=130), Settings(count_cap=True)).to_the_end()
    assert (record.summary["control"], record.summary["broker"]) == ("count-cap", None)
    first_red = [aspects[2] for aspects in record.aspects].index("red")
    densities = [reading.density for reading in record.truth["pillar-1"]]
    assert densities[first_red] > 1.1 > densities[first_red // 2]


def test_nodes_see_the_crowd_through_their_cameras_alone(jamarat):
    needs.program("mosquitto")
    record = ran(
        at_steady_inflow(jamarat.but(seconds=60), 9), Control.CASCADE, Sensing.CAMERA, threads=2
    )
    sensed, true = (
        [r.count for r in side["approach-1"][30:]] for side in (record.sensed, record.truth)
    )
    assert record.summary["broker"] == "Mosquitto" and sensed != true
    assert np.mean(sensed) == pytest.approx(np.mean(true), rel=0.15)
    assert not [
        r.reason for readings in record.sensed.values() for r in readings if r.state == "unknown"
    ]


@pytest.mark.parametrize("name", [name for name in built_in_names() if name != "corridor"])
def test_every_built_in_site_can_be_watched_by_camera(name):
    record = ran(load_scenario(name).but(seconds=2), Control.CASCADE, Sensing.CAMERA)
    assert record.sensed
    assert not [own[-1].reason for own in record.sensed.values() if own[-1].state == "unknown"]


def test_a_seed_repeats_its_run_with_either_broker(jamarat, monkeypatch):
    surge = at_steady_inflow(jamarat.but(seconds=70), 9)
    first = ran(surge).summary
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert ran(surge).summary == {**first, "broker": "amqtt"}
    assert first["lamp_changes"] > 6


def test_a_run_may_end_once_everybody_who_will_come_is_through(jamarat):
    two_parties = Demand(((0, 1), (3, 1), (3, 0), (200, 0), (200, 1), (203, 1)))
    entrance = jamarat.file.entrances[0].model_copy(update={"demand": two_parties})
    scenario = jamarat.but(entrances=(entrance,), seconds=600)
    summary = ran(scenario, Control.NONE, until_all_served=True).summary
    assert summary["served"] == summary["arrived"] and summary["all_served_s"] > 250
    assert 0 <= summary["seconds"] - summary["all_served_s"] <= 1.2


def test_faults_reach_the_lamps(jamarat):
    record = ran(jamarat.but(seconds=20), blind=("pillar-3", 8), broker_lost_s=8)
    assert set(record.aspects[7]) == {"green"}
    # The second signal gets its zone's state over MQTT.
    assert [aspect == "green" for aspect in record.aspects[-1]] == [True, False, True, True, False]


def test_run_writes_a_summary_that_adds_up_and_trajectories_that_pedpy_agrees_with(
    crowdlight_sim, tmp_path
):
    command = ("run", "jamarat", "--out", tmp_path, "--seconds", 70, "--control", "none")
    assert crowdlight_sim(*command, "--trajectories").code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (
        summary["arrived"] == sum(summary[k] for k in ("served", "inside", "waiting_outside")) > 200
    )
    tracks = pedpy.load_trajectory(trajectory_file=tmp_path / "trajectories.txt")
    area = pedpy.MeasurementArea([(0, -4), (14, -4), (14, 4), (0, 4)])
    density = pedpy.compute_classic_density(traj_data=tracks, measurement_area=area)["density"]
    highest = summary["zones"]["approach-1"]["highest_mean_density"]
    assert (tracks.frame_rate, density.max()) == (5, pytest.approx(highest, rel=0.03))


def test_the_demos_report_plays_offline_in_a_browser(crowdlight_sim, tmp_path):
    assert "exposure" in crowdlight_sim("demo", "--out", tmp_path, "--seconds", 12).out
    with browser_page(offline=True) as (page, trouble):
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_function("parseInt(document.querySelector('output').textContent) > 2")
        assert page.locator("canvas").count() == 2
        assert page.evaluate("[...document.images].filter((one) => one.naturalWidth).length") == 6
    assert not trouble


def test_frames_are_labelled_for_both_kinds_of_training(crowdlight_sim, tmp_path):
    assert crowdlight_sim("frames", "--out", tmp_path, "--every", 50, "--seconds", 200).code == 0
    counts = {one.path: one.count for one in read_labels(tmp_path / "heads.csv")}
    states = dict(read_classes([tmp_path]))
    assert len(counts) == 25 and min(counts.values()) == 0
    assert min(counts[path] for path in states if states[path] == "crowded") > 220
