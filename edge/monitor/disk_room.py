"""Watches the room for the history, so that readings never take the last of a disk."""

import logging

from edge.monitor.alarm_codes import HISTORY_FILLING
from edge.monitor.alarms import AlarmList
from edge.monitor.history import History

BYTES_PER_ZONE_DAY = 15e6
RESERVE_BYTES, MOST_RESERVE_SHARE = 200e6, 0.05
"""Kept for alarms and overrides, and for deleting old rows, which needs room too."""
HYSTERESIS = 1.1

log = logging.getLogger(__name__)


class DiskRoom:
    """Raises `history-filling` a day before the disk is full. It never deletes anything."""

    def __init__(self, history: History, alarms: AlarmList, zones: int, keep_s: float) -> None:
        self._history, self._alarms = history, alarms
        self._day_bytes, self._keep_days = BYTES_PER_ZONE_DAY * zones, keep_s / 86_400
        self._has_warned = False

    def check(self) -> bool:
        """Whether readings may be written. Raises sqlite3.Error or OSError."""
        space = self._history.space()
        spare = space.free_bytes - min(RESERVE_BYTES, MOST_RESERVE_SHARE * space.disk_bytes)
        growth = self._day_bytes * self._keep_days - space.used_bytes
        if spare < growth and not self._has_warned:
            self._has_warned = True
            log.warning(
                "the history grows by up to %.2g GB a day, so its disk has room for %.1f of the "
                "%g days that are to be kept; lower --keep-days, or give --history a larger disk",
                self._day_bytes / 1e9,
                max(0.0, spare + space.used_bytes) / self._day_bytes,
                self._keep_days,
            )
        wanted = max(0.0, min(growth, self._day_bytes))
        if spare < wanted:
            self._alarms.set("", HISTORY_FILLING, "the disk has room for less than a day more")
        elif spare > HYSTERESIS * wanted:
            self._alarms.set("", HISTORY_FILLING, None)
        return spare > 0
