"""Fits the walking model's speed law to measured runs, and cross-validates that fit.

Every run is simulated at the points of one design around `START`. That gives each figure's linear
response to the parameters, with no measured figure in it, so all folds can share it.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.linalg import hadamard
from scipy.optimize import least_squares

from edge.arrays import Floats
from simulator.crowd.journey import routes_of
from simulator.crowd.physics import Physics
from simulator.crowd.world import World
from simulator.scenario.scenario import Scenario
from simulator.scenario.tables import ScenarioFile
from simulator.studies.experiments import FIGURES, Experiment
from simulator.studies.validation import Figures, simulate, simulate_each
from simulator.studies.workers import in_parallel

START = {
    "most_eased": (0.45, 0.1),
    "easing_density": (1.0, 0.2),
    "jam_density": (6.0, 0.07),
    "jam_power": (2.5, 0.2),
    "lane_density": (2.0, 0.07),
    "lane_power": (2.2, 0.2),
    "wall_crowding": (0.4, 0.5),
    "near_m_s2": (2.0, 0.3),
}
"""Each fitted parameter's value at the middle of the design, and a step in its logarithm."""
DESIGN: Floats = hadamard(32)[:, [1, 2, 4, 8, 16, 7, 11, 13]].astype(float)
"""In steps, a row for each point: a fractional factorial design of resolution IV."""
RIDGE = 0.05
"""A step away from `START` costs as much as this relative error in one figure."""
OUTLIER = 0.05
"""Beyond this relative error a figure counts linearly, as it does in the reported mean."""
FOLDS = 7

MATAF_TABLE = {2.0: 5032, 2.5: 6955, 2.8: 8519}
"""From people/s to the people on the Tawaf ring: Table 1 of the PedFlow paper."""
RING_M2 = 3091.0
TAWAF_M = 1846.0
STRAIGHT_SHARE = 0.95
"""At one density, a straight piece gives this share of the speed that a Tawaf's time implies."""
RING_WEIGHT = 3.0
"""The ring is all that the fit knows of wide paths, against 20 runs in corridors."""

Responses = Mapping[str | float, Floats]
"""For a run's name or the ring's inflow: the logarithm of each figure, and its change a step."""


def physics_at(steps: Iterable[float]) -> Physics:
    values: dict[str, Any] = {
        name: float(value * np.exp(size * step))
        for (name, (value, size)), step in zip(START.items(), steps, strict=True)
    }
    return Physics(**values)


def _trials() -> list[tuple[int, Physics]]:
    return [(seed, physics_at(steps)) for seed, steps in enumerate(DESIGN)]


def _response(figures: Any) -> Floats:
    terms = np.column_stack([np.ones(len(DESIGN)), DESIGN])
    return np.asarray(np.linalg.lstsq(terms, np.log(figures), rcond=None)[0].T)


def _run_response(one: Experiment) -> Floats:
    return _response([[run[name] for name in FIGURES] for run in simulate_each(one, _trials())])


def _ring_speed(world: World) -> float:
    """Once the crowd has got going, and before the thinning at its ends reaches the middle."""
    speeds = []
    while world.time_s < 12:
        world.advance()
        if world.time_s > 5:
            speeds.append(world.people["vx"][abs(world.people["x"] - 21) < 6].mean())
    return float(np.mean(speeds))


def _ring_response(inflow: float) -> Floats:
    """A straight piece of the ring stands in for it, since the whole takes minutes to fill."""
    crowd = shapely.box(0, 0, 45, 12)
    people = round(MATAF_TABLE[inflow] / RING_M2 * crowd.area)
    table = {
        "format": 1,
        "scenario": "ring",
        "seconds": 20,
        "map": {"walkable": [shapely.box(0, 0, 70, 12)]},
        "population": {"speed_m_s": [1.2, 0.2], "radius_m": [0.178, 0.02]},
        "places": [{"id": "on", "shape": shapely.box(69, 0, 70, 12)}],
        "routes": [{"id": "on", "via": ["on"]}],
        "entrances": [{"id": "in", "shape": crowd, "people": people, "routes": {"on": 1}}],
    }
    scenario = Scenario("ring", ScenarioFile.model_validate(table))
    routes = routes_of(scenario)
    worlds = (World(scenario, seed, physics=one, routes=routes) for seed, one in _trials())
    return _response([[_ring_speed(world)] for world in worlds])


def responses_of(runs: Sequence[Experiment]) -> Responses:
    keys: list[str | float] = [*(one.run for one in runs), *MATAF_TABLE]
    found = [*in_parallel(_run_response, runs), *in_parallel(_ring_response, [*MATAF_TABLE])]
    return dict(zip(keys, found, strict=True))


def fit(runs: Sequence[Experiment], responses: Responses) -> Physics:
    """The parameters that best give these runs' measured figures, and the ring's speeds."""
    terms = [
        (1.0, responses[one.run][FIGURES.index(name)], measured)
        for one in runs
        for name, measured in one.measured.items()
    ] + [
        (RING_WEIGHT, responses[inflow][0], STRAIGHT_SHARE * TAWAF_M * inflow / people)
        for inflow, people in MATAF_TABLE.items()
    ]
    weights, rows, targets = map(np.array, zip(*terms, strict=True))

    def errors(steps: Floats) -> Floats:
        return np.append(weights * (rows @ np.append(1, steps) - np.log(targets)), RIDGE * steps)

    start = np.zeros(len(START))
    return physics_at(least_squares(errors, start, loss="soft_l1", f_scale=OUTLIER).x)


def fits_without_each(runs: Sequence[Experiment], responses: Responses) -> list[Physics]:
    """For each run, the parameters fitted without its fold. Runs are dealt to the folds in turn."""
    fits = [
        fit([one for number, one in enumerate(runs) if number % FOLDS != fold], responses)
        for fold in range(FOLDS)
    ]
    return [fits[number % FOLDS] for number in range(len(runs))]


def _simulate(job: tuple[Experiment, Physics], seeds: Sequence[int]) -> Figures:
    return simulate(job[0], seeds, job[1])


def cross_validate(
    runs: Sequence[Experiment], responses: Responses, seeds: Sequence[int]
) -> list[Figures]:
    """Each run's figures, really simulated with parameters that were fitted without it."""
    jobs = list(zip(runs, fits_without_each(runs, responses), strict=True))
    return list(in_parallel(partial(_simulate, seeds=seeds), jobs))
