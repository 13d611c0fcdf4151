"""Doubts a view in which people enter, and then neither appear nor leave."""

from collections import deque
from dataclasses import dataclass

WINDOW_S = 120.0
LEAST_ACCOUNTED = 0.5
"""The share of those who enter that must appear or leave. A far exit is often undercounted."""
SLACK = 8.0
"""People."""
COUNT_ERROR = 0.2
RECOVERY_S = (10.0, 30.0)
"""The shortest and the longest stretch of time in which balanced figures end a doubt."""
RECOVERY_PEOPLE = 5.0
RECOVERY_ACCOUNTED = 0.75


@dataclass(frozen=True)
class Tally:
    """A zone's running totals at one moment."""

    time_s: float
    count: float
    entered: float
    left: float
    """Over the zone's lines."""
    left_anywhere: float
    """Over its outline. A side exit may have no line, and a stair within it has only a line."""


def _since(then: Tally, now: Tally) -> tuple[float, float, float]:
    """How many entered, appeared and left."""
    left = max(now.left - then.left, now.left_anywhere - then.left_anywhere)
    return now.entered - then.entered, max(0.0, now.count - then.count), left


class BalanceCheck:
    """Compares the people who enter a zone with its count and with those who leave.

    A doubt ends when people are seen to leave about as fast as they enter, and never by time.
    """

    def __init__(self, doubt: str | None = None) -> None:
        self.doubt = doubt
        self._tallies: deque[Tally] = deque()

    def update(self, now: Tally | None) -> None:
        """None is for a reading with no figures, across which nothing can be compared."""
        if now is None:
            self._tallies.clear()
            return
        window_s = WINDOW_S if self.doubt is None else RECOVERY_S[1]
        self._tallies.append(now)
        while now.time_s - self._tallies[0].time_s > window_s:
            self._tallies.popleft()
        doubt = self._missing(now) if self.doubt is None else self._unless_balanced(now)
        if doubt != self.doubt:
            self.doubt, self._tallies = doubt, deque([now])

    def _missing(self, now: Tally) -> str | None:
        for then in self._tallies:
            if LEAST_ACCOUNTED * (now.entered - then.entered) <= now.left - then.left:
                continue  # nearly always, and the rest can only add to those accounted for
            entered, appeared, left = _since(then, now)
            slack = SLACK + COUNT_ERROR * max(then.count, now.count)
            if LEAST_ACCOUNTED * entered - appeared - left > slack:
                missing = entered - appeared - left
                return f"{missing:.0f} people entered, and neither appeared nor left"
        return None

    def _unless_balanced(self, now: Tally) -> str | None:
        entered, appeared, left = _since(self._tallies[0], now)
        lasted = now.time_s - self._tallies[0].time_s >= RECOVERY_S[0]
        balanced = left >= RECOVERY_PEOPLE and appeared + left >= RECOVERY_ACCOUNTED * entered
        return None if lasted and balanced else self.doubt
