"""Puts one sender's messages in order, and dates them on the receiver's clock."""

import math
from dataclasses import dataclass

REMEMBERED_BOOTS = 16
CLOCK_DRIFT = 3e-4
"""Two quartz clocks differ by less than this."""
CONTESTED_S = 5.0


@dataclass
class _Boot:
    """One run of the sender."""

    seq: int = -1
    last_received_s: float = 0.0
    offset_s: float = math.inf
    """Our clock less theirs, from the quickest message so far."""

    def delay_s(self, uptime_s: float | None, now_s: float) -> float:
        if uptime_s is None:
            return 0.0
        drifted_s = self.offset_s + CLOCK_DRIFT * max(0.0, now_s - self.last_received_s)
        self.offset_s, self.last_received_s = min(drifted_s, now_s - uptime_s), now_s
        return now_s - uptime_s - self.offset_s


class Sender:
    """What a receiver remembers of whoever publishes on one topic."""

    def __init__(self) -> None:
        self._boots: dict[str, _Boot] = {}
        """The one heard last comes last."""
        self._contested_s = -math.inf

    def is_contested(self, now_s: float) -> bool:
        """Whether two nodes publish on the topic, so that neither can be trusted."""
        return now_s - self._contested_s < CONTESTED_S

    def date(self, boot: str, seq: int, uptime_s: float | None, now_s: float) -> float | None:
        """When a message arrived, less any known delay. None if it is repeated or out of order."""
        boots = self._boots
        run = boots.get(boot) or _Boot()
        if seq <= run.seq:
            return None
        if boot in boots and next(reversed(boots)) != boot:
            self._contested_s = now_s
        boots.pop(boot, None)
        boots[boot], run.seq = run, seq
        if len(boots) > REMEMBERED_BOOTS:
            del boots[next(iter(boots))]
        return now_s - run.delay_s(uptime_s, now_s)
