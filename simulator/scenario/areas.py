"""Which of a drawing's layers make a shape, and the ground that their lines enclose."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from edge.files.toml import suggestion
from simulator.scenario.drawings import Drawing, Mark, parts_of

MOST_GAP_M = 0.05
"""Ends of lines that are this close were meant to meet."""
FENCE_M = 0.1
"""The thickness of a wall that is drawn as one line."""
LEAST_LINE_M = 0.2
"""A shorter line that encloses nothing is a slip of the mouse."""
_FLOOR = re.compile(r"(?<!non.)(?<!non)(?<!not.)(?<!un)walkable|walkway|floor|footpath", re.I)
_SOLID = re.compile(
    r"obstacle|(non.?|not.|un)walkable|(?<![a-z])(column|pillar|wall|fence|barrier)s?(?![a-z])",
    re.I,
)
_MARKED = re.compile(r"(?<![a-z])(entrance|exit|zone)s?(?![a-z])", re.I)


class Role(Enum):
    """What a shape is wanted for, which decides the layers that are taken if none is named."""

    FLOOR = auto()
    OBSTACLE = auto()
    OTHER = auto()


def is_marker(mark: Mark) -> bool:
    """Whether its layer is named for an entrance, an exit or a zone."""
    return any(map(_MARKED.search, mark.layers))


def _on(marks: Sequence[Mark], pattern: re.Pattern[str]) -> list[Mark]:
    return [mark for mark in marks if any(map(pattern.search, mark.layers))]


def _without(marks: Sequence[Mark], others: Sequence[Mark]) -> list[Mark]:
    taken = set(map(id, others))
    return [mark for mark in marks if id(mark) not in taken]


def _names(marks: Sequence[Mark]) -> list[str]:
    return list(dict.fromkeys(layer[:60] for mark in marks for layer in mark.layers))


def chosen(drawing: Drawing, layers: Sequence[str], role: Role) -> tuple[list[Mark], list[Mark]]:
    """The marks that make the shape, and those of the obstacles that are cut out of it."""
    shown = [mark for mark in drawing.marks if not mark.hidden]
    floor = _on(shown, _FLOOR)
    solid = _without(_on(shown, _SOLID), _without(floor, _on(floor, re.compile("obstacle", re.I))))
    if layers:
        own, names = [], _names(drawing.marks)
        for layer in layers:
            found = _on(drawing.marks, re.compile(rf"^{re.escape(layer.strip())}$", re.I))
            if not found:
                hint = suggestion(layer, names) if names else "it has no layers"
                raise ValueError(f"has nothing on a layer {layer[:60]}; {hint}")
            own += found
    elif role is Role.FLOOR:
        plain = _without(shown, solid)
        own = _without(floor, solid) or _without(plain, _on(plain, _MARKED)) or plain or shown
    else:
        own = solid if role is Role.OBSTACLE and solid else shown
    is_guess = not layers and not (floor if role is Role.FLOOR else role is Role.OBSTACLE and solid)
    if drawing.is_cad and is_guess and len(_names(shown)) > 1:
        listed = ", ".join(_names(shown)[:20])
        raise ValueError(f'has the layers {listed}; write {{ file = "...", layer = "..." }}')
    return own, _without(solid, own) if role is Role.FLOOR else []


def _joined(lines: list[Any]) -> Any:
    """The lines, with ends that nearly meet an end or a side brought to it."""
    paths = [shapely.get_coordinates(line) for line in lines]
    ends = np.array([path[[0, -1]] for path in paths]).reshape(-1, 2)
    pairs = KDTree(ends).query_pairs(MOST_GAP_M, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(ends), len(ends)))
    groups = csgraph.connected_components(links, directed=False)[1]
    met = ends[np.unique(groups, return_index=True)[1][groups]].reshape(-1, 2, 2)
    alone = (np.bincount(groups)[groups] == 1).reshape(-1, 2)
    for path, both, free in zip(paths, met, alone, strict=True):
        path[[0, -1]] = both
        for end, before in np.array([(0, 1), (-1, -2)])[free]:
            step = path[end] - path[before]
            path[end] += MOST_GAP_M * step / np.hypot(*step)
    return shapely.union_all([shapely.LineString(path) for path in paths])


def _mended(polygon: Any) -> Any:
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _nested(rings: list[Any]) -> Any:
    """A ring within another is a hole, and one within a hole is an island."""
    tree = shapely.STRtree(rings)
    outer, inner = tree.query(shapely.buffer(rings, MOST_GAP_M / 2, join_style="mitre"), "contains")
    within = set(zip(outer.tolist(), inner.tolist(), strict=True))
    copies = {a for a, b in within if a > b and (b, a) in within}  # as a hatch and its outline
    holes = [b for a, b in within if a not in copies and (b, a) not in within]
    depths, ground = np.bincount(holes, minlength=len(rings)), shapely.Polygon()
    for depth in range(depths.max() + 1):
        level = shapely.union_all(np.array(rings)[depths == depth])
        ground = ground.difference(level) if depth % 2 else ground.union(level)
    return ground


def _pieces(shapes: Sequence[Any]) -> tuple[list[Any], list[Any], list[Any]]:
    """The polygons, the rings that lines make, and the lines that make none."""
    polygons = [_mended(shape) for shape in shapes if shape.geom_type == "Polygon"]
    lines = [shapely.remove_repeated_points(s) for s in shapes if s.geom_type == "LineString"]
    lines = [line for line in lines if line.length > 1e-4]
    is_ring = [line.is_closed and len(line.coords) > 3 for line in lines]
    rings = [
        _mended(shapely.Polygon(one)) for one, ring in zip(lines, is_ring, strict=True) if ring
    ]
    loose = []
    if opened := [line for line, ring in zip(lines, is_ring, strict=True) if not ring]:
        faces, cuts, dangles, _ = shapely.polygonize_full(parts_of(_joined(opened)))
        rings += [shapely.Polygon(face.exterior) for face in parts_of(faces)]
        left = shapely.line_merge(shapely.MultiLineString(parts_of(cuts) + parts_of(dangles)))
        loose = [line for line in parts_of(left) if line.length >= LEAST_LINE_M]
    return polygons, [ring for ring in rings if ring.area > 1e-4], loose


def enclosed(shapes: Sequence[Any]) -> tuple[Any, list[Any]]:
    """The ground that polygons and lines in metres enclose, and the lines that enclose none."""
    polygons, rings, loose = _pieces(shapes)
    return shapely.union_all([*polygons, _nested(rings)] if rings else polygons), loose


def fenced(lines: Sequence[Any]) -> Any:
    return shapely.union_all([line.buffer(FENCE_M / 2, cap_style="square") for line in lines])


def solid_ground(shapes: Sequence[Any]) -> Any:
    """A line that encloses nothing is a fence."""
    ground, loose = enclosed(shapes)
    return ground.union(fenced(loose))


def outlined(shapes: Sequence[Any]) -> tuple[Any, list[Any], list[Any]]:
    """The ground with any bays that lines add to its edge, the loose lines, and those outside."""
    ground, loose = enclosed(shapes)

    def outside() -> list[Any]:
        near = ground.buffer(2 * MOST_GAP_M)
        return [line for line in loose if not near.contains(line)]

    if (strays := outside()) and not ground.is_empty:
        filled = shapely.union_all([shapely.Polygon(part.exterior) for part in parts_of(ground)])
        faces = shapely.polygonize(parts_of(_joined(strays).union(filled.boundary)))
        bays = [one for one in parts_of(faces) if not filled.intersects(one.point_on_surface())]
        if bays:  # the buffer closes the hairline that rounding leaves on a slanting edge
            ground = ground.union(shapely.union_all(bays).buffer(1e-4, join_style="mitre"))
    return ground, loose, outside()


def _blocks(solids: Sequence[Any], inner: Any) -> Any:
    """A wall that is drawn as one line around the floor encloses it, and does not fill it."""
    polygons, rings, loose = _pieces(solids)
    blocks, half_m2 = _nested(rings) if rings else shapely.Polygon(), inner.area / 2
    if blocks.intersection(inner).area > half_m2 and shapely.union_all(rings).contains(inner):
        loose += [ring.boundary for ring in rings]
        blocks = shapely.union_all([r for r in rings if r.area < half_m2 or inner.contains(r)])
    parts = [p.boundary.buffer(FENCE_M / 2) if p.contains(inner) else p for p in polygons]
    return shapely.union_all([*parts, blocks, fenced(loose)])


def open_ground(shapes: Sequence[Any], solids: Sequence[Any]) -> Any:
    """Raises ValueError for an outline with a gap. Other loose lines within it are fences."""
    ground, loose, outside = outlined(shapes)
    if sum(line.length for line in outside) > max(1.0, 0.25 * ground.length):
        x, y = max(outside, key=lambda line: line.length).coords[0]
        raise ValueError(f"has an outline that is not closed; mend the gap at ({x:.2f}, {y:.2f}) m")
    inner = ground.buffer(-2 * MOST_GAP_M)
    ground = ground.difference(fenced([line for line in loose if inner.intersects(line)]))
    return ground.difference(_blocks(solids, inner))
