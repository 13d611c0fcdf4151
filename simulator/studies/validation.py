"""Compares simulated walking experiments with the measured ones."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from edge.arrays import Floats
from simulator.crowd.journey import routes_of
from simulator.crowd.physics import Physics
from simulator.crowd.world import World
from simulator.report.charts import grid
from simulator.studies.experiments import FIGURES, KINDS, Experiment, measure, scenario_of

Figures = Mapping[str, float]
_UNITS = {"density": "people/m²", "speed": "m/s", "flow": "people/s"}


def simulate(
    one: Experiment, seeds: Sequence[int], physics: Physics | None = None
) -> dict[str, float]:
    """The mean over the seeds."""
    runs = simulate_each(one, [(seed, physics) for seed in seeds])
    return {name: round(fmean(run[name] for run in runs), 3) for name in FIGURES}


def simulate_each(
    one: Experiment, trials: Sequence[tuple[int, Physics | None]]
) -> list[dict[str, float]]:
    """The figures for each pair of a seed and parameters."""
    scenario = scenario_of(one)
    routes = routes_of(scenario)
    worlds = (World(scenario, seed, physics=physics, routes=routes) for seed, physics in trials)
    return [measure(one, world) for world in worlds]


def mean_relative_errors(experiments: Sequence[Experiment], results: Sequence[Figures]) -> Figures:
    """For each figure that any run has measured."""
    errors: dict[str, list[float]] = {}
    for one, result in zip(experiments, results, strict=True):
        for name, measured in one.measured.items():
            errors.setdefault(name, []).append(abs(result[name] / measured - 1))
    return {name: fmean(values) for name, values in errors.items()}


def weidmann_speed(density: Floats) -> Floats:
    """Weidmann's (1993) curve for walkways, in m/s."""
    return np.asarray(1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4))))


def validation_plot(experiments: Sequence[Experiment], results: Sequence[Figures]) -> Figure:
    figure, axes = grid(2, 2, 8)
    *panels, diagram = axes.flat
    pairs = list(zip(experiments, results, strict=True))
    for panel, name in zip(panels, FIGURES, strict=True):
        for kind, marker in zip(KINDS, "os^", strict=True):
            own = [
                (one.measured.get(name, np.nan), r[name]) for one, r in pairs if one.kind == kind
            ]
            panel.plot(*np.reshape(own, (-1, 2)).T, marker, label=kind)
        panel.axline((0, 0), slope=1, color="#9aa1a8", lw=0.8)
        panel.set(title=f"{name}, {_UNITS[name]}", xlabel="measured", ylabel="simulated")
    panels[0].legend(frameon=False)
    density = np.linspace(0.1, 5.4, 100)
    diagram.plot(density, weidmann_speed(density), color="#9aa1a8", label="Weidmann")
    for label, rows, style in (
        ("measured", [one.measured for one in experiments], "ko"),
        ("simulated", results, "r+"),
    ):
        points = [(row.get("density", np.nan), row.get("speed", np.nan)) for row in rows]
        diagram.plot(*np.transpose(points), style, label=label)
    diagram.set(title="speed against density", xlabel=_UNITS["density"], ylabel=_UNITS["speed"])
    diagram.legend(frameon=False)
    return figure
