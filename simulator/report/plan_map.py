"""The site from above, with what was planned on it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from simulator.planning.plan import Plan, ZonePlan
from simulator.scenario.drawings import parts_of

INK, BLUE, RED, PURPLE = "#1d2329", "#1f6fb2", "#d0202a", "#8e24aa"
AREAS: dict[str, dict[str, Any]] = {
    "floor": {"facecolor": "#f0f1f2", "edgecolor": "#7b848c", "lw": 0.8},
    "entrance": {"facecolor": "#2fb45766", "lw": 0},
    "stop or exit": {"facecolor": "none", "edgecolor": "#7b848c", "ls": ":", "lw": 1},
    "seen by a camera": {"facecolor": f"{BLUE}30", "edgecolor": f"{BLUE}80", "lw": 0.5},
    "hidden if obstacles are tall": {"facecolor": "#1d232970", "lw": 0},
    "blind spot": {"facecolor": RED, "lw": 0},
    "queue out of sight": {"facecolor": "#e08a1e80", "edgecolor": "#a85f00", "hatch": "///"},
    "zone": {"facecolor": "none", "edgecolor": INK, "lw": 1.1},
}
LINES: dict[str, dict[str, Any]] = {
    "way": {"color": "#7b848c", "lw": 0.7, "ls": "--"},
    "signal's stop line": {"color": RED, "lw": 2.5, "zorder": 3},
    "narrowest throat": {"color": PURPLE, "lw": 5.5},
}
LABEL = {"boxstyle": "round,pad=0.15", "facecolor": "#ffffffcc", "lw": 0}


class _Sheet:
    """One drawing, whose key lists only what is on it."""

    def __init__(self, bounds: Sequence[float]) -> None:
        left, bottom, right, top = bounds
        margin_m = 1 + 0.03 * max(right - left, top - bottom)
        self._frame = shapely.box(*bounds).buffer(margin_m, join_style="mitre")
        left, bottom, right, top = self._frame.bounds
        height_in = float(np.clip(9.7 * (top - bottom) / (right - left), 1.0, 8))
        self.figure = Figure(figsize=(10.5, height_in + 1.3), layout="constrained")
        self.axes = self.figure.subplots()
        self.axes.set(aspect="equal", xlim=(left, right), ylim=(bottom, top))
        self.axes.set(xlabel="x, metres", ylabel="y, metres")
        self.key: dict[str, Any] = {}

    def fill(self, kind: str, shape: Any) -> None:
        for part in parts_of(shapely.orient_polygons(shape)):
            if part.area and part.intersects(self._frame):
                rings = (Path(np.array(r.coords), closed=True) for r in shapely.get_rings(part))
                self.axes.add_patch(PathPatch(Path.make_compound_path(*rings), **AREAS[kind]))
                self.key[kind] = Patch(**AREAS[kind])

    def line(self, kind: str, points: Any) -> None:
        if shapely.LineString(points).intersects(self._frame):
            self.axes.plot(*np.transpose(points), solid_capstyle="butt", **LINES[kind])
            self.key[kind] = Line2D([], [], **LINES[kind])

    def label(self, text: str, at: Sequence[float], colour: str = INK, **keys: Any) -> None:
        if self._frame.contains(shapely.Point(at)):
            keys = {"ha": "center", "va": "center", "size": 8, "zorder": 5, "bbox": LABEL, **keys}
            self.axes.text(at[0], at[1], text, color=colour, **keys)

    def finished(self) -> Figure:
        self.figure.legend(
            self.key.values(),
            self.key,
            loc="outside lower center",
            ncols=6,
            frameon=False,
            fontsize=8,
        )
        return self.figure


def _cameras(sheet: _Sheet, zone: ZonePlan, *, named: bool) -> None:
    for camera in zone.placed.cameras:
        (x, y), heading = camera.at, math.radians(camera.heading_deg)
        dx, dy = 2 * math.cos(heading), 2 * math.sin(heading)
        sheet.axes.plot([x, x + dx], [y, y + dy], color=BLUE, lw=1.4)
        dot = sheet.axes.plot(x, y, "o", color=BLUE, ms=5 if named else 3.5, zorder=4)
        sheet.key["camera, and where it looks"] = dot[0]
        if named:
            sheet.label(camera.id, (x + 1.4 * dx, y + 1.4 * dy), BLUE)


def plan_map(plan: Plan, only: ZonePlan | None = None) -> Figure:
    """The whole site, or one zone with its cameras named."""
    scenario, zones = plan.scenario, [only] if only else plan.zones
    feet = shapely.points([camera.at for zone in zones for camera in zone.placed.cameras])
    sheet = _Sheet(shapely.total_bounds([only.placed.outline if only else scenario.floor, *feet]))
    sheet.fill("floor", scenario.floor)
    for entrance in scenario.file.entrances:
        sheet.fill("entrance", entrance.shape.intersection(scenario.floor))
    for place in scenario.file.places:
        sheet.fill("stop or exit", place.shape)
    for zone in zones:
        for part in zone.coverage.seen:
            sheet.fill("seen by a camera", part)
        sheet.fill("hidden if obstacles are tall", zone.coverage.behind_solids)
        sheet.fill("blind spot", zone.coverage.blind)
        sheet.fill("zone", zone.placed.outline)
    for number, queue in enumerate(plan.queues.unseen, 1):
        sheet.fill("queue out of sight", queue.ground)
        sheet.label(f"Q{number}", queue.ground.point_on_surface().coords[0], "#a85f00")
    for way in plan.ways:
        sheet.line("way", way.points)
    for signal in scenario.heads:
        sheet.line("signal's stop line", np.reshape(signal.line, (2, 2)))
    for throat in plan.throats[:1]:
        sheet.line("narrowest throat", throat.line.coords)
        end = max(throat.line.coords, key=lambda point: point[::-1])
        sheet.label(f"{throat.width_m:.1f} m", end, PURPLE, ha="left", va="bottom")
    for zone in zones:
        _cameras(sheet, zone, named=only is not None)
        if only is None:
            sheet.label(zone.placed.id, zone.placed.outline.point_on_surface().coords[0])
    return sheet.finished()
