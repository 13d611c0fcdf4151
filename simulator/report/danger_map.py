"""The map of where the danger was. The runs of one figure share their scales."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from edge.arrays import Floats
from simulator.loop.danger import DangerMap, Squares
from simulator.report.labels import Label, placed_labels
from simulator.scenario.drawings import parts_of
from simulator.scenario.scenario import Scenario

WIDTH_IN, MOST_HEIGHT_IN = 10.5, 9.5
SIDE_IN, TITLE_IN, KEY_IN = 0.42, 0.3, 1.05
"""Round each map, for names; above it; and under all of them."""
MOST_INCHES_PER_M = 0.22
LEAST_SQUARE_IN = 0.04
"""On a large map squares are pooled up to this size, so that one bad spot still shows."""
LEAST_WAIT_PERSON_S = 10
"""On one square metre, from which it is drawn as a queue."""
INK, GREY, FLOOR, QUEUE, SIGNAL = "#1d2329", "#7b848c", "#f3f4f5", "#b9d7ee", "#0b7a5c"
HEAT = LinearSegmentedColormap.from_list("danger", ["#ffe27a", "#f59a23", "#d0202a", "#50001a"])

Bounds = tuple[float, float, float, float]


def _layout(bounds: Bounds, panels: int) -> tuple[int, float]:
    """The columns that give the largest maps, and their inches to a metre."""

    def scale(columns: int) -> float:
        across = WIDTH_IN / columns - 2 * SIDE_IN
        down = MOST_HEIGHT_IN / math.ceil(panels / columns) - 2 * SIDE_IN - TITLE_IN
        return min(across / width_m, max(down, 0.8) / height_m, MOST_INCHES_PER_M)

    width_m, height_m = bounds[2] - bounds[0], bounds[3] - bounds[1]
    columns = max(range(min(panels, 3), 0, -1), key=scale)
    return columns, scale(columns)


def is_coarse(scenario: Scenario, panels: int) -> bool:
    """Whether the map of the whole site cannot show single square metres."""
    return _layout(scenario.floor.bounds, panels)[1] < LEAST_SQUARE_IN


def _pooled(squares: Squares, bounds: Bounds, side_m: int) -> tuple[Floats, Bounds]:
    """The worst square metre in each square of `side_m`, and the left, right, bottom and top."""
    low = np.floor(bounds[:2])
    columns, rows = np.floor((bounds[2:] - low) / side_m).astype(int) + 1
    grid = np.zeros((rows, columns))
    x, y = ((np.reshape(list(squares), (-1, 2)) - low) // side_m).astype(int).T
    shown = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    np.maximum.at(grid, (y[shown], x[shown]), np.fromiter(squares.values(), float)[shown])
    return grid, (low[0], low[0] + columns * side_m, low[1], low[1] + rows * side_m)


def _path(shape: Any) -> Path:
    parts = [part for part in parts_of(shapely.orient_polygons(shape)) if part.area]
    rings = (Path(np.array(ring.coords), closed=True) for ring in shapely.get_rings(parts))
    return Path.make_compound_path(*rings)


class _Panels:
    """Draws the same piece of the site once for each run."""

    def __init__(self, scenario: Scenario, bounds: Bounds, inches_per_m: float) -> None:
        self._scenario, self._bounds, self._inches_per_m = scenario, bounds, inches_per_m
        self._window = shapely.box(*bounds)
        self._floor = scenario.floor.intersection(self._window)
        self._side_m = math.ceil(LEAST_SQUARE_IN / inches_per_m)
        self.zones = {
            zone.id: part
            for zone in scenario.zones
            if (part := zone.outline.intersection(self._window)).area
        }

    def labels(self, frame: Bounds, first: Sequence[str]) -> list[Label]:
        order = sorted(self.zones, key=lambda zone: zone not in first)
        zones = {zone: self.zones[zone] for zone in order}
        return placed_labels(zones, self._floor, frame, self._inches_per_m)

    def draw(self, axes: Any, danger: DangerMap, density: int, heat: ScalarMappable) -> None:
        floor = axes.add_patch(PathPatch(_path(self._floor), fc=FLOOR, lw=0))
        waited, extent = _pooled(danger.waited, self._bounds, self._side_m)
        exposed, _ = _pooled(danger.exposed[density], self._bounds, self._side_m)
        colours = np.zeros((*exposed.shape, 4))
        colours[waited >= LEAST_WAIT_PERSON_S] = to_rgba(QUEUE)
        colours[exposed > 0] = heat.to_rgba(exposed[exposed > 0].clip(1))
        fine = self._side_m == 1
        # On a coarse map a path is no wider than its walls' lines, so the colours go on top.
        image = axes.imshow(
            colours, origin="lower", extent=extent, interpolation="nearest", zorder=1 if fine else 4
        )
        if fine:
            image.set_clip_path(floor)
        for part in self.zones.values():
            edge = PathPatch(_path(part), fc="none", ec=GREY, lw=0.9, ls=":", zorder=2)
            axes.add_patch(edge).set_clip_path(floor)
        for wall in parts_of(self._scenario.floor.boundary.intersection(self._window)):
            axes.plot(*shapely.get_coordinates(wall).T, color=INK, lw=0.9 if fine else 0.5)

    def draw_signals(self, axes: Any) -> None:
        for signal in self._scenario.heads:
            line = shapely.LineString(np.reshape(signal.line, (2, 2))).intersection(self._window)
            points = shapely.get_coordinates(line).T
            axes.plot(*points, color=SIGNAL, lw=2.2 if self._side_m == 1 else 1.2, zorder=3)


def _key(
    figure: Figure, heat: ScalarMappable, density: int, inches_per_m: float, lit: bool
) -> None:
    height_in = figure.get_figheight()
    bar = figure.add_axes((0.05, 0.62 / height_in, 0.36, 0.15 / height_in))
    label = f"person-seconds above {density} people/m², on each m²"
    figure.colorbar(heat, bar, orientation="horizontal", label=label)
    bar.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    bar.xaxis.set_minor_formatter(NullFormatter())
    key: dict[str, Any] = {"people queued": Patch(fc=QUEUE)}
    key |= {"signal's stop line": Line2D([], [], color=SIGNAL, lw=2.2)} if lit else {}
    key |= {"edge of a zone": Line2D([], [], color=GREY, lw=0.9, ls=":")}
    figure.legend(
        key.values(), key, loc="center", bbox_to_anchor=(0.58, 0.55 / height_in), frameon=False
    )
    most_m = 2 / inches_per_m
    unit_m = 10 ** math.floor(math.log10(most_m))
    length_m = max(step * unit_m for step in (1, 2, 5) if step * unit_m <= most_m)
    ruler = figure.add_axes((0.75, 0.68 / height_in, length_m * inches_per_m / WIDTH_IN, 1e-3))
    ruler.spines[["top", "left", "right"]].set_visible(False)
    ruler.set(xlim=(0, length_m), yticks=[])
    ruler.set_xticks([0, length_m], ["0", f"{length_m:,g} m"])


def danger_figure(
    scenario: Scenario,
    maps: Mapping[str, DangerMap],
    density: int,
    *,
    unlit: Sequence[str] = (),
    bounds: Bounds | None = None,
) -> Figure:
    """The whole site, or what lies within `bounds`. Runs named in `unlit` show no signals."""
    left, bottom, right, top = bounds = bounds or scenario.floor.bounds
    columns, inches_per_m = _layout(bounds, len(maps))
    rows, panel_in = math.ceil(len(maps) / columns), (top - bottom) * inches_per_m + 2 * SIDE_IN
    height_in = rows * (panel_in + TITLE_IN) + KEY_IN
    figure, panels = Figure(figsize=(WIDTH_IN, height_in)), _Panels(scenario, bounds, inches_per_m)
    middle, half_m = (left + right) / 2, WIDTH_IN / columns / inches_per_m / 2
    frame = (
        middle - half_m,
        bottom - SIDE_IN / inches_per_m,
        middle + half_m,
        top + SIDE_IN / inches_per_m,
    )
    worst = max((v for one in maps.values() for v in one.exposed[density].values()), default=0)
    heat = ScalarMappable(LogNorm(1, max(10, worst)), HEAT)
    troubled = [zone for one in maps.values() for zone in one.by_zone[density] if zone]
    labels = panels.labels(frame, troubled)
    for number, (name, danger) in enumerate(maps.items()):
        row, column = divmod(number, columns)
        base_in = height_in - (row + 1) * (panel_in + TITLE_IN)
        axes = figure.add_axes(
            (column / columns, base_in / height_in, 1 / columns, panel_in / height_in)
        )
        panels.draw(axes, danger, density, heat)
        if name not in unlit:
            panels.draw_signals(axes)
        for label in labels:
            label.draw(axes)
        axes.set(xlim=frame[::2], ylim=frame[1::2], aspect="auto")
        axes.set_axis_off()
        none = "" if danger.total(density) else f": none above {density}"
        axes.set_title(name + none, pad=2, weight="bold", size=11)
    _key(figure, heat, density, inches_per_m, bool(scenario.heads and maps.keys() - set(unlit)))
    return figure
