"""The Jülich walking experiments, rebuilt from a row of their table and measured as they were."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from edge.arrays import Floats
from edge.errors import CrowdlightError
from edge.files.tables import Row, read_table
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World
from simulator.scenario.scenario import Scenario
from simulator.scenario.tables import ScenarioFile
from simulator.studies.headings import check_headings, figure_in, plain_name

MEASURED = Path(__file__).parent / "juelich.csv"
KINDS = ("corridor", "counterflow", "bottleneck")
FIGURES = ("density", "speed", "flow")
MOST_ROWS = 500
MOST_PEOPLE = 2000
WAITING_DENSITY = 3.0
LONGEST_S = 1800.0
STEADY = (0.25, 0.8)
"""The run is taken as steady while these shares of its people pass the measuring line."""


@dataclass(frozen=True)
class Experiment:
    """One walking experiment: its geometry, its people and its measured figures."""

    run: str
    kind: str
    people: int
    entrance_m: float
    corridor_m: float
    exit_m: float
    measured: dict[str, float]


def _width(row: Row, column: str, default: float | None = None) -> float:
    width_m = default if default and not row.text(column) else figure_in(row, column)
    if not 0.45 <= width_m <= 50:
        raise row.error(f"{column} is {width_m:g}; give a width from 0.45 to 50 m")
    return width_m


def _experiment(row: Row) -> Experiment:
    kind, people = row.text("kind").lower(), row.number("people", whole=True)
    if kind not in KINDS:
        raise row.error(f"kind is {kind[:40]!r}; use one of {', '.join(KINDS)}")
    if not (10 <= people <= MOST_PEOPLE and people.is_integer()):
        raise row.error(f"people is {people:g}; give a whole number from 10 to {MOST_PEOPLE}")
    corridor_m = _width(row, "corridor_m", 20.0 if kind == "bottleneck" else None)
    exit_m = _width(row, "exit_m", None if kind == "bottleneck" else corridor_m)
    entrance_m = corridor_m if kind == "bottleneck" else _width(row, "entrance_m")
    if exit_m > corridor_m:
        raise row.error("exit_m is wider than corridor_m")
    measured = {name: figure_in(row, name) for name in FIGURES if row.text(name)}
    if min(measured.values(), default=1) <= 0:
        raise row.error("measured figures must be above 0; leave unknown ones empty")
    run = row.text("run") or f"line {row.line}"
    return Experiment(run, kind, int(people), entrance_m, corridor_m, exit_m, measured)


def read_experiments(path: Path) -> list[Experiment]:
    columns = ("run", "kind", "people", "entrance_m", "corridor_m", "exit_m")
    rows = read_table(path, columns, rename=plain_name)
    if not 0 < len(rows) <= MOST_ROWS:
        raise CrowdlightError(f"{path}: {len(rows)} runs; give from 1 to {MOST_ROWS}")
    check_headings(rows[0], FIGURES)
    return [_experiment(row) for row in rows]


def _strip(start_x: float, end_x: float, width_m: float) -> Any:
    return shapely.box(start_x, -width_m / 2, end_x, width_m / 2)


def _feed(one: Experiment, people: float) -> tuple[list[Any], Any]:
    """The floor before x = 0, and the waiting area in it: a gap, then 4 m of open floor."""
    width_m = max(one.entrance_m + 2, one.corridor_m + 2, math.sqrt(people / WAITING_DENSITY))
    waiting = _strip(-4.3 - people / WAITING_DENSITY / width_m - 0.5, -4.3, width_m + 0.4)
    return [waiting, _strip(-4.3, -4, one.entrance_m), _strip(-4, 0, one.corridor_m + 4)], waiting


def _mirrored(shape: Any) -> Any:
    return shapely.transform(shape, lambda points: (8, 0) - points)


def _layout(one: Experiment) -> tuple[list[Any], list[tuple[Any, int, Any]]]:
    """The floor, and for each crowd its waiting area, its size and its goal."""
    if one.kind == "bottleneck":
        radius_m = max(8.6, math.sqrt(2 * one.people / WAITING_DENSITY / math.pi))
        hall = _strip(-radius_m - max(1, one.people / 2 / one.corridor_m), 0, one.corridor_m)
        waiting = hall.intersection(shapely.Point(0, 0).buffer(radius_m))
        floor = [hall, _strip(0, 1, one.exit_m), _strip(1, 6, one.corridor_m)]
        crowd = waiting if waiting.area * 3.5 > one.people else hall
        return floor, [(crowd, one.people, _strip(5, 6, one.corridor_m))]
    if one.kind == "corridor":
        floor, waiting = _feed(one, one.people)
        floor += [_strip(0, 8, one.corridor_m), _strip(8, 8.2, one.exit_m)]
        floor += [_strip(8.2, 12, one.corridor_m + 4)]
        return floor, [(waiting, one.people, _strip(11, 12, one.corridor_m + 4))]
    floor, waiting = _feed(one, one.people / 2)
    floor += [*map(_mirrored, floor), _strip(0, 8, one.corridor_m)]
    # Those who are through leave to the sides of the open floor, clear of the other entrance.
    # A goal nearer the corridor would draw them all round its corner in single file.
    clear_m = min(one.entrance_m + 1, one.corridor_m + 2)
    goal = _strip(-4, -1.5, one.corridor_m + 4).difference(_strip(-5, 0, clear_m))
    half = one.people // 2
    return floor, [(waiting, half, _mirrored(goal)), (_mirrored(waiting), one.people - half, goal)]


def scenario_of(one: Experiment) -> Scenario:
    floor, crowds = _layout(one)
    names = [f"crowd-{number}" for number in range(len(crowds))]
    table = {
        "format": 1,
        "scenario": one.kind,
        "seconds": LONGEST_S,
        "map": {"walkable": floor},
        "places": [{"id": n, "shape": goal} for n, (_, _, goal) in zip(names, crowds, strict=True)],
        "routes": [{"id": name, "via": [name]} for name in names],
        "entrances": [
            {"id": name, "shape": waiting, "people": people, "routes": {name: 1}}
            for name, (waiting, people, _) in zip(names, crowds, strict=True)
        ],
    }
    return Scenario(one.run, ScenarioFile.model_validate(table))


def measure(one: Experiment, world: World) -> dict[str, float]:
    """Density and speed in the measuring area, and flow over the line, in the steady state."""
    # The bottleneck's area is 0.6 to 2.6 m before the middle of its wall, which is at 0.5 m.
    areas = {"corridor": (4, 6, 4), "counterflow": (3, 5, 4), "bottleneck": (-2.1, -0.1, 0.5)}
    start_x, end_x, line_x = areas[one.kind]
    width_m = min(2.8, one.corridor_m) if one.kind == "bottleneck" else one.corridor_m
    people, samples = world.people, []
    side, passed = np.sign(line_x - people["x"]), np.zeros(len(people), bool)
    while passed.mean() < STEADY[1] and world.time_s < LONGEST_S:
        world.advance()
        x = people["x"]
        passed |= (x - line_x) * side > 0
        if (count := passed.sum()) >= STEADY[0] * len(people):
            within = (x > start_x) & (x < end_x) & (np.abs(people["y"]) < width_m / 2)
            speeds = np.hypot(people["vx"][within], people["vy"][within])
            samples.append((count, len(speeds), speeds.sum()))
    if len(samples) < 2:
        return dict.fromkeys(FIGURES, 0.0)
    counts: Floats
    counts, present, speed_sums = np.array(samples).T
    return {
        "density": float(present.mean() / (end_x - start_x) / width_m),
        "speed": float(speed_sums.sum() / max(1, present.sum())),
        "flow": float((counts[-1] - counts[0]) / (len(samples) - 1) / STRIDE_S),
    }
