"""Turns the nodes' state messages into rows of the history, and keeps each zone's trend."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from edge.crowd.states import State
from edge.link.messages import StateMessage
from edge.monitor.totals import SiteTotals

TREND_S = 20
START_SLACK_S = 5.0


class ReadingLog:
    """Records a reading a second and at each change of state, and a signal at each change."""

    def __init__(self, zones: Iterable[str], add: Callable[[str, tuple[Any, ...]], None]) -> None:
        self._add = add
        self._recent = {zone: deque[float | None](maxlen=TREND_S) for zone in zones}
        self._last_recorded: dict[object, object] = {}
        self._last_counted: dict[str, tuple[StateMessage, float]] = {}

    def trend(self, zone: str) -> int:
        """1 for a density that rises, and -1 for one that falls."""
        known: list[Any] = list(self._recent[zone])
        if None in known:
            known = [density for density in known if density is not None]
        change = (sum(known[-3:]) - sum(known[:3])) / 3 if len(known) >= 6 else 0.0
        return (change > 0.15) - (change < -0.15)

    def note_state(self, message: StateMessage, *, contested: bool) -> None:
        zone, now = message.zone, time.time()
        if self._is_new(zone, (int(now), message.state)):
            figures = (message.density, message.peak_density, message.speed, message.flow)
            stage = message.stage if message.stage in range(5) else None
            self._add(
                "readings", (zone, now, message.state.value, *figures, message.pressure, stage)
            )
            self._recent[zone].append(None if message.state is State.UNKNOWN else message.density)
            rates = (message.in_per_min, message.out_per_min, message.expected_per_min)
            counts = (
                message.count,
                *rates,
                *((None, None) if contested else self._passed(message)),
            )
            if counts.count(None) < len(counts):
                self._add("counts", (zone, now, *counts, message.at_least))
        for index, light in enumerate(message.lights[:9]):
            shown = (light.guards, light.aspect.value, light.reason[:300])
            if self._is_new((zone, index), (int(now / 3600), shown)):
                self._add("lamps", (zone, index, now, *shown))

    def note_totals(self, totals: SiteTotals) -> None:
        parts = (totals.inside, totals.in_per_min, totals.out_per_min)
        if any(part.value is not None for part in parts):
            figures = (None if part.value is None else round(part.value, 1) for part in parts)
            self._add("totals", (time.time(), *figures, *(part.at_least for part in parts)))

    def _passed(self, message: StateMessage) -> tuple[float | None, float | None]:
        """People in and out since the zone's last row, so that the rows of a period add up."""
        if message.entered is None or message.left is None:
            return None, None
        now_s, last = time.monotonic(), self._last_counted.get(message.zone)
        self._last_counted[message.zone] = message, now_s
        if last is None:
            return 0.0, 0.0
        before, then_s = last
        if before.boot == message.boot:
            entered = max(0.0, message.entered - (before.entered or 0.0))
            return round(entered, 1), round(max(0.0, message.left - (before.left or 0.0)), 1)
        # A run that began before the last row is a second node, and its people are counted already.
        restarted = (message.uptime_s or 0.0) <= now_s - then_s + START_SLACK_S
        return (message.entered, message.left) if restarted else (0.0, 0.0)

    def _is_new(self, key: object, value: object) -> bool:
        new, self._last_recorded[key] = self._last_recorded.get(key) != value, value
        return new
