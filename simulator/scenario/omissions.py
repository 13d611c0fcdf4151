"""What a drawing shows that did not reach the map, so that nothing is left out in silence."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from simulator.scenario import areas
from simulator.scenario.drawings import Drawing, Mark

EDGE_M = 0.15
"""A line this near the floor's edge is that edge."""
LEAST_STRAY_M = 1.0
MOST_NAMED = 8


@dataclass(frozen=True)
class FloorDrawing:
    """A drawing from which floor was taken."""

    name: str
    drawing: Drawing
    floor_marks: Sequence[Mark]
    in_metres: Callable[[Any], Any]

    def shapes(self, marks: Sequence[Mark]) -> Any:
        return self.in_metres(np.array([mark.shape for mark in marks], object))


def _swallowed(one: FloorDrawing) -> list[Mark]:
    """Polygons within another add no floor, so they were drawn for something else."""
    marks = [mark for mark in one.floor_marks if mark.shape.geom_type == "Polygon"]
    if len(marks) < 2:
        return []
    shapes = shapely.make_valid(one.shapes(marks))
    outer, inner = shapely.STRtree(shapes).query(shapes, "contains")
    smaller = shapely.area(shapes[inner]) < 0.99 * shapely.area(shapes[outer])
    return [marks[index] for index in np.unique(inner[smaller])]


def _walked_through(one: FloorDrawing, floor: Any, used: Collection[int]) -> Iterator[str]:
    swallowed, own = set(map(id, _swallowed(one))), set(map(id, one.floor_marks))
    idle = [
        mark
        for mark in one.drawing.marks
        if id(mark) in swallowed or id(mark) not in own
        if id(mark) not in used and not mark.hidden and not areas.is_marker(mark)
        if mark.shape.length > 0 and np.isfinite(mark.shape.length)
    ]
    shapely.prepare(inner := floor.buffer(-EDGE_M))
    lines = [s.boundary if s.geom_type == "Polygon" else s for s in one.shapes(idle)]
    found = [(mark, s) for mark, s in zip(idle, lines, strict=True) if inner.intersects(s)]
    if found:
        layers = list(dict.fromkeys(mark.layers[0][:60] for mark, _ in found if mark.layers))
        on = f" on {', '.join(layers[:MOST_NAMED])}" if layers else ""
        x, y = found[0][1].centroid.coords[0]
        yield (
            f"people walk through {len(found)} shape(s){on} in {one.name}, the first at "
            f"({x:z.0f}, {y:z.0f}) m; list any that are solid under obstacles"
        )


def omissions(one: FloorDrawing, floor: Any, used: Collection[int]) -> Iterator[str]:
    """`used` has the id of each mark that became an obstacle, a place, an entrance or a zone."""
    yield from _walked_through(one, floor, used)
    strays = areas.outlined(list(one.shapes(one.floor_marks)))[2]
    if strays and (longest := max(strays, key=shapely.length)).length > LEAST_STRAY_M:
        x, y = longest.coords[0]
        yield (
            f"{len(strays)} line(s) of the floor in {one.name} enclose no ground; "
            f"if they should, mend the gap at ({x:z.2f}, {y:z.2f}) m"
        )
    if unread := ", ".join(one.drawing.unread[:MOST_NAMED]):
        yield f"{one.name} has {unread}, which is not read; bind or explode it into lines"
