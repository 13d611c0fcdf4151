"""From a signal's expected wait to the figure that its sign announces."""

import math

STEPS_MIN = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 45, 60)
UNDER_A_MINUTE_S = 45.0
SLACK = 1.2
"""A wait is rounded up, unless it is over a step by less than this factor."""
SETTLE_S = 3.0
FORGET_S = 5.0
"""After so long without a look, the signal may have opened and closed again."""


def rounded_minutes(wait_s: float | None) -> int | None:
    """0 is "less than a minute", which is as near as a sign comes to the opening."""
    if wait_s is None:
        return None
    if wait_s <= UNDER_A_MINUTE_S:
        return 0
    return next((step for step in STEPS_MIN if wait_s <= 60 * step * SLACK), None)


class AnnouncedWait:
    """Keeps one signal's figure steady, and withdraws one that has proved wrong."""

    def __init__(self) -> None:
        self._minutes: int | None = None
        self._since_s = self._agreed_s = self._looked_s = -math.inf

    def update(self, wait_s: float | None, now_s: float) -> int | None:
        wanted, is_new = rounded_minutes(wait_s), now_s - self._looked_s > FORGET_S
        is_settled = now_s - self._agreed_s >= SETTLE_S
        if is_new or (wanted != self._minutes and (None in (wanted, self._minutes) or is_settled)):
            self._minutes, self._since_s = wanted, now_s
        if wanted == self._minutes:
            self._agreed_s = now_s
        self._looked_s = now_s
        if self._minutes is None or now_s - self._since_s > 60 * max(1.0, self._minutes * SLACK):
            return None
        return self._minutes
