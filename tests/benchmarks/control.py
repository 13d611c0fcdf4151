"""The cascade in light demand and with faults, on seeds that it was not tuned on."""

from statistics import fmean

from simulator.loop.run import Control, Sensing, Settings
from simulator.scenario.scenario import load_scenario
from simulator.studies.capacity import at_steady_inflow
from simulator.studies.comparison import summary_of
from simulator.studies.workers import in_parallel
from tests.benchmarks.figures import figure
from tests.benchmarks.scenes import SEEDS

SWEEP_SEEDS = SEEDS[:3]
MID_SURGE_S = 100.0
EXPOSURE, PEAK = "exposure_above_5_person_s", "peak_local_density"


def runs(cases, seeds=SEEDS):
    """For each named scenario and settings, the summaries over the seeds."""
    jobs = [
        (one, Settings(*settings[:2], seed, *settings[2:]))
        for one, *settings in cases.values()
        for seed in seeds
    ]
    summaries = in_parallel(summary_of, jobs)
    return {name: [next(summaries) for _ in seeds] for name in cases}


def mean(summaries, key):
    return fmean(summary[key] for summary in summaries)


def calm():
    light = at_steady_inflow(load_scenario("jamarat").but(seconds=240), 1.0)
    for sensing, seeds in ((Sensing.TRUTH, SWEEP_SEEDS), (Sensing.CAMERA, SEEDS[:1])):
        (own,) = runs({"": (light, Control.CASCADE, sensing)}, seeds).values()
        figure(f"green at 1 person/s, by {sensing}", mean(own, "green_share"), ">=", 0.98, ".1%")


def faults():
    jamarat = load_scenario("jamarat")
    kinds = {f"{zone.id} blind": {"blind": (zone.id, MID_SURGE_S)} for zone in jamarat.zones}
    kinds["broker lost"] = {"broker_lost_s": MID_SURGE_S}
    jobs = [(jamarat, Settings(Control.NONE, seed=seed)) for seed in SWEEP_SEEDS]
    jobs += [
        (jamarat, Settings(Control.CASCADE, Sensing.TRUTH, seed, **fault))
        for fault in kinds.values()
        for seed in SWEEP_SEEDS
    ]
    summaries = in_parallel(summary_of, jobs)
    none = [next(summaries) for _ in SWEEP_SEEDS]
    for name in kinds:
        own = [next(summaries) for _ in SWEEP_SEEDS]
        worst = max(one[EXPOSURE] / other[EXPOSURE] for one, other in zip(own, none, strict=True))
        figure(f"{name}: exposure against no lights, worst seed", worst, "<", 1, ".0%")
        figure("  highest local peak", max(one[PEAK] for one in own))
        figure(
            "  served, against no lights", mean(own, "served") / mean(none, "served"), form=".0%"
        )
