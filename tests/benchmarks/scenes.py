"""The simulated crowd against measurements and against the papers."""

from functools import partial

import numpy as np

from simulator.crowd.people import INSIDE, WALKING
from simulator.crowd.physics import Physics
from simulator.crowd.world import World
from simulator.loop.run import Control, Run, Settings
from simulator.scenario.scenario import load_scenario
from simulator.studies import calibration
from simulator.studies.calibration import MATAF_TABLE
from simulator.studies.capacity import at_steady_inflow
from simulator.studies.comparison import RunGroup, summary_of
from simulator.studies.experiments import MEASURED, read_experiments
from simulator.studies.validation import mean_relative_errors, simulate
from simulator.studies.workers import in_parallel
from tests.benchmarks.figures import figure

SEEDS = range(501, 506)
"""Never used in tuning."""
ERRORS = {"flow": 0.1, "density": 0.15, "speed": 0.1}
VFDB_TABLE = {
    (0.0, 0.8): (1.23, 1.08, 0.91, 0.83, 0.84),
    (0.8, 1.2): (0.82, 0.61, 0.57, 0.49, 0.55),
    (1.2, 1.7): (0.52, 0.45, 0.41, 0.41, 0.40),
    (1.7, 2.5): (np.nan, 0.35, 0.30, 0.30, np.nan),
}


def _report(label, runs, results):
    for name, error in mean_relative_errors(runs, results).items():
        figure(f"{label}: mean relative error in {name}", error, "<=", ERRORS[name], ".1%")


def walking():
    runs = read_experiments(MEASURED)
    _report(
        "shipped, on its own runs", runs, list(in_parallel(partial(simulate, seeds=SEEDS), runs))
    )


def prediction():
    runs = read_experiments(MEASURED)
    responses = calibration.responses_of(runs)
    results = calibration.cross_validate(runs, responses, SEEDS)
    print("    left out of the fit, simulated (measured): density, speed, flow")
    for one, result in zip(runs, results, strict=True):
        print(
            f"    {one.run:<16}", *(f"{result[k]:.2f} ({v:.2f})" for k, v in one.measured.items())
        )
    _report(f"{calibration.FOLDS}-fold cross-validation", runs, results)
    fitted, shipped = calibration.fit(runs, responses), Physics()
    for name in calibration.START:
        figure(
            f"{name} fitted to all runs (shipped: {getattr(shipped, name)})", getattr(fitted, name)
        )


def _signs(seed):
    record = Run(load_scenario("mina"), Settings(Control.NONE, seed=seed)).to_the_end()
    return record.first_warnings_s(), record.peak_pressure()[1]


def mina():
    in_order = 0
    for first_s, peak_s in in_parallel(_signs, SEEDS):
        in_order += 120 < first_s.get("stop-and-go", 0) < first_s.get("turbulence", 0)
        print(
            "    before the peak of pressure:",
            *(f"{k} {peak_s - s:.0f} s;" for k, s in first_s.items()),
        )
    figure(
        "runs that go from laminar to stop-and-go to turbulence", in_order, ">=", len(SEEDS), "d"
    )


def kumbh():
    scenario = load_scenario("kumbh")
    plain = scenario.file.population.model_copy(update={"chains": 0.0, "overtakers": 0.0})
    peaks = []
    for name, one in (("with", scenario), ("without", scenario.but(population=plain))):
        jobs = [(one, Settings(Control.NONE, seed=seed)) for seed in range(501, 521)]
        summaries = list(in_parallel(summary_of, jobs))
        peaks.append(RunGroup("none", None, summaries).estimate("peak_local_density"))
        figure(f"peak density {name} chains and overtakers (± {peaks[-1][1]:.2f})", peaks[-1][0])
    (high, half), (low, other) = peaks
    figure("the rise, against its 95 % confidence interval", high - low, ">", np.hypot(half, other))


def _group_speeds(seed):
    world, samples = World(load_scenario("funfair"), seed), []
    first = np.arange(len(world.people)) - world.people["rank"]
    size = np.bincount(first)[first].clip(max=5)
    while world.time_s < world.scenario.file.seconds:
        world.advance()
        people = world.people[world.people["status"] == INSIDE]
        sizes, pieces = size[world.people["status"] == INSIDE], (people["x"] + 40) // 5
        density = np.bincount(pieces.astype(int))[pieces.astype(int)] / 25  # of each 5 m of lane
        passing = (people["doing"] == WALKING) & (np.abs(people["x"]) < 30)
        samples.append(
            np.column_stack([density, sizes, np.hypot(people["vx"], people["vy"])])[passing]
        )
    return np.vstack(samples)


def funfair():
    density, size, speed = np.vstack(list(in_parallel(_group_speeds, SEEDS))).T
    print("    m/s, simulated (the vfdb report's Table 1), for groups of 1 to 5")
    for (low, high), measured in VFDB_TABLE.items():
        own = [speed[(density > low) & (density <= high) & (size == n)].mean() for n in range(1, 6)]
        print(
            f"    {low} to {high} /m2:",
            *(f"{a:.2f} ({b:.2f})" for a, b in zip(own, measured, strict=True)),
        )


def _ring(people_per_s):
    scenario = at_steady_inflow(load_scenario("mataf"), people_per_s)
    world, counts = World(scenario, SEEDS[0]), []
    while world.time_s < scenario.file.seconds:
        world.advance()
        counts.append(len(world.inside))
    last_s = 600
    return max(counts), np.mean(world.people["left_s"] > world.time_s - last_s) * len(
        world.people
    ) / last_s


def mataf():
    inflows = [3.2, *sorted(MATAF_TABLE, reverse=True)]
    for inflow, (most, outflow) in zip(inflows, in_parallel(_ring, inflows), strict=True):
        if inflow in MATAF_TABLE:
            label = f"{inflow}/s in, {outflow:.2f} out: {most} people, not {MATAF_TABLE[inflow]}"
            figure(label, abs(most / MATAF_TABLE[inflow] - 1), "<=", 0.15, ".0%")
        else:
            figure(
                f"{inflow} /s clogs it: {most} people, and an outflow of",
                outflow,
                "<",
                0.9 * inflow,
            )
