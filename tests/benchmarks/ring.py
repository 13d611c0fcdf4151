"""The cascade on the Tawaf ring, where a run takes minutes."""

from statistics import fmean

from edge.crowd.states import Aspect, State
from simulator.crowd.obedience import GO
from simulator.crowd.world import World
from simulator.loop.run import Control, Run, Sensing, Settings
from simulator.scenario.scenario import load_scenario
from simulator.studies.capacity import at_steady_inflow
from tests.benchmarks.figures import figure
from tests.benchmarks.scenes import SEEDS

CLOGGING_PER_S = 3.2
LOOKS_AT_S = range(1500, 2701, 200)
LOOK_S = 10


def looks(seed):
    """The ring fills without lights, so that it does get crowded. They come on for each look."""
    scenario = at_steady_inflow(load_scenario("mataf"), CLOGGING_PER_S)
    world, settings = World(scenario, seed), Settings(Control.CASCADE, Sensing.CAMERA, seed)
    for start_s in LOOKS_AT_S:
        world.lights.orders[:] = GO
        while world.time_s < start_s:
            world.advance()
        record = Run(scenario.but(seconds=LOOK_S), settings, world).to_the_end()
        for second, aspects in enumerate(record.aspects):
            for head, aspect in zip(scenario.heads, aspects, strict=True):
                yield aspect, record.truth[head.guards][second], record.sensed[head.guards][second]


def ring_greens():
    """The green that a flowing ring gets, as its cameras decide it, against what is really so."""
    seen = [look for look in looks(SEEDS[0]) if look[1].state is not State.NORMAL]
    green = [truth for aspect, truth, _ in seen if aspect is Aspect.GREEN]
    crowded = sum(truth.state is State.CROWDED for _, truth, _ in seen)
    wrong = sum(truth.state is State.CROWDED for truth in green)
    figure("signal-seconds of green for a zone above normal", len(green), ">", 0, "d")
    figure("signal-seconds with the zone truly crowded", crowded, ">", 0, "d")
    figure("of those, green", wrong, "<=", 0, "d")
    for key in ("density", "peak_density"):
        pairs = [(getattr(sensed, key), getattr(truth, key)) for _, truth, sensed in seen]
        high = fmean(read / true - 1 for read, true in pairs if read is not None)
        figure(f"{key}: the cameras read high by", high, form=".0%")
