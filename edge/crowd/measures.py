"""Local density, velocity and pressure, after Helbing, Johansson and Al-Abideen (2007).

The same functions serve tracked people and the cells of a density map: a person is a point of
weight 1, and a cell is a point whose weight is the share of a person in it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

RADIUS_M = 1.0
GRID_STEP_M = 0.5
MOST_GRID_POINTS = 200
"""Along each side. A zone over 100 m long gets a coarser grid."""
WALKING_M_S = 0.2
"""Slower than this, a person sways or shuffles and has no direction."""
LEAST_PEOPLE = 0.5


@dataclass(frozen=True)
class People:
    """Weighted points on the ground: tracked people, or the cells of a density map."""

    position: Array
    """N x 2, metres."""
    weight: Array
    velocity: Array
    """N x 2, m/s, and NaN where it is not known."""

    def followed(self) -> "People":
        """Those whose velocity is known."""
        known = np.isfinite(self.velocity[:, 0])
        if known.all():
            return self
        return People(self.position[known], self.weight[known], self.velocity[known])


@dataclass(frozen=True)
class Grid:
    """The places at which local measures are taken."""

    x: Array
    y: Array

    @classmethod
    def over(cls, points: Array) -> "Grid":
        def axis(low: float, high: float) -> Array:
            steps = min(MOST_GRID_POINTS, math.ceil((high - low) / GRID_STEP_M - 1e-9))
            return np.linspace(low, high, steps + 1)

        return cls(*map(axis, points.min(axis=0), points.max(axis=0)))

    def smoothed(self, position: Array, amounts: Array) -> Array:
        """Σ amount · exp(-d²/R²) / πR² at each place, for each row of `amounts`."""
        if not len(position):
            return np.zeros((len(amounts), len(self.y), len(self.x)))
        across, down = (
            np.exp(-np.minimum(np.square((axis[:, None] - along) / RADIUS_M), 30).astype("f4"))
            for axis, along in zip((self.x, self.y), position.T, strict=True)
        )
        sums = (amounts.astype("f4")[:, None, :] * down) @ across.T
        return np.asarray(sums / (math.pi * RADIUS_M**2), float)


@dataclass(frozen=True)
class LocalField:
    """Local measures on a grid, in rows of equal y."""

    density: Array
    velocity: Array
    """2 x rows x columns, and NaN where nobody's velocity is known."""

    @property
    def peak_density(self) -> float:
        return float(self.density.max())


def local_field(people: People, grid: Grid) -> LocalField:
    """Equations 1 to 3 of the paper: Gaussian means with R = 1 m."""
    followed = people.followed()
    amounts = np.vstack([followed.weight, followed.weight * followed.velocity.T])
    sums = grid.smoothed(followed.position, amounts)
    density = sums[0]
    if followed is not people:
        density = grid.smoothed(people.position, people.weight[None])[0]
    return LocalField(density, sums[1:] / np.where(sums[0] > 0.05, sums[0], np.nan))


def mean_speed(people: People) -> float | None:
    followed = people.followed()
    if followed.weight.sum() < LEAST_PEOPLE:
        return None
    return _weighted_mean(np.hypot(*followed.velocity.T), followed.weight.astype(float))


def counterflow(people: People) -> float | None:
    """The share of people who walk the less common way along the crowd's main axis."""
    followed = people.followed()
    if followed.weight.sum() < LEAST_PEOPLE:
        return None
    velocity, weight = followed.velocity, followed.weight
    along = velocity @ np.linalg.eigh((velocity.T * weight) @ velocity)[1][:, -1]
    ways = weight[along > WALKING_M_S].sum(), weight[along < -WALKING_M_S].sum()
    return float(min(ways) / weight.sum())


def local_pressure(fields: Sequence[LocalField]) -> Array:
    """Mean density times the variance of velocity over time, in /s², at each place.

    The variance is over time, not space: two lanes that pass each other smoothly have a large
    spatial variance and are harmless. NaN where fewer than three velocities are known.
    """
    velocity = np.stack([field.velocity for field in fields])
    unknown = ~np.isfinite(velocity)
    counts = len(fields) - unknown[:, 0].sum(axis=0)
    samples = np.where(counts >= 3, counts, np.nan)
    # In place, since this is the largest array that a reading needs.
    np.putmask(velocity, unknown, 0)
    velocity -= velocity.sum(axis=0) / samples
    np.putmask(velocity, unknown, 0)
    variance = np.square(velocity, out=velocity).sum(axis=(0, 1)) / samples
    return np.asarray(np.mean([field.density for field in fields], axis=0) * variance)


def mean_over_people(values: Array, density: Array, places: Array) -> float | None:
    """The mean of a local measure over `places`, weighted by the density at each."""
    places = places & np.isfinite(values) & (density > 0)
    return _weighted_mean(values[places], density[places]) if places.any() else None


def _weighted_mean(values: Array, weights: Array) -> float:
    """`np.average`, without the checks that cost more than the sums do."""
    return float((values * weights).sum() / weights.sum())
