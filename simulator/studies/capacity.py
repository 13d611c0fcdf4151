"""The highest steady inflow that a scenario carries safely, without lights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from simulator.loop.danger import DangerMap
from simulator.loop.mapped_run import mapped_run
from simulator.loop.run import Control, Settings
from simulator.scenario.demand import Demand
from simulator.scenario.scenario import Scenario
from simulator.studies.workers import in_parallel

WALKWAY_PEOPLE_PER_M_S = 200 / 60 / 5
"""The vfdb report's walkway formula, width x density x speed: about 200 a minute on 5 m."""
MOST_EXPOSURE_S = 0.1
"""The exposure allowed for each person who came. A brief knot of people is not yet a crush."""
LEAST_THROUGH = 0.9
"""The share of the inflow that must leave in the run's last third. Less means a growing queue."""
ROUNDS = 5


@dataclass(frozen=True)
class Trial:
    """The result of one run at a steady inflow, and whether it was safe."""

    people_per_s: float
    served_per_s: float
    exposure_person_s: float
    peak_local_density: float
    zone_densities: Mapping[str, float]
    """The means over the last third."""
    safe: bool
    danger: DangerMap | None = field(default=None, repr=False, compare=False)


def at_steady_inflow(scenario: Scenario, people_per_s: float) -> Scenario:
    """The entrances share it as they share their peaks. Barricades stay open."""
    peaks = [one.demand.peak if one.demand else 0.0 for one in scenario.file.entrances]
    if not sum(peaks):
        raise scenario.fault("entrances", "no entrance has a demand to sweep; add one")
    entrances = tuple(
        one.model_copy(
            update={"demand": Demand.steady(people_per_s * peak / sum(peaks)), "people": 0}
        )
        for one, peak in zip(scenario.file.entrances, peaks, strict=True)
    )
    return scenario.but(entrances=entrances, barricades=())


def keeps_up(came: float, left: float) -> bool:
    """Counts vary by about their square root, which is the wider margin when few come."""
    return bool(came - left <= max((1 - LEAST_THROUGH) * came, np.sqrt(came)))


def trial(job: tuple[Scenario, float, int]) -> Trial:
    scenario, people_per_s, seed = job
    record = mapped_run(at_steady_inflow(scenario, people_per_s), Settings(Control.NONE, seed=seed))
    summary, late = record.summary, 2 * len(record.times_s) // 3 - 1
    served = record.served[-1] - record.served[late]
    span_s = max(1.0, record.times_s[-1] - record.times_s[late])
    densities = {
        zone: float(np.mean([reading.density or 0.0 for reading in readings[late:]]))
        for zone, readings in record.truth.items()
    }
    exposure, peak = summary["exposure_person_s"], summary["peak_local_density"]
    through = keeps_up(people_per_s * span_s, served)
    safe = bool(through and exposure <= MOST_EXPOSURE_S * summary["arrived"])
    return Trial(people_per_s, served / span_s, exposure, peak, densities, safe, record.danger)


def sweep(scenario: Scenario, seed: int, each: Callable[[], None] = lambda: None) -> list[Trial]:
    """Two inflows a round, closing in on the limit. Nothing above an unsafe one counts as safe."""
    start = sum(one.demand.peak for one in scenario.file.entrances if one.demand)
    trials: list[Trial] = []
    for _ in range(ROUNDS):
        high = min((one.people_per_s for one in trials if not one.safe), default=None)
        low = max((one.people_per_s for one in trials if one.safe), default=0.0)
        if high is None:
            inflows = [1.5 * low, 2.25 * low] if trials else [start / 2, start]
        else:
            inflows = [low + (high - low) / 3, low + 2 * (high - low) / 3]
        trials += in_parallel(trial, [(scenario, round(inflow, 3), seed) for inflow in inflows])
        trials.sort(key=lambda one: one.people_per_s)
        unsafe = next((n for n, one in enumerate(trials) if not one.safe), len(trials))
        trials[unsafe:] = [replace(one, safe=False) for one in trials[unsafe:]]
        each()
    return trials


def narrowest_m(scenario: Scenario) -> float:
    """The widest disc that can roll from each entrance to the end of its routes."""
    if scenario.file.narrowest_m is not None:
        return scenario.file.narrowest_m
    places = {place.id: place.shape for place in scenario.file.places}
    ends = {route.id: places[route.via[-1]] for route in scenario.file.routes}
    pairs = [(one.shape, ends[route]) for one in scenario.file.entrances for route in one.routes]
    low_m, high_m = 0.0, 200.0
    while high_m - low_m > 0.01:
        radius_m = (low_m + high_m) / 4
        parts = shapely.get_parts(scenario.floor.buffer(-radius_m))
        reached = (
            (shapely.dwithin(parts, start, radius_m) & shapely.dwithin(parts, end, radius_m)).any()
            for start, end in pairs
        )
        low_m, high_m = (2 * radius_m, high_m) if all(reached) else (low_m, 2 * radius_m)
    return round(high_m, 1)
