"""Notices a hold, an evacuation or a red over a crush that a node has lost in a restart.

A node keeps these through a restart of its process, but not through a power cut. The monitor
remembers them from state messages and accepted commands, and stores them for its own restart.
"""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from edge.crowd.states import Alarm, Aspect
from edge.link.inbox import ReceivedState
from edge.link.messages import MOST_OVERRIDE_S, CommandMessage, LightReport, StateMessage
from edge.link.orders import EVACUATION_PREFIX
from edge.monitor.alarm_codes import HOLD_LOST, RED_LOST
from edge.monitor.alarms import AlarmList
from edge.monitor.crush import shows_crush
from edge.monitor.history import Insert, Row, Statement
from edge.site.settings import Site

SETTLE_S = 2.0
"""For a restarted node to show what it has kept, and for commands that waited on a broker."""
END_TOLERANCE_S = 2.0
RED = "red"
"""In place of an override's action, for a red over a crush."""

_Key = tuple[str, int]
"""The alarm's code, and the signal's place among its node's lights."""


@dataclass(frozen=True)
class _Expected:
    """What one signal should still be doing."""

    guards: str
    boot: str
    action: str
    until_s: float | None = None
    """On the monitor's monotonic clock. A red has no end."""
    lost: bool = False

    def until(self, offset_s: float) -> float | None:
        return None if self.until_s is None else self.until_s + offset_s


class LostHolds:
    """Raises `hold-lost` and `red-lost`. `view` gives a zone's fresh state, or None."""

    def __init__(
        self,
        site: Site,
        alarms: AlarmList,
        view: Callable[[str], ReceivedState | None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._alarms, self._view, self._clock, self._lock = alarms, view, clock, threading.Lock()
        self._zones = {zone.id: zone for zone in site.zones}
        self._limits = {zone.id: site.limits_of(zone) for zone in site.zones}
        # A restored red may be reached through a full yellow.
        self._waits_s = {HOLD_LOST: SETTLE_S, RED_LOST: SETTLE_S + site.timing.least_yellow_s}
        self._expected: dict[str, dict[_Key, _Expected]] = {zone: {} for zone in self._zones}
        self._missing_since_s: dict[tuple[str, _Key], float] = {}
        self._commanded: set[tuple[str, _Key]] = set()
        """Signals that have had a command since the start, so that what is stored is older."""
        self._unsaved: set[str] = set()

    def load(self, rows: Iterable[Row]) -> None:
        """What has been learnt since the monitor started is newer, and stays."""
        with self._lock:
            for row in rows:
                node, key = row["node"], (row["code"], row["head"])
                known = node in self._zones and row["guards"] in self._zones
                if known and key[0] in self._waits_s and (node, key) not in self._commanded:
                    until_s = row["until"] and self._on_our_clock(row["until"])
                    fields = (row["guards"], row["boot"], row["action"], until_s, bool(row["lost"]))
                    self._expected[node].setdefault(key, _Expected(*fields))

    @property
    def has_unsaved(self) -> bool:
        return bool(self._unsaved)

    def mark_unsaved(self) -> None:
        with self._lock:
            self._unsaved = set(self._zones)

    def take_unsaved(self) -> list[Statement | Insert]:
        with self._lock:
            nodes, self._unsaved, offset_s = self._unsaved, set(), time.time() - self._clock()
            rows = [
                (node, *key, one.guards, one.boot, one.action, one.until(offset_s), one.lost)
                for node in nodes
                for key, one in self._expected[node].items()
            ]
        return [
            ("delete from holds where node = ?", [(node,) for node in nodes]),
            Insert("holds", rows),
        ]

    def note_accepted(self, command: CommandMessage) -> None:
        """Tells how long a first-release hold lasts, and of orders given while we were away."""
        node, action = command.zone, command.action
        if action in ("picture", "resend-alarms"):
            return
        evacuating = action == "slow" and command.reason.startswith(EVACUATION_PREFIX)
        until_s = self._sent_s(command) + command.duration_s
        with self._lock:
            for index, light in enumerate(self._zones[node].lights):
                if command.guards not in (None, guards := light.guards or node):
                    continue
                if action != "forget":
                    hold = _Expected(guards, command.boot, action, until_s)
                    watched = action in ("hold", "evacuate") or evacuating
                    self._put(node, (HOLD_LOST, index), hold if watched else None)
                    self._commanded.add((node, (HOLD_LOST, index)))
                if action in ("forget", "evacuate") or command.force:
                    self._put(node, (RED_LOST, index), None)
                    self._commanded.add((node, (RED_LOST, index)))

    def note_state(self, state: StateMessage) -> None:
        node = state.zone
        with self._lock:
            newly_lost = set()
            for index, light in enumerate(state.lights[: len(self._zones[node].lights)]):
                if not (self._expected[node] or light.override or light.aspect is Aspect.RED):
                    continue
                for code, judge in ((HOLD_LOST, self._hold), (RED_LOST, self._red)):
                    old = self._expected[node].get(key := (code, index))
                    expected, missing = judge(old, light, state)
                    if expected is None or not missing:
                        self._put(node, key, expected)
                    elif not expected.lost and self._has_stayed_missing(node, key):
                        self._put(node, key, replace(expected, lost=True))
                        newly_lost.add(code)
            for key in [key for key in self._expected[node] if key[1] >= len(state.lights)]:
                self._put(node, key, None)
            for code in self._waits_s:
                reason = self._describe(node, code)
                if reason and code in newly_lost:
                    self._alarms.sound_again(node, code, reason)
                else:
                    self._alarms.set(node, code, reason)

    def _hold(
        self, old: _Expected | None, light: LightReport, state: StateMessage
    ) -> tuple[_Expected | None, bool]:
        """What is now expected of the signal, and whether it is missing."""
        now_s, action = self._clock(), light.override
        if action is None:
            running = old is not None and (old.until_s or 0.0) > now_s
            return (old, True) if old and running and old.boot != state.boot else (None, False)
        same = old if old and (old.boot, old.action) == (state.boot, action) else None
        if action not in ("hold", "evacuate") and same is None:
            return None, False
        if light.override_left_s is None:  # the first release: assume the longest, unless known
            return same or _Expected(
                light.guards, state.boot, action, now_s + MOST_OVERRIDE_S
            ), False
        until_s = now_s + light.override_left_s
        if same and abs((same.until_s or 0.0) - until_s) < END_TOLERANCE_S:
            return same, False
        return _Expected(light.guards, state.boot, action, until_s), False

    def _red(
        self, old: _Expected | None, light: LightReport, state: StateMessage
    ) -> tuple[_Expected | None, bool]:
        crushing = self._is_crushing(light.guards)
        if crushing is False:
            return None, False
        if light.aspect is Aspect.RED:
            remembered = crushing is None and Alarm.BLIND_AFTER_CRUSH in (state.alarms or ())
            watched = crushing or remembered or old is not None
            return (_Expected(light.guards, state.boot, RED) if watched else None), False
        if old is None or light.forced or state.key_switch == "flash":
            return None, False
        undriven = light.aspect in (Aspect.FLASHING_YELLOW, Aspect.DARK)
        if old.boot == state.boot:  # a node that is stopping flashes or goes dark: no decision
            return (old if undriven else None), False
        return old, crushing is None or undriven or old.lost

    def _is_crushing(self, zone: str) -> bool | None:
        """None while the zone is not seen well enough to say."""
        if zone not in self._zones or (heard := self._view(zone)) is None:
            return None
        return shows_crush(heard.message, self._limits[zone])

    def _has_stayed_missing(self, node: str, key: _Key) -> bool:
        now_s = self._clock()
        return now_s - self._missing_since_s.setdefault((node, key), now_s) >= self._waits_s[key[0]]

    def _put(self, node: str, key: _Key, expected: _Expected | None) -> None:
        self._missing_since_s.pop((node, key), None)
        if self._expected[node].get(key) != expected:
            self._unsaved.add(node)
            self._expected[node].pop(key, None)
            if expected is not None:
                self._expected[node][key] = expected

    def _describe(self, node: str, code: str) -> str | None:
        lost = [one for key, one in self._expected[node].items() if key[0] == code and one.lost]
        if not lost:
            return None
        zones = ", ".join(sorted({one.guards for one in lost}))
        if code == RED_LOST:
            return f"{node} restarted blind and open, and had been red over a crush in {zones}"
        what = "hold" if all(one.action == "hold" for one in lost) else "evacuation"
        return f"{node} restarted, and lost the {what} of {zones}"

    def _on_our_clock(self, until: float) -> float:
        """After a power cut the wall clock may be far behind."""
        return self._clock() + min(until - time.time(), MOST_OVERRIDE_S)

    def _sent_s(self, command: CommandMessage) -> float:
        """Now, unless the command has waited on a broker. Then only its wall clock can date it."""
        heard, age_s = self._view(command.zone), 0.0
        if heard is not None and heard.message.boot == command.boot:
            age_s = (heard.message.uptime_s or 0.0) - command.uptime_s - END_TOLERANCE_S
        else:
            with suppress(ValueError, OverflowError):
                age_s = time.time() - datetime.fromisoformat(command.time or "").timestamp()
        return self._clock() - max(0.0, age_s)
