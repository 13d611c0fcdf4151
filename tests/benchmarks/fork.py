"""Arrows against signals alone. In both, people take detours of their own."""

import shapely

from simulator.loop.run import Settings
from simulator.scenario.behaviour import Behaviour, Crowd
from simulator.scenario.scenario import load_scenario
from simulator.studies.comparison import summary_of
from simulator.studies.workers import in_parallel
from tests.benchmarks.control import mean
from tests.benchmarks.figures import figure
from tests.simulator.maps import box, scenario
from tests.sites import site, zone

SEEDS = (601, 602, 603)
EXPOSURE = "exposure_above_5_person_s"
NO_EXPOSURE = 50
PEOPLE = {"speed_m_s": [1.2, 0.2], "radius_m": [0.19, 0.018], "group_sizes": [30, 28, 18, 14, 10]}


def signed(junction, branches):
    """The keys of a site with arrows. Each branch is a list of outlines with their stop lines."""
    names = [[f"way-{b}-{n}" for n in range(len(own))] for b, own in enumerate(branches)]
    arrows = [{"pin": 9 + number, "leads_to": own} for number, own in enumerate(names)]
    zones, placed = [zone("fork", lights=[], arrows=arrows)], [{"id": "fork", "outline": junction}]
    for ids, own in zip(names, branches, strict=True):
        for name, before, (outline, line) in zip(ids, ["fork", *ids], own, strict=False):
            zones.append(zone(name, [before]))
            placed.append({"id": name, "outline": outline, "stop_lines": [line]})
    return {"site": site(*zones), "zones": placed}


def side_exit():
    """All go straight on to one door. A side street leads to another, and a narrower one."""
    floor = [box(-50, -4, 36, 4), box(36, -0.8, 40, 0.8), box(0, 4, 6, 30), box(2.4, 30, 3.6, 34)]
    main = [(box(x, -4, x + 12, 4), [[x, -4], [x, 4]]) for x in (12, 24)]
    side = [(box(0, y, 6, y + 11), [[0, y], [6, y]]) for y in (8, 19)]
    entrance = {"id": "in", "shape": box(-50, -4, -47, 4), "routes": {"main": 1}, "demand": 3.5}
    return scenario(
        floor,
        [],
        seconds=420,
        population=PEOPLE,
        places=[
            {"id": "main", "shape": box(39, -0.8, 40, 0.8)},
            {"id": "side", "shape": box(2.4, 33, 3.6, 34)},
        ],
        routes=[
            {"id": "main", "via": ["main"], "alternatives": ["side"]},
            {"id": "side", "via": ["side"]},
        ],
        entrances=[entrance],
        **signed(box(-12, -4, 6, 4), [main, side]),
    )


def three_ways():
    """Three streets of one zone each, with gates of 1 m. The middle one is the shortest."""
    middles = (0, 10, -10)
    floor = [box(-40, -13, 0, 13), box(22, -13, 30, 13)]
    floor += [
        shapely.union(box(0, y - 2, 18, y + 2), box(18, y - 0.5, 22, y + 0.5)) for y in middles
    ]
    branches = [[(box(0, y - 2, 18, y + 2), [[0, y - 2], [0, y + 2]])] for y in middles]
    stream = (box(-40, -4, -37, 4), box(28, -2, 30, 2), {"demand": 3})
    keys = signed(box(-20, -13, 0, 13), branches)
    return scenario(floor, [stream], seconds=420, population=PEOPLE, **keys)


def compared(name, one, seeds, *, judged=True):
    jobs = [(one, Settings(seed=seed, arrows=on)) for on in (False, True) for seed in seeds]
    summaries = list(in_parallel(summary_of, jobs))
    alone, arrows = summaries[: len(seeds)], summaries[len(seeds) :]
    for label, own in (("signals alone", alone), ("arrows", arrows)):
        keys = ("served", EXPOSURE, "mean_wait_s", "detoured", "redirected", "arrow_changes")
        print(f"    {name}, {label}:", *(f"{key} {mean(own, key):.0f};" for key in keys))
    more = mean(arrows, "served") / mean(alone, "served") - 1
    most = max(NO_EXPOSURE, mean(alone, EXPOSURE))
    figure(f"{name}: more served with arrows", more, ">=" if judged else None, 0.25, ".1%")
    figure(
        "  person-seconds above 5 /m2",
        mean(arrows, EXPOSURE),
        "<=" if judged else None,
        most,
        ".0f",
    )


def fork(seeds=SEEDS):
    made = load_scenario("fork")
    for crowd in Crowd:
        compared(f"fork, {crowd}", made.with_crowd(crowd), seeds)
    # The gain rests on how soon people would find the other way by themselves.
    hasty = Behaviour(preset=Crowd.RESTLESS, red_patience_s=20)
    compared(
        "fork, restless, leaving a red after 20 s", made.but(behaviour=hasty), seeds, judged=False
    )


def other_forks(seeds=SEEDS):
    for name, made in (("side exit", side_exit()), ("three ways", three_ways())):
        for crowd in Crowd:
            compared(f"{name}, {crowd}", made.with_crowd(crowd), seeds, judged=False)
