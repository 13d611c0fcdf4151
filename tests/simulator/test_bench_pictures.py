import numpy as np

from simulator.camera import raster
from simulator.hil.pictures import ZoneCamera
from simulator.scenario.scenario import load_scenario


def test_people_are_painted_once_before_the_clock_starts(monkeypatch):
    """The first painting compiles for seconds, which would end a real-time run."""
    painted, scenario = [], load_scenario("jamarat")
    monkeypatch.setattr(raster, "paint", lambda *arguments: painted.append(arguments))
    ZoneCamera(scenario, scenario.zones[0], np.random.default_rng(0))
    assert any(arguments[-1] is raster.CLOTH for arguments in painted)
