"""Lays a picture, and the density map over it, on the zone's ground."""

import math
from functools import cached_property

import cv2
import numpy as np

from edge.arrays import Bools, Floats
from edge.crowd import polygons
from edge.crowd.measures import Grid
from edge.errors import CrowdlightError
from edge.sensing.resolution import pixels_read
from edge.sensing.zone_ground import CELL_M, Window, ZoneGround
from edge.site import perspective
from edge.site.camera import LEAST_CLEARANCE_M, MOST_AREA_M2, MOST_HEIGHT_M, Calibration
from edge.site.lens import Lens

LEAST_SHARE_IN_VIEW = 0.2
LEAST_PIXELS_PER_M = 20
"""A head is then under 4 pixels wide."""
FEWEST_PIXELS_PER_M = 14
"""Across the line of sight. A head is then under 3 pixels wide, and the count gives way."""
FEWEST_SHARED_PIXELS_PER_M = 17
"""Where several cameras share a zone, each leaves coarser ground than this to the others."""
LEAST_PART_M2 = 2.0
MOST_MISSED = 0.1
"""The share of a lone camera's outline that it may miss, and still show that the zone has room."""
_SAMPLES = 240
"""A side, for measuring areas."""
_SHAPE_TOLERANCE = 0.03


def lattice(columns: int, rows: int) -> Floats:
    """The middles of a grid's cells, from 0 to 1."""
    across, down = ((np.arange(count) + 0.5) / count for count in (columns, rows))
    return np.stack(np.meshgrid(across, down), axis=-1)


def _is_shown(places: Floats) -> Bools:
    return np.asarray(((places >= 0) & (places <= 1)).all(axis=-1))


class Ground:
    """Places in the picture are given from 0 to 1, so that its resolution does not matter.

    The model marks heads, and a head's ray meets the floor well beyond its owner's feet. So
    people are placed where the ray passes head height. Without a calibration the view is taken
    to be from straight above, at the scale that gives `area_m2`.

    A camera that watches `part_of` a zone has only the ground on which heads are large enough.
    `pixels` is how many the picture has at the finest scale that the model reads it at.
    """

    def __init__(
        self,
        view: Calibration,
        size: tuple[int, int],
        part_of: ZoneGround | None = None,
        pixels: float | None = None,
    ) -> None:
        self._view, self.part_of = view, part_of
        self.pixels = pixels or pixels_read(size)
        self.out_of_picture = self.too_coarse = 0.0
        """The shares of the outline in which neither heads nor feet would be in the picture, and
        in which a head would have too few pixels."""
        self.marked_size = view.image_size or size
        """Of the picture that the site file's pixels refer to."""
        self._check_picture(size)
        self.mount: perspective.Mount | None = None
        self.lens = Lens()
        """`to_floor` and `to_heads` hold for places that it has straightened."""
        from_unit = np.diag([*self.marked_size, 1.0])
        if view.image_points is None or view.ground_points is None:
            corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * self.marked_size
            shape = np.array(view.image_outline or corners)
            assert view.area_m2 is not None
            scale = math.sqrt(view.area_m2 / polygons.area(shape))
            self.to_floor = self.to_heads = np.diag([scale, scale, 1]) @ from_unit
            self.outline, self.area_m2, self.share_in_view = shape * scale, view.area_m2, 1.0
            self._extent = self.outline
            per_m = self.pixels_per_m(self.outline[:1])[0]
            self.too_coarse = float(per_m < FEWEST_PIXELS_PER_M)
            return
        fit = perspective.fit(view.image_points, view.ground_points, view.image_size)
        self.lens = fit.lens
        self.mount = perspective.mount(fit, self.marked_size, view.height_m)
        if self.mount.height_m < view.head_height_m + LEAST_CLEARANCE_M:
            raise CrowdlightError(
                f"the calibration puts the camera {self.mount.height_m:.1f} m up, among the heads; "
                "check the ground points, or give height_m"
            )
        shrink = 1 - view.head_height_m / self.mount.height_m
        lift = np.diag([shrink, shrink, 1])
        lift[:2, 2] = self.mount.foot * (1 - shrink)
        self.to_floor = fit.to_floor @ from_unit
        self.to_heads = lift @ self.to_floor
        marked = np.array(view.ground_points)
        hull = cv2.convexHull((marked - fit.middle).astype("f4"), returnPoints=False).ravel()
        self.outline = np.array(view.outline or marked[hull])
        self._extent = self.outline
        self.area_m2, self.share_in_view = self._area_in_view()
        if self.mount.height_m > MOST_HEIGHT_M or self.area_m2 > MOST_AREA_M2:
            raise CrowdlightError(
                f"the calibration puts the camera {self.mount.height_m:.0f} m above "
                f"{self.area_m2:.0f} m2; give ground_points in metres"
            )

    @cached_property
    def grid(self) -> Grid:
        return Grid.over(self._extent)

    @cached_property
    def window(self) -> Window:
        """The cells around the ground that it counts on."""
        return Window.around(self._extent)

    def missed(self) -> str | None:
        """Why a zone's only camera cannot show that it has room, however good the picture."""
        if self.part_of is not None or self.too_coarse + self.out_of_picture <= MOST_MISSED:
            return None
        causes = (
            (self.too_coarse, f"too few pixels to a head in {self.too_coarse:.0%} of the zone"),
            (self.out_of_picture, f"{self.out_of_picture:.0%} of the zone is outside the picture"),
        )
        return ", and ".join(words for share, words in causes if share >= 0.01)

    def doubts(self) -> list[str]:
        """What an installer should look into."""
        doubts = []
        if self.mount is not None and self.mount.assumed:
            doubts.append(
                f"the points do not tell the camera's height, so {self.mount.height_m:.1f} m is "
                "assumed; measure it and add height_m"
            )
        if self.part_of is not None:
            return doubts
        pixels = self.pixels * self.shares((30, 40)).mean()
        if (per_m := math.sqrt(pixels / self.area_m2)) < LEAST_PIXELS_PER_M:
            doubts.append(
                f"over {self.area_m2:.0f} m2 a metre spans {per_m:.0f} pixels, too few to count "
                "heads; check that the figures are in metres, or watch a smaller zone"
            )
        if missed := self.missed():
            doubts.append(
                f"{missed}, so the zone can never show room; make it smaller, or add a camera"
            )
        elif self.share_in_view < 0.9:
            doubts.append(f"heads are in the picture in only {self.share_in_view:.0%} of the zone")
        return doubts

    def standing_at(self, places: Floats) -> Floats:
        """Where, in metres, people stand whose heads are at these places in the picture."""
        straight = self.lens.straightened(places * self.marked_size) / self.marked_size
        return perspective.mapped(self.to_heads, straight)

    def heads_in_picture(self, metres: Floats) -> Floats:
        """The inverse of `standing_at`."""
        return self._in_picture(self.to_heads, metres)

    def floor_in_picture(self, metres: Floats) -> Floats:
        """The places in the picture that show these points of the floor."""
        return self._in_picture(self.to_floor, metres)

    def in_zone(self, metres: Floats) -> Bools:
        inside = polygons.contains(self.outline, metres)
        for obstacle in self._view.obstacles:
            inside &= ~polygons.contains(obstacle, metres)
        if self.part_of is not None:
            ours = metres[inside]
            sharp = self.pixels_per_m(ours) >= FEWEST_SHARED_PIXELS_PER_M
            inside[inside.copy()] = self.part_of.contains(ours) & sharp
        return inside

    def in_view(self, metres: Floats) -> Bools:
        """Where a person would be counted."""
        return self.in_zone(metres) & _is_shown(self.heads_in_picture(metres))

    def pixels_per_m(self, metres: Floats) -> Floats:
        """Across the line of sight, at head height. NaN behind the camera."""
        step_m, scale = 0.05, math.sqrt(self.pixels / math.prod(self.marked_size))
        here = self.heads_in_picture(metres)
        (a, b), (c, d) = (
            np.moveaxis((self.heads_in_picture(metres + step) - here) * self.marked_size, -1, 0)
            for step in step_m * np.eye(2)
        )
        longest = (np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2  # the top singular value
        return np.asarray(longest * scale / step_m)

    def shares(self, shape: tuple[int, ...]) -> Floats:
        """For each cell of a map over the picture, the share of it in which heads count."""
        rows, columns = shape
        n = 4 if rows * columns < 20_000 else 1  # the cells of a tiled picture are fine already
        inside = self.in_zone(self.standing_at(lattice(n * columns, n * rows)))
        return np.asarray(inside.reshape(rows, n, columns, n).mean(axis=(1, 3)), np.float32)

    def _in_picture(self, to_ground: Floats, metres: Floats) -> Floats:
        straight = perspective.mapped(np.linalg.inv(to_ground), metres)
        return np.asarray(self.lens.bent(straight * self.marked_size) / self.marked_size)

    def _check_picture(self, size: tuple[int, int]) -> None:
        (width, height), marked = self.marked_size, self._view.image_points
        if abs(math.log(size[0] / size[1] * height / width)) > _SHAPE_TOLERANCE:
            raise CrowdlightError(
                f"the picture is {size[0]} x {size[1]}, and image_size has another shape: "
                f"{width} x {height}; calibrate again"
            )
        pixels = np.array(marked or self._view.image_outline or [(0, 0)]) / self.marked_size
        if pixels.min() < -0.05 or pixels.max() > 1.05:
            raise CrowdlightError(
                f"marked points lie outside the {width} x {height} picture; "
                "set image_size to the size that they were marked at"
            )

    def _area_in_view(self) -> tuple[float, float]:
        """The area in which a head would be in the picture, and its share of the zone."""
        low, extent = self.outline.min(axis=0), np.ptp(self.outline, axis=0)
        metres = low + extent * lattice(_SAMPLES, _SAMPLES)
        inside, heads = self.in_zone(metres), _is_shown(self.heads_in_picture(metres))
        seen, samples = inside & heads, max(1, int(inside.sum()))
        share = int(seen.sum()) / samples
        area_m2 = int(seen.sum()) * float(extent.prod()) / _SAMPLES**2
        missed = ~_is_shown(self.floor_in_picture(metres[inside & ~heads]))
        self.out_of_picture = int(missed.sum()) / samples
        coarse = self.pixels_per_m(metres[seen][::13]) < FEWEST_PIXELS_PER_M
        self.too_coarse = share * float(coarse.mean()) if len(coarse) else 0.0
        if self.part_of is not None:
            if area_m2 < LEAST_PART_M2:
                raise CrowdlightError(
                    "the camera sees none of its zone with enough pixels to a head; "
                    "check its ground points, the outlines and its aim"
                )
            margin = extent / _SAMPLES + CELL_M
            self._extent = np.array([metres[seen].min(0) - margin, metres[seen].max(0) + margin])
        elif share < LEAST_SHARE_IN_VIEW:
            raise CrowdlightError(
                f"heads would be in the picture in only {share:.0%} of the zone; "
                "check the outline, the obstacles and the camera's aim"
            )
        return area_m2, share


def head_places(density: Floats) -> tuple[Floats, Floats]:
    """The map's people as weighted points: the centres of mass of its 2 x 2 blocks."""
    rows, columns = density.shape
    layers = np.dstack([density, density[..., None] * lattice(columns, rows)])
    padded = np.pad(layers, ((0, rows % 2), (0, columns % 2), (0, 0)))
    blocks = (
        padded[::2, ::2] + padded[1::2, ::2] + padded[::2, 1::2] + padded[1::2, 1::2]
    ).reshape(-1, 3)
    blocks = blocks[blocks[:, 0] > 1e-3]
    return blocks[:, 1:] / blocks[:, :1], blocks[:, 0]
