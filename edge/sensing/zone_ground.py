"""A zone's ground as a grid of square cells, which all its cameras share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Bools, Floats
from edge.crowd import polygons
from edge.crowd.measures import RADIUS_M, LocalField, People

CELL_M = 0.5
CELL_M2 = CELL_M**2
SAMPLES = 4
"""Along a cell's side, for measuring how much of it something covers."""
GAP_CELLS = 3
"""Unseen ground in which a square this wide fits could hide a knot of people."""
MOST_UNSEEN = 0.05
"""The share of a zone that narrower slivers may add up to."""


@dataclass(frozen=True)
class Window:
    """A rectangle of cells. They are numbered from the origin of the ground's coordinates."""

    column: int
    row: int
    columns: int
    rows: int

    @classmethod
    def around(cls, metres: ArrayLike) -> "Window":
        points = np.asarray(metres, float) / CELL_M
        low, high = np.floor(points.min(axis=0)), np.floor(points.max(axis=0)) + 1
        return cls(*map(int, (*low, *(high - low))))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def corner(self) -> Floats:
        return np.array([self.column * CELL_M, self.row * CELL_M])

    def common(self, other: "Window") -> "Window":
        column, row = max(self.column, other.column), max(self.row, other.row)
        right = min(self.column + self.columns, other.column + other.columns)
        top = min(self.row + self.rows, other.row + other.rows)
        return Window(column, row, max(0, right - column), max(0, top - row))

    def within(self, outer: "Window", samples: int = 1) -> tuple[slice, slice]:
        """Its place in an array over `outer`, which has `samples` entries along a cell's side."""
        column, row = samples * (self.column - outer.column), samples * (self.row - outer.row)
        return slice(row, row + samples * self.rows), slice(column, column + samples * self.columns)

    def middles(self, samples: int = 1) -> Floats:
        """In metres."""
        x, y = ((np.arange(samples * n) + 0.5) / samples for n in (self.columns, self.rows))
        return np.asarray(self.corner + CELL_M * np.stack(np.meshgrid(x, y), axis=-1))

    def cells(self, metres: Floats) -> Floats:
        """For each point, the flat index of its cell, or of the nearest one."""
        column, row = np.floor((metres - self.corner) / CELL_M).astype(int).T
        return np.asarray(np.ravel_multi_index((row, column), self.shape, "clip"))

    def summed(self, metres: Floats, amounts: Floats) -> Floats:
        totals = np.bincount(self.cells(metres), amounts, self.rows * self.columns)
        return totals.reshape(self.shape).astype(np.float32)


def cell_shares(samples: Bools) -> Floats:
    rows, columns = (side // SAMPLES for side in samples.shape)
    return np.asarray(samples.reshape(rows, SAMPLES, columns, SAMPLES).mean((1, 3), np.float32))


class ZoneGround:
    """The union of some outlines, less the obstacles."""

    def __init__(self, outlines: Sequence[ArrayLike], obstacles: Sequence[ArrayLike] = ()) -> None:
        self._outlines, self._obstacles = outlines, obstacles
        self.window = Window.around(np.vstack(outlines))
        inside = np.zeros(np.multiply(SAMPLES, self.window.shape), bool)
        for shapes, is_ground in ((outlines, True), (obstacles, False)):
            for shape in shapes:
                part = Window.around(shape).common(self.window)
                within = polygons.contains(shape, part.middles(SAMPLES))
                inside[part.within(self.window, SAMPLES)][within] = is_ground
        self.shares = cell_shares(inside)
        """How much of each cell belongs to the zone."""
        self.area_m2 = float(self.shares.sum()) * CELL_M2

    def contains(self, metres: Floats) -> Bools:
        inside = np.zeros(metres.shape[:-1], bool)
        for outline in self._outlines:
            inside |= polygons.contains(outline, metres)
        for obstacle in self._obstacles:
            inside &= ~polygons.contains(obstacle, metres)
        return inside

    def unseen_m2(self, seen: Floats) -> float:
        """`seen` is the share of each cell that is."""
        return float(np.maximum(self.shares - seen, 0).sum()) * CELL_M2

    def has_gap(self, seen: Floats) -> bool:
        """Whether the ground that is not seen could hide people who matter."""
        unseen = (self.shares - seen > 0.5).astype(np.uint8)
        square = np.ones((GAP_CELLS, GAP_CELLS), np.uint8)
        patch = cv2.erode(unseen, square, borderType=cv2.BORDER_CONSTANT, borderValue=(0,)).any()
        return bool(patch) or self.unseen_m2(seen) > MOST_UNSEEN * self.area_m2

    def lookup(self, cells: Bools) -> Callable[[Floats], Bools]:
        """A function that says of points whether they lie in these cells."""

        def is_in(metres: Floats) -> Bools:
            found = cells.ravel()[self.window.cells(metres.reshape(-1, 2))]
            return np.asarray(found.reshape(metres.shape[:-1]))

        return is_in

    def local_field(self, people: People) -> LocalField:
        """As `measures.local_field`, but by filtering the cells, which suits a zone of any size."""
        reach = math.ceil(3 * RADIUS_M / CELL_M)
        bell = np.exp(-np.square(np.arange(-reach, reach + 1) * CELL_M / RADIUS_M))
        bell /= math.sqrt(math.pi) * RADIUS_M

        def smoothed(of: People, amounts: Floats) -> Floats:
            cells = self.window.summed(of.position, amounts)
            return cv2.sepFilter2D(cells, -1, bell, bell, borderType=cv2.BORDER_CONSTANT)

        followed = people.followed()
        known = smoothed(followed, followed.weight)
        sums = np.stack([smoothed(followed, followed.weight * v) for v in followed.velocity.T])
        velocity = sums / np.where(known > 0.05, known, np.nan)
        return LocalField(smoothed(people, people.weight), velocity)
