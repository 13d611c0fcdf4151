"""Lays the cameras' counts over each other, so that ground which several see counts once."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.crowd.measures import People
from edge.sensing.fusion.overlaps import Shortfall
from edge.sensing.fusion.view import CameraView
from edge.sensing.zone_ground import CELL_M2, ZoneGround

YIELDING = 1e-4
"""What is left of a camera's say where another is to be believed before it."""


@dataclass(frozen=True)
class Blend:
    """The zone's ground, as all its cameras together see it."""

    people: People
    counted_m2: float
    """The ground that `people` were counted on."""
    seen: Floats
    """The share of each cell that a sound camera sees."""
    parts_m2: dict[str, float]
    """How much of the ground rests on each camera's word."""


def _says(
    views: Mapping[str, CameraView], doubted: Container[str], shortfalls: Sequence[Shortfall]
) -> dict[str, Floats]:
    says = {}
    for name, view in views.items():
        assert view.footprint is not None
        flaws = view.reading.at_least + (name in doubted or not view.is_sound)
        say = says[name] = view.footprint.say.astype(float) * YIELDING**flaws
        for one in shortfalls:
            if one.low == name:  # the higher count is the safer one, whatever its camera's flaws
                say[one.window.within(view.footprint.window)][one.cells] *= YIELDING**4
    return says


def blended(
    zone: ZoneGround,
    views: Mapping[str, CameraView],
    doubted: Container[str] = (),
    shortfalls: Sequence[Shortfall] = (),
) -> Blend:
    """A cell's density is the mean of its cameras' densities, weighted by each one's say."""
    prints = {name: one.footprint for name, one in views.items() if one.footprint is not None}
    says = _says({name: views[name] for name in prints}, doubted, shortfalls)
    covered, seen, total = (np.zeros(zone.window.shape) for _ in range(3))
    places = {}
    for name, footprint in prints.items():
        common = footprint.window.common(zone.window)
        ours, theirs = places[name] = common.within(zone.window), common.within(footprint.window)
        covered[ours] += footprint.shares[theirs]
        total[ours] += (says[name] * footprint.shares)[theirs]
        if views[name].is_sound and name not in doubted:
            seen[ours] += footprint.shares[theirs]
    covered, seen = np.minimum(covered, zone.shares), np.minimum(seen, zone.shares)
    scale = covered / np.where(total > 0, total, np.inf)
    parts_m2, points = {}, [np.empty((0, 5))]
    for name, footprint in prints.items():
        ours, theirs = places[name]
        factor = np.zeros(footprint.window.shape)
        factor[theirs] = says[name][theirs] * scale[ours]
        parts_m2[name] = float((factor * footprint.shares).sum()) * CELL_M2
        if (own := views[name].people) is not None:
            weight = own.weight * factor.ravel()[footprint.window.cells(own.position)]
            points.append(np.column_stack([own.position, weight, own.velocity])[weight > 1e-5])
    rows = np.vstack(points)
    people = People(rows[:, :2], rows[:, 2], rows[:, 3:])
    return Blend(people, float(covered.sum()) * CELL_M2, seen, parts_m2)
