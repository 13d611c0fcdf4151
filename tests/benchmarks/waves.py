"""Whether opening and closing a signal sends pressure waves through its queue."""

from itertools import product

from simulator.crowd.obedience import SLOW, STOP
from simulator.loop.run import Control, Run, Settings
from tests.benchmarks.figures import figure
from tests.simulator.maps import box, scenario
from tests.sites import site, zone

RHYTHMS_S = ((3, 5), (3, 11), (15, 30))
"""Yellow, and red."""
FIRST_RED_S = 40


def _road(people_per_s, preset):
    """8 m wide, with 30 m of watched ground before one signal."""
    zones = [
        {"id": "queue", "outline": box(10, 0, 40, 8)},
        {"id": "beyond", "outline": box(40, 0, 50, 8), "stop_lines": [[[40, 0], [40, 8]]]},
    ]
    return scenario(
        [box(0, 0, 54, 8)],
        [(box(0, 0, 4, 8), box(53, 0, 54, 8), {"demand": people_per_s})],
        site=site(zone("queue", lights=[]), zone("beyond", ["queue"])),
        zones=zones,
        seconds=150,
        behaviour={"preset": preset},
        population={"speed_m_s": [1.25, 0.2], "group_sizes": [40, 28, 15, 10, 7]},
    )


def _highest_pressure(road, yellow_s, red_s):
    def set_signal(world):
        since_s = max(0, world.time_s - FIRST_RED_S)
        world.lights.orders[:] = SLOW if since_s % (yellow_s + red_s) < yellow_s else STOP

    return Run(road, Settings(Control.NONE, seed=701)).to_the_end(set_signal).peak_pressure()[0]


def waves():
    for preset, people_per_s, rhythm in product(("orderly", "restless"), (2, 6), RHYTHMS_S):
        label = f"{preset}, {people_per_s} /s, yellow and red {rhythm}: pressure where dense"
        figure(label, _highest_pressure(_road(people_per_s, preset), *rhythm), form=".3f")
