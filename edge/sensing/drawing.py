"""Draws on pictures: the density map, the floor and the state, or a calibration's grid."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Floats, Image
from edge.crowd.states import State
from edge.sensing.ground import Ground
from edge.sensing.sensor import FrameAnalysis
from edge.site.camera import Calibration

COLOURS = {
    State.NORMAL: (70, 135, 25),
    State.SEMI_CROWDED: (0, 140, 200),
    State.CROWDED: (40, 40, 200),
    State.UNKNOWN: (95, 95, 95),
}
FULL_HEAT = 0.25
"""People per cell. Below it the scale is fixed, so that an empty path does not glow."""
SEEN_FLOOR, UNEXPLAINED_FLOOR = (60, 220, 60), (255, 0, 255)
MOST_GRID_LINES = 300


def _write(picture: Image, text: str, at: tuple[int, int], scale: float) -> None:
    thickness = max(1, round(1.5 * scale))
    white = (255, 255, 255)
    cv2.putText(picture, text, at, cv2.FONT_HERSHEY_SIMPLEX, scale, white, thickness, cv2.LINE_AA)


def _tinted(picture: Image, cells: Floats, colour: tuple[int, int, int]) -> Image:
    weight = cv2.resize(cells.astype(np.float32), picture.shape[1::-1])
    return cv2.blendLinear(picture, np.full_like(picture, colour), 1 - weight, weight)


def with_maps(picture: Image, sight: FrameAnalysis) -> Image:
    """Floor that is seen is tinted green, and floor that something uncounted hides, magenta."""
    height, width = picture.shape[:2]
    drawn = picture.copy()
    if sight.floor is not None:
        drawn = _tinted(drawn, 0.2 * sight.floor.seen_cells, SEEN_FLOOR)
        drawn = _tinted(drawn, 0.5 * sight.floor.unexplained_cells, UNEXPLAINED_FLOOR)
    if sight.density_map is not None:
        cells = sight.density_map / max(FULL_HEAT, float(sight.density_map.max()))
        heat = np.sqrt(cv2.resize(cells, (width, height), interpolation=cv2.INTER_CUBIC).clip(0, 1))
        colour = cv2.applyColorMap((255 * heat).astype(np.uint8), cv2.COLORMAP_TURBO)
        drawn = cv2.blendLinear(drawn, colour, 1 - 0.75 * heat, 0.75 * heat)
    return drawn


def annotated(picture: Image, sight: FrameAnalysis) -> Image:
    """The maps, under a line that gives the reading."""
    drawn, reading, width = with_maps(picture, sight), sight.reading, picture.shape[1]
    text = f"{reading.state}: {reading.reason}"
    if reading.count is not None:
        text += f" ({reading.count:.0f} people)"
    if reading.floor_seen is not None:
        text += f", floor seen {reading.floor_seen:.0%}"
    scale = min(width / 1000, width / (19 * len(text)))
    cv2.rectangle(drawn, (0, 0), (width, round(44 * scale)), COLOURS[reading.state], -1)
    _write(drawn, text, (round(10 * scale), round(31 * scale)), scale)
    return drawn


def _seen(ground: Ground, size: ArrayLike, start: ArrayLike, end: ArrayLike) -> Floats:
    """A line on the floor, as pixels."""
    line = np.linspace(np.array(start), np.array(end), 201)
    pixels = ground.floor_in_picture(line) * np.array(size)
    return np.asarray(pixels[(np.abs(pixels) < 20 * np.array(size)).all(axis=1)])


def grid_lines(ground: Ground, size: ArrayLike) -> list[Floats]:
    """A one-metre grid over the zone, as lines of pixels."""
    (left, near), (right, far) = np.floor(ground.outline.min(0)), np.ceil(ground.outline.max(0))
    ends = [((x, near), (x, far)) for x in np.arange(left, right + 1)[:MOST_GRID_LINES]]
    ends += [((left, y), (right, y)) for y in np.arange(near, far + 1)[:MOST_GRID_LINES]]
    return [_seen(ground, size, *pair) for pair in ends]


def with_grid(picture: Image, view: Calibration, ground: Ground) -> Image:
    """A one-metre grid, the outline and obstacles on the floor, and where their heads count."""
    size = np.array(picture.shape[1::-1])
    thickness = max(1, round(size.max() / 900))
    counted = cv2.resize(ground.shares((120, 160)), picture.shape[1::-1])
    drawn: Image = (picture * (0.55 + 0.45 * counted[..., None])).astype(np.uint8)

    def draw(lines: list[Floats], colour: tuple[int, int, int], width: int) -> None:
        pixels = [line.round().astype(np.int32) for line in lines if len(line)]
        cv2.polylines(drawn, pixels, False, colour, width, cv2.LINE_AA)

    draw(grid_lines(ground, size), (255, 230, 60), thickness)
    for number, corners in enumerate([ground.outline, *map(np.array, view.obstacles)]):
        edges = zip(corners, np.roll(corners, -1, axis=0), strict=True)
        colour = (50, 50, 240) if number else (60, 220, 60)
        draw([_seen(ground, size, *edge) for edge in edges], colour, 3 * thickness)
    for number, point in enumerate(view.image_points or (), 1):
        x, y = (np.array(point) * size / ground.marked_size).round().astype(int).tolist()
        cv2.circle(drawn, (x, y), 13 * thickness, (160, 0, 200), -1, cv2.LINE_AA)
        _write(drawn, str(number), (x - 6 * thickness, y + 6 * thickness), 0.6 * thickness)
    return drawn
