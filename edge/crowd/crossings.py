"""Counts the people who cross a zone's entrances and exits, each way, from density and motion."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from edge.crowd.bands import Bands, Ends, Flux, InView
from edge.crowd.boundary import Region
from edge.crowd.measures import LEAST_PEOPLE, Array, People
from edge.crowd.reading import Reading
from edge.crowd.states import State

MOST_GAP_S = 6.0
"""A reading stands for the time since the last one, if that is no longer than this.
The longest `sense_every_s` is 5."""
RATE_WINDOW_S = 20.0
LEAST_RATE_SPAN_S = 4.0
LEAST_FOLLOWED_SHARE = 0.5
DRIFT_MEMORY_S = 20.0
SWAY_M = 0.3
LEAST_DRIFT = 0.5
"""People."""
NOISE_SPREADS = 3.0
ONE_WAY = (0.6, 3.0)
"""The net share of a line's drift, and the people, from which all of it is taken to be real."""


class Line(Protocol):
    """An entrance or exit in the zone's ground coordinates, such as a `[[zones.lines]]` table."""

    @property
    def ends(self) -> Ends: ...

    @property
    def neighbour(self) -> str | None: ...


class _Drift:
    """Holds back each strip's slow and glancing flux until it has clearly gone one way.

    Summed each way as it comes, the sway of a standing crowd would grow without end.
    """

    def __init__(self, line_of: Array) -> None:
        self._line_of = line_of
        self._lately, self._held, self._variance, self._last = np.zeros((4, len(line_of)))
        self._net, self._gross = np.zeros((2, line_of[-1] + 1))

    def released(self, flux: Flux, step_s: float) -> Array:
        kept, moved = math.exp(-step_s / DRIFT_MEMORY_S), flux.drift * step_s
        self._variance = kept**2 * self._variance + np.square(moved - self._last) / 2
        bar = np.maximum(NOISE_SPREADS * np.sqrt(self._variance), SWAY_M * flux.per_m)
        bar = bar.clip(LEAST_DRIFT)
        self._lately = np.clip(kept * self._lately + moved, -2 * bar, 2 * bar)
        held = kept * self._held + moved
        clear = (np.abs(self._lately) > bar) & (held * self._lately > 0)
        self._net = kept * self._net + np.bincount(self._line_of, moved)
        self._gross = kept * self._gross + np.bincount(self._line_of, flux.to_and_fro * step_s)
        one_way = np.abs(self._net) > np.maximum(ONE_WAY[0] * self._gross, ONE_WAY[1])
        clear |= held * (self._net * one_way)[self._line_of] > 0
        self._held, self._last = held * ~clear, moved
        return np.asarray(held * clear)


class LineTotals:
    """The people who have crossed each of some bands' lines, inward and outward."""

    def __init__(self, bands: Bands) -> None:
        self.bands, self._drift = bands, _Drift(bands.line_of)
        self.entered, self.left = np.zeros((2, bands.line_of[-1] + 1))

    def add(self, people: People, step_s: float) -> None:
        flux, line_of = self.bands.flux(people, step_s), self.bands.line_of
        drift = self._drift.released(flux, step_s)
        self.entered += np.bincount(line_of, flux.inward * step_s + drift.clip(0))
        self.left += np.bincount(line_of, flux.outward * step_s - drift.clip(None, 0))


def _with_velocities(people: People) -> People | None:
    """Those with no velocity are taken to move as the others do. None if they are too many."""
    followed = people.followed()
    everyone, known = float(people.weight.sum()), float(followed.weight.sum())
    if everyone - known > max(LEAST_PEOPLE, (1 - LEAST_FOLLOWED_SHARE) * everyone):
        return None
    return replace(followed, weight=followed.weight * (everyone / known if known >= 1 else 1))


class CrossingCounter:
    """Follows one zone, and adds the crossings of its lines, or of its outline, to its readings.

    A sensor keeps one for the life of the node, and passes its last result through it:

        counter = CrossingCounter(zone.outlines, zone.lines, obstacles=zone.all_obstacles)
        reading = counter.complete(reading, people, in_view)

    `outline` is one polygon or several. A camera with only `area_m2` passes `Ground.outline` and
    `to_scale=False`. Its lines are left out, since it has no ground coordinates.
    """

    def __init__(
        self,
        outline: ArrayLike | Sequence[ArrayLike],
        lines: Sequence[Line] = (),
        *,
        obstacles: Sequence[ArrayLike] = (),
        to_scale: bool = True,
    ) -> None:
        region, self._to_scale = Region(outline, obstacles), to_scale
        self._lines = tuple(lines) if to_scale else ()
        self._edges = self._doors = LineTotals(Bands(region))
        if self._lines:
            self._doors = LineTotals(Bands(region, [line.ends for line in self._lines]))
        self._in_view: InView | None = None
        self._last_s, self._started = -math.inf, False
        self._scene_s: float | None = None
        self._recent: deque[tuple[float, float, float]] = deque()

    def complete(
        self, reading: Reading, people: People | None, in_view: InView | None = None
    ) -> Reading:
        """`people` are those in the zone, with their velocities, or None with no view.

        `in_view` tells which ground is seen, if not all is. It is asked again only when another
        function is passed. Readings that are not passed at all count as a gap.
        """
        if in_view != self._in_view:
            self._in_view = in_view
            for totals in {self._edges, self._doors}:
                totals.bands.see(in_view)
        seen = people is not None and reading.state is not State.UNKNOWN
        counted = self._add(_with_velocities(people) if people and seen else None, reading)
        if not self._started:
            return reading
        entered, left = self._totals()
        reading = replace(reading, entered=entered, left=left, left_to=self._left_to())
        since_s, entered_then, left_then = self._recent[0]
        if not counted or (span_s := reading.time_s - since_s) < LEAST_RATE_SPAN_S:
            return reading
        closed = self._to_scale and self._edges.bands.watched
        return replace(
            reading,
            in_per_min=60 * (entered - entered_then) / span_s,
            out_per_min=60 * (left - left_then) / span_s,
            left_anywhere=float(self._edges.left.sum()) if closed else None,
        )

    def _add(self, people: People | None, reading: Reading) -> bool:
        time_s, scene_s = reading.time_s, reading.scene_s
        if people is None or time_s <= self._last_s or not self._doors.bands.watched:
            return False
        step_s, self._last_s = time_s - self._last_s, time_s
        before_s, self._scene_s = self._scene_s, scene_s
        if step_s > MOST_GAP_S:
            self._recent = deque([(time_s, *self._totals())])
            return False
        if before_s is not None and scene_s is not None and 0 <= scene_s - before_s <= MOST_GAP_S:
            step_s = scene_s - before_s  # the clock that the velocities are on
        for totals in {self._edges, self._doors}:
            totals.add(people, step_s)
        self._started = True
        self._recent.append((time_s, *self._totals()))
        while time_s - self._recent[1][0] >= RATE_WINDOW_S:
            self._recent.popleft()
        return True

    def _totals(self) -> tuple[float, float]:
        return float(self._doors.entered.sum()), float(self._doors.left.sum())

    def _left_to(self) -> dict[str, float] | None:
        sums: dict[str, float] = {}
        for line, left in zip(self._lines, self._doors.left, strict=False):
            if line.neighbour is not None:
                sums[line.neighbour] = sums.get(line.neighbour, 0.0) + float(left)
        return sums or None
