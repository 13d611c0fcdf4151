"""The bands of ground beside a zone's lines, and the flux of people through them.

Whoever crosses a line also crosses its band. So each weighted point in a band counts as the share
of the band that it covers in a second, and nobody has to be told apart or followed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edge.crowd.boundary import Region, left_of
from edge.crowd.measures import Array, People

BAND_M = 1.5
"""To each side of a line, as far as the zone reaches."""
EDGE_BAND_M = 1.0
"""Within an outline. It is shallower, since whoever cuts a corner misses part of the band."""
FADE_SHARE = 0.5
"""A band fades out over this share of its depth, so that it does not beat with the map's cells."""
LEAST_DEPTH_M = 0.5
REACH_M = 8.0
MOST_OFFSET_M = 3.0
"""A line that is further from the ground in view is not counted."""
MOST_HIDDEN = 0.1
"""The share of a line that may be out of view before its count is no longer given."""
SPILL_M = 0.5
"""A cell that the outline cuts may have its middle this far outside."""
STRIP_M = 1.0
"""About the width of a lane in two-way flow."""
MOST_STRIPS = 400
STRIDING_M_S = 0.4
"""From this speed a velocity tells where someone is going. Sway and noise stay below it."""
LEAST_COSINE = 0.7
"""A path that meets a line more flatly may be that of someone who walks along it."""
_STEP_M = 0.05

Ends = tuple[tuple[float, float], tuple[float, float]]
InView = Callable[[Array], Array]
"""For points on the ground (the last axis is x, y), whether a camera would see a head there."""


@dataclass(frozen=True)
class Flux:
    """People a second through each strip. A strip is about a metre of one line."""

    inward: Array
    outward: Array
    """Both of people who plainly walk across."""
    drift: Array
    """Of all others, inward less outward."""
    to_and_fro: Array
    """Of those others, inward plus outward."""
    per_m: Array
    """Those others, for each metre of the band's depth."""


def inward_ends(region: Region, ends: Array) -> Array:
    """Ordered so that the side on which the zone reaches further is to the left."""
    along = ends[1] - ends[0]
    extent_m = float(np.hypot(*np.ptp(np.vstack([region.corners, ends]), axis=0)))
    starts = ends[0] + np.linspace(0.1, 0.9, 5)[:, None, None] * along
    steps = np.linspace(0, extent_m, 400)[1:, None] * left_of(along) / np.hypot(*along)
    reach = []
    for side in (steps, -steps):
        inside = region.contains(starts + side)
        # Only the first stretch counts, since a bent zone may come back into line further on.
        first = np.cumsum(np.diff(inside.astype(int), prepend=0) == 1, axis=1) == 1
        soon = np.argmax(inside, axis=1)[:, None] * extent_m / 400 <= MOST_OFFSET_M
        reach.append(int((inside & first & soon).sum()))
    return ends[::-1] if reach[1] > 1.02 * reach[0] else ends


class Bands:
    """The bands of `lines`, or with none, of each edge of the region."""

    def __init__(self, region: Region, lines: Sequence[Ends] = ()) -> None:
        self._region, self._doors = region, bool(lines)
        self._band_m = BAND_M if lines else EDGE_BAND_M
        drawn = [inward_ends(region, np.array(line, float)) for line in lines]
        ends = np.array(drawn) if lines else region.edges()
        self._start, self._length = ends[:, 0], np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        self._along = (ends[:, 1] - ends[:, 0]) / self._length[:, None]
        self._inward = left_of(self._along)
        strip_m = max(STRIP_M, self._length.sum() / MOST_STRIPS)
        self._strips = np.maximum(1, np.round(self._length / strip_m)).astype(int)
        self._first = np.cumsum(self._strips) - self._strips
        self.line_of = np.repeat(np.arange(len(ends)), self._strips)
        """For each strip, the number of its line."""
        near, far = self._depths(None)
        self._open = far - near >= LEAST_DEPTH_M
        self.watched = False
        """Whether all the lines can be counted."""
        self.see(None)

    def see(self, in_view: InView | None) -> None:
        """Moves each band to the nearest ground that is in view."""
        self._near, self._far = self._depths(in_view)
        self._usable = self._far - self._near >= LEAST_DEPTH_M
        width_m = (self._length / self._strips)[self.line_of]
        hidden_m = np.bincount(self.line_of, width_m * (self._open & ~self._usable))
        if self._doors:
            banded = np.bincount(self.line_of, self._usable) > 0
            self.watched = bool((banded & (hidden_m <= MOST_HIDDEN * self._length)).all())
        else:
            hidden = hidden_m > np.maximum(STRIP_M, MOST_HIDDEN * self._length)
            self.watched = bool(self._usable.any() and not hidden.any())

    def flux(self, people: People, step_s: float) -> Flux:
        """`people` all have a velocity, and stand for the last `step_s`."""
        if not len(people.weight):
            return Flux(*np.zeros((5, len(self.line_of))))
        x, y = people.position.T[:, :, None] - self._start.T[:, None]
        along, across = (x * to[:, 0] + y * to[:, 1] for to in (self._along, self._inward))
        beyond = along - along.clip(0, self._length)
        distance = np.hypot(beyond, across)
        who, line = np.nonzero(distance < REACH_M)
        nearest = distance[who, line] <= distance.min(axis=1)[who]
        along, across, beyond = along[who, line], across[who, line], beyond[who, line]
        vx, vy = people.velocity[:, 0][who], people.velocity[:, 1][who]
        v_along, v_in = (
            vx * to[:, 0][line] + vy * to[:, 1][line] for to in (self._along, self._inward)
        )
        # A walker's band lies along the path. That of anyone slower lies square to the line.
        speed, length = np.hypot(v_along, v_in), self._length[line]
        striding = speed >= STRIDING_M_S
        cosine = np.where(striding, np.abs(v_in) / np.maximum(speed, 1e-9), 1.0).clip(1e-6)
        pace = v_in / cosine
        meets = along - across * np.where(striding, v_along / np.where(v_in, v_in, 1e-9), 0.0)
        number = ((meets / length).clip(0, 1 - 1e-9) * self._strips[line]).astype(int)
        strip, hits = self._first[line] + number, (meets >= 0) & (meets < length)
        way_m = across / cosine
        # A slow crowd closes in on a door from all sides. Both sides share the middle strip, so
        # that those who shuffle past cancel out.
        beside = self._doors & ~striding & ~hits & nearest & (self._near[strip] > -SPILL_M)
        radius = np.hypot(beyond, across).clip(1e-6)
        way_m = np.where(beside, radius, way_m)
        pace = np.where(beside, (v_along * beyond + v_in * across) / radius, pace)
        strip = np.where(beside, self._first[line] + self._strips[line] // 2, strip)
        share = self._share_per_m(way_m, strip, cosine, np.where(striding, speed * step_s, 0.0))
        per_m = people.weight[who] * share * (hits | beside)
        plain = striding & (cosine >= LEAST_COSINE)
        flow = per_m * pace
        walked, rest = flow * plain, flow * ~plain
        parts = (walked.clip(0), -walked.clip(None, 0), rest, np.abs(rest), per_m * ~plain)
        return Flux(*(np.bincount(strip, part, len(self.line_of)) for part in parts))

    def _share_per_m(self, way_m: Array, strip: Array, cosine: Array, step_m: Array) -> Array:
        """The band's weight at `way_m` from the line. Along any path across, it sums to 1."""
        # In a band a whole number of steps deep, a walker is met equally often whenever they come.
        steps = np.maximum(1, np.round(self._band_m / step_m.clip(1e-9)))
        depth = np.where(step_m > 0, steps * step_m, self._band_m)
        near, far = self._near[strip] / cosine, self._far[strip] / cosine
        low = np.maximum(near, np.minimum(0, far) - depth)
        high = np.minimum(far, np.maximum(0, near) + depth)
        fade_m = FADE_SHARE * self._band_m
        rise = np.where(low > near, (way_m - low) / fade_m + 0.5, way_m > near - SPILL_M)
        fall = np.where(high < far, (high - way_m) / fade_m + 0.5, way_m < far + SPILL_M)
        share = np.minimum(rise, fall).clip(0, 1) / (high - low).clip(1e-6)
        return np.asarray(share * self._usable[strip])

    def _depths(self, in_view: InView | None) -> tuple[Array, Array]:
        """For each strip, how far inward the nearest stretch of watched ground begins and ends."""
        line = self.line_of
        share = (np.arange(len(line)) - self._first[line] + 0.5) / self._strips[line]
        middles = self._start[line] + self._along[line] * (share * self._length[line])[:, None]
        across = np.arange(-REACH_M, REACH_M, _STEP_M) + _STEP_M / 2
        points = middles[:, None] + across[:, None] * self._inward[line][:, None]
        watched = self._region.contains(points)
        if in_view is not None:
            watched &= in_view(points)
        offset = np.where(watched, np.abs(across - _STEP_M / 4), np.inf)
        stretch = np.cumsum(~watched, axis=1)
        nearest = np.take_along_axis(stretch, offset.argmin(axis=1)[:, None], axis=1)
        watched &= (stretch == nearest) & (offset.min(axis=1) <= MOST_OFFSET_M)[:, None]
        near = across[watched.argmax(axis=1)] - _STEP_M / 2
        return near, near + _STEP_M * watched.sum(axis=1)
