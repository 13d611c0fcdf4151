"""One signal in a fixed rhythm: the pressure waves in its queue, and how few it can let pass."""

from itertools import product

from simulator.crowd.obedience import SLOW, STOP
from simulator.loop.run import Control, Run, Settings
from tests.benchmarks.figures import figure
from tests.simulator.maps import box, scenario
from tests.sites import site, zone

RHYTHMS_S = ((3, 5), (3, 11), (15, 30))
"""Yellow, and red."""
FIRST_RED_S = 40


def _road(people_per_s, preset, width_m=8):
    """With 30 m of watched ground before one signal."""
    zones = [
        {"id": "queue", "outline": box(10, 0, 40, width_m)},
        {
            "id": "beyond",
            "outline": box(40, 0, 50, width_m),
            "stop_lines": [[[40, 0], [40, width_m]]],
        },
    ]
    return scenario(
        [box(0, 0, 54, width_m)],
        [(box(0, 0, 4, width_m), box(53, 0, 54, width_m), {"demand": people_per_s})],
        site=site(zone("queue", lights=[]), zone("beyond", ["queue"])),
        zones=zones,
        seconds=150,
        behaviour={"preset": preset},
        population={"speed_m_s": [1.25, 0.2], "group_sizes": [40, 28, 15, 10, 7]},
    )


def _in_rhythm(road, yellow_s, red_s):
    def set_signal(world):
        since_s = max(0, world.time_s - FIRST_RED_S)
        world.lights.orders[:] = SLOW if since_s % (yellow_s + red_s) < yellow_s else STOP

    return Run(road, Settings(Control.NONE, seed=701)).to_the_end(set_signal)


def waves():
    for preset, people_per_s, rhythm in product(("orderly", "restless"), (2, 6), RHYTHMS_S):
        label = f"{preset}, {people_per_s} /s, yellow and red {rhythm}: pressure where dense"
        figure(
            label, _in_rhythm(_road(people_per_s, preset), *rhythm).peak_pressure()[0], form=".3f"
        )


def least_flow():
    """In the second half of ten minutes, once a restless queue has grown deep."""
    for width_m, red_s in product((8, 4), (5, 11, 22, 35)):
        road = _road(0.45 * width_m, "restless", width_m).but(seconds=600)
        served = _in_rhythm(road, 3, red_s).served
        label = f"{width_m} m wide, yellow for 3 s and red for {red_s} s: people/s"
        figure(label, (served[600] - served[300]) / 300, form=".1f")
