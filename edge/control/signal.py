"""The whole decision: from the state of the guarded zone to the aspect that a head shows.

The rule is the Jamarat paper's: red for crowded, yellow for semi-crowded, green for normal.
Around it:

- Green ends at once when its zone is anything but normal.
- Red is reached only through a full, steady yellow.
- Yellow and red last their least time, and green waits for it too, so that nothing flickers.
- Blindness releases nobody: a head that was holding people goes on up to the red limit.
"""

from dataclasses import dataclass

from edge.crowd.states import Aspect, State

_WANTED = {
    State.NORMAL: Aspect.GREEN,
    State.SEMI_CROWDED: Aspect.YELLOW,
    State.CROWDED: Aspect.RED,
}


@dataclass(frozen=True)
class Signal:
    """What a head shows, and why."""

    aspect: Aspect
    reason: str
    since_s: float
    held_s: float | None = None
    """When the head last had a seen reason to hold people, while no better view has followed."""


@dataclass(frozen=True)
class Rules:
    least_yellow_s: float = 3.0
    least_red_s: float = 5.0
    red_limit_s: float = 90.0
    unknown_aspect: Aspect = Aspect.FLASHING_YELLOW

    def at_power_on(self, zone: str, now_s: float) -> Signal:
        return Signal(self.unknown_aspect, f"{zone} is unknown", now_s)

    def decide(self, signal: Signal, zone: str, state: State, now_s: float) -> Signal:
        """The signal that follows `signal`, given the state of the zone that it guards."""
        wanted, reason, held_s = _WANTED.get(state), f"{zone} is {state}", None
        if wanted is None:
            wanted, held_s = self.unknown_aspect, signal.held_s
            if held_s is not None and now_s - held_s < self.red_limit_s:
                wanted, reason = Aspect.RED, f"{zone} is unknown, and was closed when last seen"
        aspect = self._step_towards(wanted, signal, now_s - signal.since_s)
        if state is not State.UNKNOWN and Aspect.RED in (wanted, aspect):
            held_s = now_s
        if aspect is not wanted:
            reason = f"{reason}; {wanted} follows"
        return Signal(aspect, reason, signal.since_s if aspect is signal.aspect else now_s, held_s)

    def red_too_long(self, signal: Signal, now_s: float) -> bool:
        return signal.aspect is Aspect.RED and now_s - signal.since_s >= self.red_limit_s

    def _step_towards(self, wanted: Aspect, signal: Signal, shown_s: float) -> Aspect:
        if signal.aspect is Aspect.RED:
            return wanted if shown_s >= self.least_red_s else Aspect.RED
        settled = shown_s >= self.least_yellow_s
        if wanted is Aspect.RED:
            return Aspect.RED if signal.aspect is Aspect.YELLOW and settled else Aspect.YELLOW
        if wanted is Aspect.GREEN and not settled:
            return signal.aspect
        return wanted
