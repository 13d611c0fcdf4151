"""What the sign beside one signal shows, and until when it may."""

from collections.abc import Callable
from dataclasses import dataclass

from edge.control.placement import stands_in
from edge.crowd.states import Aspect
from edge.link.inbox import ReceivedState
from edge.link.messages import LightReport, StateMessage
from edge.monitor.roles import is_evacuating
from edge.monitor.signs.forks import Forks, OtherWay, other_way
from edge.monitor.signs.waits import AnnouncedWait
from edge.monitor.signs.wording import Face
from edge.site.settings import Site

BELIEVED_S = 2.8
"""For which a state message is shown. Red comes only after 3 s of yellow, so a sign that hears no
more has stopped saying "walk" before its lamp can be red."""
_FACES: dict[Aspect, Face] = {Aspect.GREEN: "walk", Aspect.YELLOW: "slow", Aspect.RED: "stop"}

Heard = Callable[[str], ReceivedState | None]
"""A node's latest state, if it can be trusted."""


@dataclass(frozen=True)
class Showing:
    """A sign's content. Times are on the monitor's monotonic clock."""

    face: Face = "care"
    minutes: int | None = None
    until_s: float = 0.0
    other_way: OtherWay | None = None
    other_way_until_s: float = 0.0


def _believed(state: ReceivedState | None, now_s: float) -> tuple[StateMessage | None, float]:
    """Also until when."""
    if state is None or now_s >= state.received_s + BELIEVED_S:
        return None, 0.0
    return state.message, state.received_s + BELIEVED_S


class Sign:
    """Follows a node's signal number `number`, counted from 1."""

    def __init__(self, site: Site, node: str, number: int, forks: Forks) -> None:
        lights = site.zone(node).lights
        self.node, self.number, self._of = node, number, len(lights)
        self.guards = lights[number - 1].guards or node
        self.stands_in = stands_in(site, node, lights[number - 1])
        self.fork = forks.at(self.guards, self.stands_in)
        self._is_entrance = lights[number - 1].closed_in_evacuation
        self._wait = AnnouncedWait()

    def showing(self, heard: Heard, now_s: float) -> Showing:
        state, until_s = _believed(heard(self.node), now_s)
        light = state and self._own_light(state)
        face = _FACES.get(light.aspect, "care") if light else "care"
        if light and face == "stop" and self._is_entrance and is_evacuating(light):
            face = "closed"  # nobody should queue for it to open
        minutes = self._wait.update(light.wait_s if light and face == "stop" else None, now_s)
        if face == "care":
            return Showing()
        arrows, arrows_until_s = _believed(heard(self.fork.id) if self.fork else None, now_s)
        way = other_way(self.fork, arrows, self.guards) if self.fork and arrows else None
        return Showing(face, minutes, until_s, way, arrows_until_s if way else 0.0)

    def _own_light(self, state: StateMessage) -> LightReport | None:
        """A node with another site file may give this number to another lamp."""
        lights = state.lights
        light = lights[self.number - 1] if len(lights) == self._of else None
        is_same = light and (light.guards, {*light.stands_in}) == (self.guards, {*self.stands_in})
        return light if is_same else None
