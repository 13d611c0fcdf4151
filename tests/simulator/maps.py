"""Small scenarios, written in code."""

import numpy as np
import shapely

from simulator.crowd.world import World
from simulator.scenario.scenario import Scenario
from simulator.scenario.tables import ScenarioFile

box = shapely.box


def scenario(walkable, streams, *, obstacles=(), site=None, seconds=300, **keys):
    """Each stream is an entrance's shape, its goal, and the entrance's other keys."""
    names = [f"s{number}" for number in range(len(streams))]
    pairs = list(zip(names, streams, strict=True))
    table = {
        "format": 1,
        "scenario": "test",
        "seconds": seconds,
        "map": {"walkable": walkable, "obstacles": list(obstacles)},
        "places": [{"id": name, "shape": goal} for name, (_, goal, _) in pairs],
        "routes": [{"id": name, "via": [name]} for name in names],
        "entrances": [
            {"id": name, "shape": start, "routes": {name: 1}, **more}
            for name, (start, _, more) in pairs
        ],
        **keys,
    }
    return Scenario("test", ScenarioFile.model_validate(table), site)


def strides(world: World, seconds):
    """The people on the map after each stride, until the time is up or all have left."""
    while world.time_s < seconds - 0.1 and not (world.people["status"] == 2).all():
        world.advance()
        yield world.walkers()[1]


def run(world, seconds):
    for _ in strides(world, seconds):
        pass
    return world


def places(people):
    return np.column_stack([people["x"], people["y"]])
