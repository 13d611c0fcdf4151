"""The cascade on the Tawaf ring, where a run takes minutes."""

from copy import deepcopy
from statistics import fmean

from edge.crowd.states import Aspect, State
from simulator.crowd.obedience import GO, SLOW, STOP
from simulator.crowd.world import World
from simulator.loop.run import Control, Run, Sensing, Settings
from simulator.scenario.behaviour import Crowd
from simulator.scenario.scenario import Scenario, load_scenario
from simulator.studies.capacity import at_steady_inflow
from simulator.studies.workers import in_parallel
from tests.benchmarks.figures import figure
from tests.benchmarks.scenes import SEEDS

CLOGGING_PER_S = 3.2
LOOKS_AT_S = range(1500, 2701, 200)
LOOK_S = 10
SEED = 711
FULL_S, UPSET_S = 3000, 3060
STOPPED, ON_RING = 5, [1, *range(3, 10)]
"""Signals: the one before ring-4, and all but the ramp's two."""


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


def _filled(scenario, until_s):
    """Without lights, which saves time while they would hold nobody."""
    world = World(scenario, SEED)
    while world.time_s < until_s:
        world.advance()
    return world


def _outcome(label, summary):
    exposure, peak = summary["exposure_above_5_person_s"], summary["peak_local_density"]
    return f"  {label}: exposure {exposure:,.0f}; peak {peak:.1f}; served {summary['served']:,}"


def _stopped(world):
    if UPSET_S <= world.time_s < UPSET_S + 20:
        world.lights.orders[STOPPED] = STOP


def _stopped_and_slowed(world):
    """What the lamps show under a forced `slow`, two minutes later."""
    _stopped(world)
    if UPSET_S + 120 <= world.time_s < UPSET_S + 240:
        world.lights.orders[ON_RING] = SLOW


def _upsets(crowd):
    scenario = load_scenario("mataf").with_crowd(crowd)
    full, lines = _filled(scenario, FULL_S), []
    for label, fault, each_stride in (
        ("broker lost", {"broker_lost_s": UPSET_S}, lambda world: None),
        ("one red for 20 s", {}, _stopped),
        ("that, and then slow all round", {}, _stopped_and_slowed),
    ):
        world = deepcopy(full, {id(scenario): scenario})
        run = Run(scenario.but(seconds=500), Settings(seed=SEED, **fault), world)
        lines.append(_outcome(f"{crowd}, {label}", run.to_the_end(each_stride).summary))
    return lines


def ring_upsets():
    for lines in in_parallel(_upsets, list(Crowd)):
        print(*lines, sep="\n", flush=True)


def _lit_only_at_the_ramp(scenario):
    """The ramp's zone has one signal, and the second of ring-1's faces the ramp."""
    kept = {"ramp": slice(None), "ring-1": slice(1, None)}

    def fewer(zones, key):
        return tuple(
            one.model_copy(update={key: getattr(one, key)[kept.get(one.id, slice(0))]})
            for one in zones
        )

    file = scenario.file.model_copy(update={"zones": fewer(scenario.file.zones, "stop_lines")})
    site = scenario.site.model_copy(update={"zones": fewer(scenario.site.zones, "lights")})
    return Scenario(scenario.name, file, site)


def _overloaded(job):
    label, crowd, control, lit = job
    scenario = at_steady_inflow(load_scenario("mataf"), CLOGGING_PER_S).with_crowd(crowd)
    scenario = scenario if lit else _lit_only_at_the_ramp(scenario)
    run = Run(scenario.but(seconds=2000), Settings(control, seed=SEED), _filled(scenario, 1600))
    return _outcome(label, run.to_the_end().summary)


def ring_overload():
    """An hour at more than the ring can carry."""
    jobs = [
        ("no lights", Crowd.ORDERLY, Control.NONE, True),
        *((crowd, crowd, Control.CASCADE, True) for crowd in Crowd),
        ("restless, with signals only at the ramp", Crowd.RESTLESS, Control.CASCADE, False),
    ]
    for line in in_parallel(_overloaded, jobs):
        print(line, flush=True)
