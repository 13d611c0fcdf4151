"""Reads the parts of a large picture again, enlarged, in which heads are otherwise too small."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Bools, Floats, Image
from edge.sensing.ground import Ground, lattice
from edge.sensing.model import Model
from edge.sensing.resolution import LEAST_ZOOM, ZOOMS, fitted_pixels, most_zoom
from edge.sensing.standardise import resized, working_size
from edge.sensing.zone_cells import regridded

WANTED_PIXELS_PER_M = 24
"""The count begins to fall at about 20."""
MARGIN_PX = 32
"""Around a tile, so that the model sees the heads on its edge whole."""
CELL_PX = 8


@dataclass(frozen=True)
class _Tile:
    rows: slice
    columns: slice
    """Of the whole picture's cells, with the margin."""
    zoom: float
    wanted: Bools
    """Those of its cells that it stands for."""


def _spans(wanted: ArrayLike, most: int) -> list[tuple[int, int]]:
    """Even pieces, of at most `most`, from the first wanted entry to the last."""
    first, last = np.flatnonzero(wanted)[[0, -1]]
    cuts = (
        np.linspace(first, last + 1, math.ceil((last + 1 - first) / most) + 1).round().astype(int)
    )
    return list(itertools.pairwise(cuts.tolist()))


def _widened(span: tuple[int, int], margin: int, least: int, limit: int) -> slice:
    length = min(limit, max(least, span[1] - span[0] + 2 * margin))
    start = min(max(0, (span[0] + span[1] - length) // 2), limit - length)
    return slice(start, start + length)


def _cut(wanted: Bools, zoom: float, model: Model) -> list[_Tile]:
    cell_px, metadata = CELL_PX * zoom, model.metadata
    margin = math.ceil(MARGIN_PX / cell_px)
    widest, tallest = (max(1, int(side / cell_px) - 2 * margin) for side in metadata.input_size)
    least_columns, least_rows = (math.ceil(side / cell_px) for side in metadata.least_input_size)
    tiles = []
    for top, bottom in _spans(wanted.any(axis=1), tallest) if wanted.any() else ():
        across = wanted[top:bottom].any(axis=0)
        for left, right in _spans(across, widest) if across.any() else ():
            own = np.zeros_like(wanted)
            own[top:bottom, left:right] = wanted[top:bottom, left:right]
            if own.any():
                rows = _widened((top, bottom), margin, least_rows, wanted.shape[0])
                columns = _widened((left, right), margin, least_columns, wanted.shape[1])
                tiles.append(_Tile(rows, columns, zoom, own[rows, columns]))
    return tiles


class Tiling:
    """The tiles of one camera at one picture size. Most cameras need none."""

    def __init__(self, ground: Ground, size: tuple[int, int], model: Model) -> None:
        self._model, self.tiles = model, list[_Tile]()
        if (most := most_zoom(size, model.metadata)) == 1:
            return
        cell_px = CELL_PX * math.sqrt(math.prod(size) / fitted_pixels(size, model.metadata))
        columns, rows = (max(1, round(side / cell_px)) for side in size)
        self._shape = rows, columns
        fitted_per_m = ground.pixels_per_m(ground.standing_at(lattice(columns, rows))) / most
        left = (ground.shares(self._shape) > 0) & (fitted_per_m < WANTED_PIXELS_PER_M)
        zooms = [zoom for zoom in ZOOMS if zoom * LEAST_ZOOM <= most] + [most]
        for zoom in zooms:
            wanted = left & ((zoom * fitted_per_m >= WANTED_PIXELS_PER_M) | (zoom == most))
            self.tiles += _cut(wanted, zoom, model)
            left &= ~wanted

    def density_map(self, picture: Image, fitted: Image) -> Floats:
        """People in each cell of the picture. With tiles, the cells are finer."""
        whole = self._model.density_map(fitted)
        if not self.tiles:
            return whole
        fine = math.ceil(max(tile.zoom for tile in self.tiles))
        density = _resampled(whole, (fine * self._shape[0], fine * self._shape[1]))
        height_px, width_px = np.divide(picture.shape[:2], self._shape)
        for tile in self.tiles:
            rows, columns = tile.rows, tile.columns
            crop = picture[_scaled(rows, height_px), _scaled(columns, width_px)]
            pixels = round(tile.wanted.size * (CELL_PX * tile.zoom) ** 2)
            size = working_size(crop, (pixels, pixels), self._model.metadata.input_multiple)
            # An adaptation was fitted to the whole picture, and does not hold for a tile.
            counted = self._model.unadapted(resized(crop, size))
            part = density[_scaled(rows, fine), _scaled(columns, fine)]
            wanted = tile.wanted.repeat(fine, axis=0).repeat(fine, axis=1)
            part[wanted] = _resampled(counted, part.shape)[wanted]
        return density


def _scaled(cells: slice, factor: float) -> slice:
    return slice(round(cells.start * factor), round(cells.stop * factor))


def _resampled(density: Floats, shape: tuple[int, ...]) -> Floats:
    """On another grid, with exactly the same total."""
    cells = regridded(density, shape)
    return np.asarray(cells * (density.sum() / max(float(cells.sum()), 1e-9)), np.float32)
