"""The cascade on several sites and both crowds, with true sensing and the default settings.

`temple`, `avenue` and `alley` are the files in `cases/sites` beside the crowd data.
"""

import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from statistics import fmean

from edge.crowd.states import Aspect
from simulator.loop.run import Control, Run, Settings
from simulator.scenario.behaviour import Crowd
from simulator.scenario.scenario import load_scenario
from simulator.studies.workers import in_parallel
from tests.benchmarks.figures import figure
from tests.needs import DATA

SEEDS = range(701, 704)
SITES = {"jamarat": "jamarat", "mina": "mina"} | {
    name: DATA.parent / "cases" / "sites" / f"{name}.toml" for name in ("temple", "avenue", "alley")
}
EXPOSURE, NONE_PERSON_S = "exposure_above_5_person_s", 50


def _announced_waits(record):
    """For each second of red with a known end: the wait announced, or None, and the true one."""
    pairs = []
    for signal in range(len(record.waits_s[0]) if record.waits_s else 0):
        opens_s = None
        for second in reversed(range(len(record.aspects))):
            if record.aspects[second][signal] is not Aspect.RED:
                opens_s = second
            elif opens_s is not None:
                pairs.append((record.waits_s[second][signal], opens_s - second))
    return pairs


def _summary(job):
    record = Run(*job).to_the_end()
    return record.summary | {"waits": _announced_waits(record)}


def over_seeds(scenario, control=Control.CASCADE, seeds=SEEDS, count_cap=False):
    return list(
        in_parallel(
            _summary,
            [
                (scenario, Settings(control, seed=seed, until_all_served=True, count_cap=count_cap))
                for seed in seeds
            ],
        )
    )


@cache
def without_lights(name):
    return over_seeds(load_scenario(SITES[name]), Control.NONE)


def mean(runs, key):
    return fmean(run[key] for run in runs)


def exposure(runs):
    return fmean(run[EXPOSURE] * (run[EXPOSURE] >= NONE_PERSON_S) for run in runs)


def _turbulent(run):
    return "turbulence" in run["first_warnings_s"]


def _line(label, runs):
    peak = max(run["peak_local_density"] for run in runs)
    print(
        f"    {label}: exposure {exposure(runs):,.0f}; peak {peak:.1f}; served"
        f" {mean(runs, 'served'):,.0f}; wait {mean(runs, 'mean_wait_s'):.0f} s; pressure"
        f" {max(run['peak_pressure'] for run in runs):.3f}; turbulent {sum(map(_turbulent, runs))}",
        flush=True,
    )


def _cut(label, runs, none, target):
    _line(label, runs)
    figure(f"{label}: less exposure", 1 - exposure(runs) / exposure(none), ">=", target, ".1%")


def _planned(name, crowd, folder):
    command = [sys.executable, "-m", "simulator", "plan", SITES[name], "--out", folder]
    subprocess.run([*command, "--crowd", crowd], check=True, capture_output=True)
    return load_scenario(Path(folder, "scenario.toml"))


def _after_plan(name, crowd, target):
    """Gives the announced waits."""
    none = without_lights(name)
    _line(f"{name}, no lights", none)
    with tempfile.TemporaryDirectory() as folder:
        planned = _planned(name, crowd, folder)
        print("    holds:", *(zone.holds for zone in planned.site.zones))
        runs, cap = over_seeds(planned), over_seeds(planned, count_cap=True)
    _line(f"{name}, {crowd}, count cap", cap)
    _cut(f"{name}, {crowd}, cascade", runs, none, target)
    figure("  peak", max(run["peak_local_density"] for run in runs), "<", 6)
    figure("  served", mean(runs, "served") / mean(none, "served"), ">=", 0.95, ".1%")
    new = sum(_turbulent(a) and not _turbulent(b) for a, b in zip(runs, none, strict=True))
    figure("  runs with turbulence that they lack without lights", new, "<=", 0, "d")
    figure("  exposure, against the count cap", exposure(runs), "<=", exposure(cap), ",.0f")
    figure("  served, against it", mean(runs, "served") / mean(cap, "served"), form=".1%")
    return [pair for run in runs for pair in run["waits"]]


def _all_after_plan(crowd, target):
    """Each site is planned for the crowd that it is then run with."""
    pairs = [pair for name in SITES for pair in _after_plan(name, crowd, target)]
    near = [said is not None and abs(said - true) <= max(15, 0.3 * true) for said, true in pairs]
    figure(f"{crowd}: announced waits within 30 % or 15 s", fmean(near), ">=", 0.75, ".1%")
    long = [one for one, (_, true) in zip(near, pairs, strict=True) if true > 30]
    figure(f"  of the {len(long):,} over 30 s", fmean(long or [0]), form=".1%")


def planned_orderly():
    _all_after_plan(Crowd.ORDERLY, 0.95)


def planned_restless():
    _all_after_plan(Crowd.RESTLESS, 0.9)


def unplanned():
    for name, path in SITES.items():
        for crowd, target in ((Crowd.ORDERLY, 0.9), (Crowd.RESTLESS, 0.85)):
            runs = over_seeds(load_scenario(path).with_crowd(crowd))
            _cut(f"{name}, {crowd}", runs, without_lights(name), target)


def obedience():
    for name, path in SITES.items():
        for crowd in Crowd:
            runs = over_seeds(load_scenario(path, compliance=0.6).with_crowd(crowd))
            _cut(f"{name}, {crowd}, 60 % obeying", runs, without_lights(name), 0.75)


def no_worse(name, seeds=SEEDS):
    scenario = load_scenario(name)
    jobs = [(scenario, Settings(Control.NONE, seed=seed)) for seed in seeds]
    jobs += [(scenario.with_crowd(crowd), Settings(seed=seed)) for crowd in Crowd for seed in seeds]
    summaries = in_parallel(_summary, jobs)
    none = [next(summaries) for _ in seeds]
    _line(f"{name}, no lights", none)
    for crowd in Crowd:
        runs = [next(summaries) for _ in seeds]
        _line(f"{name}, {crowd}", runs)
        figure(f"{name}, {crowd}: exposure", exposure(runs), "<=", exposure(none), ",.0f")


def processions():
    no_worse("kumbh")
    no_worse("funfair")


def ring():
    no_worse("mataf", [711])
