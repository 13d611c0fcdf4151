"""Cameras that are read in other processes."""

import multiprocessing
import os
from contextlib import closing
from dataclasses import replace

import pytest

from edge.errors import CrowdlightError
from simulator.loop.cameras import fitted_pinhole, pinhole_over
from simulator.loop.run import Control, Run, Sensing, Settings
from simulator.loop.worker import Worker
from simulator.scenario.scenario import load_scenario
from simulator.studies.workers import in_background
from tests.simulator.maps import box


def test_processes_give_the_readings_that_one_process_gives():
    scenario = load_scenario("funfair")
    crowd = {"shape": scenario.zones[0].outline, "people": 60}
    entrance = scenario.file.entrances[0].model_copy(update=crowd)
    scenario, last = scenario.but(entrances=(entrance,), seconds=4), scenario.zones[-1].id
    one = Settings(Control.CASCADE, Sensing.CAMERA, film=True, blind=(last, 3))
    several = replace(one, threads=2, processes=True)
    children = []
    here = Run(scenario, one).to_the_end()
    apart = Run(scenario, several).to_the_end(
        lambda _: children.append(len(multiprocessing.active_children()))
    )
    assert set(children) == {len(scenario.zones)} and not multiprocessing.active_children()
    assert (apart.sensed, apart.summary) == (here.sensed, here.summary)
    assert apart.sensed[scenario.zones[0].id][-1].count > 30
    assert [reading.state == "unknown" for reading in apart.sensed[last]] == [0, 0, 0, 1, 1]
    assert apart.camera_view[0] == here.camera_view[0]
    assert (apart.camera_view[1] == here.camera_view[1]).all()


def test_an_error_in_the_background_reaches_the_caller():
    with in_background(int, "many") as result, pytest.raises(ValueError, match="many"):
        result()


def test_a_process_that_dies_ends_the_run_with_its_cause():
    with closing(Worker()) as worker:
        worker.ask(os._exit, 3)
        with pytest.raises(CrowdlightError, match="code 3"):
            worker.answer()


def test_a_picture_loses_rows_only_where_heads_keep_their_size():
    wide = load_scenario("jamarat").zones[0]
    tall = replace(wide, outline=box(0, 0, 8, 14))
    cropped, whole = fitted_pinhole(wide), pinhole_over(wide)
    assert (cropped.size, cropped.position) == ((544, 240), whole.position)
    assert (cropped.focal_px, cropped.tilt_rad) == pytest.approx((whole.focal_px, whole.tilt_rad))
    assert fitted_pinhole(tall) == pinhole_over(tall)
