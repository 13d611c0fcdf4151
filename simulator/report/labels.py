"""Places the names of zones on a map, beside the floor, so that they hide nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

SIZE_PT = 10
LETTER_IN, LINE_IN = 0.085, 0.2
MOST_LEADER_IN = 1.2
_WAYS = np.array(
    [(0, -1), (0, 1), (1, 0), (-1, 0), (0.7, -0.7), (-0.7, -0.7), (0.7, 0.7), (-0.7, 0.7)]
)


@dataclass(frozen=True)
class Label:
    """A name, where it stands, and the line that leads from it to its zone."""

    text: str
    at: tuple[float, float]
    leader: Any

    def draw(self, axes: Any) -> None:
        box = {"boxstyle": "round,pad=0.1", "facecolor": "#ffffffb0", "lw": 0}
        axes.text(*self.at, self.text, ha="center", va="center", size=SIZE_PT, bbox=box, zorder=6)
        axes.plot(*shapely.get_coordinates(self.leader).T, color="#7b848c", lw=0.6, zorder=2)


def placed_labels(
    zones: Mapping[str, Any], floor: Any, frame: Sequence[float], inches_per_m: float
) -> list[Label]:
    """The first choose first. With no room beside the floor, a name goes in its zone if it fits."""
    offsets_m = (np.arange(0, MOST_LEADER_IN, 0.04)[:, None, None] * _WAYS).reshape(
        -1, 2
    ) / inches_per_m
    within, labels, taken = shapely.box(*frame), [], shapely.Polygon()
    shapely.prepare(floor)
    for name, ground in zones.items():
        anchor = ground.centroid if ground.contains(ground.centroid) else ground.point_on_surface()
        middles = shapely.get_coordinates(anchor) + offsets_m
        half_m = np.array([LETTER_IN * (len(name) + 1), LINE_IN]) / 2 / inches_per_m
        boxes = shapely.box(*(middles - half_m).T, *(middles + half_m).T)
        shapely.prepare(taken)
        free = shapely.contains(within, boxes) & ~shapely.intersects(taken, boxes)
        leaders = shapely.shortest_line(anchor, boxes)
        beside = free & ~shapely.intersects(floor, boxes) & ~shapely.intersects(taken, leaders)
        # A line that ran along a path would seem to name another part of it.
        others = floor.intersection(shapely.box(*shapely.total_bounds(boxes))).difference(ground)
        beside[beside] = shapely.length(others.intersection(leaders[beside])) < half_m[1] / 4
        if not beside.any() and not (free[0] and ground.contains(boxes[0])):
            continue
        best = int(np.argmax(beside))
        leader = leaders[best].difference(ground)
        labels.append(Label(name, tuple(middles[best]), leader))
        taken = shapely.union_all([taken, boxes[best], leader.buffer(0.01 / inches_per_m)])
    return labels
