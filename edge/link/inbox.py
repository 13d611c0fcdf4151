"""The newest word from each neighbouring zone."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from pydantic import ValidationError

from edge.crowd.reading import Reading
from edge.crowd.states import Alarm
from edge.link.messages import MOST_BYTES, StateMessage, topic

REMEMBERED_BOOTS = 16


@dataclass(frozen=True)
class Heard:
    message: StateMessage
    received_s: float

    @cached_property
    def reading(self) -> Reading:
        """Dated on this node's clock. Warnings that this version does not know are left out."""
        message = self.message
        return Reading(
            self.received_s - (message.age_s or 0.0),
            message.state,
            message.reason,
            density=message.density,
            peak_density=message.peak_density,
            crowded_in_s=message.crowded_in_s,
            warnings=frozenset(alarm for alarm in Alarm if alarm.value in message.warnings),
        )


class Inbox:
    """Drops what is retained, replayed, out of order, malformed, oversized or on another topic."""

    def __init__(self, site: str, zones: Iterable[str]) -> None:
        self._site = site
        self.zones_by_topic = {topic(site, zone, "state"): zone for zone in zones}
        self._newest: dict[str, Heard] = {}
        self._boots: dict[str, deque[tuple[str, int]]] = {}

    def newest(self, zone: str) -> Heard | None:
        return self._newest.get(zone)

    def receive(self, on_topic: str, payload: bytes, *, retained: bool, now_s: float) -> bool:
        zone = self.zones_by_topic.get(on_topic)
        if zone is None or retained or len(payload) > MOST_BYTES:
            return False
        try:
            message = StateMessage.model_validate_json(payload, strict=True)
        except ValidationError:
            return False
        if (message.site, message.zone) != (self._site, zone) or not self._is_new(message):
            return False
        self._newest[zone] = Heard(message, now_s)
        return True

    def _is_new(self, message: StateMessage) -> bool:
        boots = self._boots.setdefault(message.zone, deque(maxlen=REMEMBERED_BOOTS))
        for boot, seq in boots:
            if boot == message.boot:
                if message.seq <= seq:
                    return False
                boots.remove((boot, seq))
                break
        boots.append((message.boot, message.seq))
        return True
