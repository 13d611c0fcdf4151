"""The newest state message from each neighbouring zone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from edge.crowd.reading import Reading
from edge.crowd.states import known_alarms
from edge.link.messages import StateMessage, parsed, topic
from edge.link.sender import CONTESTED_S as CONTESTED_S
from edge.link.sender import Sender


@dataclass(frozen=True)
class ReceivedState:
    """A neighbour's state message, with its time on this node's clock."""

    message: StateMessage
    received_s: float
    """When it arrived, less any known delay on the way."""

    @cached_property
    def reading(self) -> Reading:
        """Dated on this node's clock. Warnings that this version does not know are left out."""
        message = self.message
        return Reading(
            self.received_s - (message.age_s or 0.0),
            message.state,
            message.reason,
            count=message.count,
            density=message.density,
            peak_density=message.peak_density,
            speed=message.speed,
            counterflow=message.counterflow,
            in_per_min=message.in_per_min,
            out_per_min=message.out_per_min,
            entered=message.entered,
            left=message.left,
            crowded_in_s=message.crowded_in_s,
            warnings=known_alarms(message.warnings),
            at_least=message.at_least,
        )


class Inbox:
    """Keeps each neighbour's newest state message.

    It drops what is retained, replayed, out of order, malformed, oversized or on another topic.
    """

    def __init__(self, site: str, zones: Iterable[str]) -> None:
        self._site = site
        self.zones_by_topic = {topic(site, zone, "state"): zone for zone in zones}
        self.ignored = 0
        self._newest: dict[str, ReceivedState] = {}
        self._senders = defaultdict[str, Sender](Sender)

    def newest(self, zone: str) -> ReceivedState | None:
        return self._newest.get(zone)

    def is_contested(self, zone: str, now_s: float) -> bool:
        """Whether two nodes publish for the zone, so that neither can be trusted."""
        return zone in self._senders and self._senders[zone].is_contested(now_s)

    def receive(self, on_topic: str, payload: bytes, *, retained: bool, now_s: float) -> bool:
        message = None if retained else parsed(StateMessage, payload)
        sender = message and (message.site, message.zone)
        fitting = sender == (self._site, self.zones_by_topic.get(on_topic))
        taken = message is not None and fitting and self._take(message, now_s)
        self.ignored += not taken
        return taken

    def _take(self, message: StateMessage, now_s: float) -> bool:
        sender = self._senders[message.zone]
        received_s = sender.date(message.boot, message.seq, message.uptime_s, now_s)
        if received_s is not None:
            self._newest[message.zone] = ReceivedState(message, received_s)
        return received_s is not None
