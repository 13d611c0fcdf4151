"""Doubts a view in which the people whom its neighbours send never arrive."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

PATIENCE_S = 8.0
"""For people to walk from one view into the next, besides any gap that the site file gives."""
FORGOTTEN_S = 60.0
"""Without this, a night's counting noise would add up to a doubt."""
LEAST_OVERDUE = 8.0
LEAST_OVERDUE_S = 4.0
"""Of the senders' flow. Where views overlap, the last of a crowd arrive before they are sent."""
ARRIVAL_WORTH = 4.0
"""Each arrival accounts for this many of those sent, so counting error raises no doubt."""
ELSEWHERE_WORTH = 1.4
"""The same for an arrival in the other branch of a fork."""
PASSERS_MISCOUNTED = 0.03
"""Of those who leave the sender, the share that a line may count though they only pass it."""
SWAY_PER_S = 0.012
"""False crossings by a crowd that stands in the sender, times the root of its count."""
PRIOR_PEOPLE = 10.0
MEMORY_PEOPLE = 300.0
MOST_LESSON_PEOPLE = 30.0
"""The most that one spell with no arrivals lowers the share by, since it may have been a fault."""
RECOVERY_S = 20.0
RECOVERY_PEOPLE = 2.5


@dataclass(frozen=True)
class Sent:
    """The people who have left one neighbour since the last update, and may be coming here."""

    zone: str
    people: float
    per_s: float
    """Its flow of late."""
    walk_s: float = 0.0
    noise: float = 0.0
    """How many it may have counted with nobody leaving."""


def counting_noise(left: float, count: float, step_s: float) -> float:
    return PASSERS_MISCOUNTED * left + SWAY_PER_S * math.sqrt(count) * step_s


@dataclass
class _Awaited:
    due_s: float
    people: float
    sent: Sent


class ArrivalCheck:
    """Keeps the people whom neighbours have sent, and strikes them off as they arrive.

    It learns what share usually arrives, since some may take a side exit that has no line.
    A doubt ends when people are seen to arrive, and never by time.
    """

    def __init__(self, doubt: str | None = None) -> None:
        self.doubt = doubt
        self._awaited: list[_Awaited] = []
        self._sent = self._arrived = PRIOR_PEOPLE
        self._spell_sent = self._spell_arrived = 0.0
        self._lately: deque[tuple[float, float, float]] = deque()

    def pause(self, now_s: float) -> None:
        """For when those on their way may be held up, or may arrive unseen."""
        self._awaited = [one for one in self._awaited if one.due_s <= now_s]

    def update(self, now_s: float, sent: Sequence[Sent], arrived: float, elsewhere: float) -> None:
        """`elsewhere` are those who arrived in the senders' other downstream zones."""
        share, everyone = min(1.0, self._arrived / self._sent), sum(one.people for one in sent)
        self._learn(everyone, arrived + elsewhere if sent else 0.0)
        if self.doubt is not None:
            self._recover(now_s, share * everyone - ELSEWHERE_WORTH * elsewhere, arrived)
            return
        self._awaited += [
            _Awaited(now_s + PATIENCE_S + one.walk_s, share * one.people, one) for one in sent
        ]
        accounted = ARRIVAL_WORTH * arrived + ELSEWHERE_WORTH * elsewhere
        accounted += sum(one.noise for one in sent)
        for one in self._awaited:
            one.people, accounted = max(0.0, one.people - accounted), max(0, accounted - one.people)
        self._awaited = [
            one for one in self._awaited if one.people > 0 and now_s - one.due_s < FORGOTTEN_S
        ]
        overdue = [one for one in self._awaited if one.due_s <= now_s]
        people = sum(one.people for one in overdue)
        per_s = share * max((one.sent.per_s for one in overdue), default=0.0)
        if people >= max(LEAST_OVERDUE, LEAST_OVERDUE_S * per_s):
            senders = ", ".join(sorted({one.sent.zone for one in overdue})[:3])
            self.doubt = f"{people / share:.0f} people left {senders}, and never arrived"
            self._awaited = []

    def _learn(self, sent: float, arrived: float) -> None:
        """Only an arrival teaches anything, so a frozen view cannot lower the share."""
        self._spell_sent += sent
        self._spell_arrived += arrived
        if self._spell_arrived >= 1:
            sent = min(self._spell_sent, MOST_LESSON_PEOPLE * self._spell_arrived)
            kept = math.exp(-sent / MEMORY_PEOPLE)
            self._sent = kept * self._sent + sent
            self._arrived = kept * self._arrived + self._spell_arrived
            self._spell_sent = self._spell_arrived = 0.0

    def _recover(self, now_s: float, expected: float, arrived: float) -> None:
        self._lately.append((now_s, expected, arrived))
        while now_s - self._lately[0][0] > RECOVERY_S:
            self._lately.popleft()
        _, expected, arrived = map(sum, zip(*self._lately, strict=True))
        if arrived >= RECOVERY_PEOPLE and ARRIVAL_WORTH * arrived >= expected:
            self.doubt, self._lately = None, deque()
