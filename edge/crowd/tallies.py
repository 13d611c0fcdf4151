"""Turns a zone's running totals into the people who have passed since its last reading."""

from dataclasses import dataclass

from edge.crowd.crossings import MOST_GAP_S
from edge.crowd.reading import Reading
from edge.crowd.states import State

COUNT_NOISE = (1.0, 0.1)
"""People, and a share of the count. A smaller rise is no sign that anyone came."""


@dataclass(frozen=True)
class Passed:
    """The people who passed between two readings of a zone."""

    entered: float
    left: float
    to_here: float | None
    """Of those who left, how many for the zone that asks, if a line tells."""
    appeared: float
    """The rise of the count, which shows people who came in by a way that has no line."""
    step_s: float

    @property
    def arrived(self) -> float:
        return max(self.entered, self.appeared)


class Turnstile:
    """Follows the readings of one zone, on behalf of the zone `here`."""

    def __init__(self, here: str) -> None:
        self._here, self._boot, self._level = here, "", 0.0
        self._last: Reading | None = None

    def passed(self, reading: Reading | None, boot: str = "") -> Passed | None:
        """None across a gap or a restart, and for a reading with no flows."""
        if reading is None or reading.in_per_min is None or reading.state is State.UNKNOWN:
            self._last = None
            return None
        last, restarted, count = self._last, boot != self._boot, reading.count or 0.0
        self._last, self._boot = reading, boot
        if last is None or restarted or reading.time_s - last.time_s > MOST_GAP_S:
            self._level = count
            return None
        noise, before = COUNT_NOISE[0] + COUNT_NOISE[1] * count, self._level
        self._level = min(max(before, count - noise), count + noise)
        step_min = max(0.0, reading.time_s - last.time_s) / 60
        to_here = ((one.left_to or {}).get(self._here) for one in (last, reading))
        entered, left = _rise(last.entered, reading.entered), _rise(last.left, reading.left)
        return Passed(
            reading.in_per_min * step_min if entered is None else entered,
            (reading.out_per_min or 0.0) * step_min if left is None else left,
            _rise(*to_here),
            max(0.0, self._level - before),
            60 * step_min,
        )


def _rise(before: float | None, now: float | None) -> float | None:
    return None if before is None or now is None else max(0.0, now - before)
