"""Small scenarios, written in code."""

import numpy as np
import shapely
import tomli_w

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


def corners(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def written(folder, walkable, way_in, way_out, *, coming=({"demand": 2},), **keys):
    """A scenario file with one route, and an entrance on `way_in` for each of `coming`."""
    table = {
        "format": 1,
        "scenario": "own",
        "seconds": 60,
        "places": [{"id": "out", "shape": way_out}],
        "routes": [{"id": "through", "via": ["out"]}],
        "entrances": [
            {"id": f"in-{number}", "shape": way_in, "routes": {"through": 1}, **more}
            for number, more in enumerate(coming)
        ],
        **keys,
        "map": {"walkable": walkable, **keys.get("map", {})},
    }
    (folder / "own.toml").write_text(tomli_w.dumps(table))
    return folder / "own.toml"


PLANS = {
    "t_shaped_room.wkt": (104, corners(-2, 0, 2, 2), corners(9, 6, 10, 10), 30),
    "arena.wkt": (262.5, corners(58, 50, 62, 60), corners(41.9, 43, 43, 66), 40),
    "aknz_arrival.wkt": (10551, corners(625, 1705, 640, 1718), corners(540, 1700, 545, 1725), 90),
    "ISO-Bottleneck.dxf": (220, "jps-distributions", "jps-exits", 40),
    "Gallery.dxf": (685.5, "jps-distributions", "jps-exits", 50),
}
"""JuPedSim's example plans: the floor's area, an entrance, an exit, and time to get through."""


def plan_scenario(data, folder, name, **keys):
    path, (_, *ends, seconds) = str(data / "plans" / name), PLANS[name]
    ends = [{"file": path, "layer": end} if isinstance(end, str) else end for end in ends]
    return written(folder, [path], *ends, **{"seconds": seconds, **keys})


def street(folder, width_m, door_m, zones, zone_m, before_m, demand, seconds):
    """A scenario file and its site: a row of zones, each with one camera, that ends in a door."""
    half, end = width_m / 2, zones * zone_m
    ids = [f"z{number + 1}" for number in range(zones)]
    site = [
        {
            "id": name,
            "upstream": ids[:number][-1:],
            "camera": {"source": f"{name}.mp4", "area_m2": width_m * zone_m},
            "lights": [{"red": 17, "yellow": 27, "green": 22}],
        }
        for number, name in enumerate(ids)
    ]
    folder.mkdir(exist_ok=True)
    (folder / "own.site.toml").write_text(
        tomli_w.dumps({"format": 1, "site": "own", "zones": site})
    )
    return written(
        folder,
        [corners(-before_m, -half, end, half), corners(end, -door_m / 2, end + 6, door_m / 2)],
        corners(-before_m, -half, 4 - before_m, half),
        corners(end + 4, -door_m / 2, end + 6, door_m / 2),
        coming=[{"demand": demand}],
        seconds=seconds,
        site="own.site.toml",
        population={
            "speed_m_s": [1.2, 0.2],
            "radius_m": [0.19, 0.018],
            "group_sizes": [30, 28, 18, 14, 10],
        },
        zones=[
            {
                "id": name,
                "outline": corners(n * zone_m, -half, (n + 1) * zone_m, half),
                "stop_lines": [[[n * zone_m, -half], [n * zone_m, half]]],
            }
            for n, name in enumerate(ids)
        ],
    )
