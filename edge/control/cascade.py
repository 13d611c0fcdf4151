"""The cascade controller: from the zones around a signal to the aspect that it asks for.

A signal is red while its zone has more people than it is allowed (`allowance.py`). A zone whose far
end is held takes in little more than it lets out, so the waiting spreads upstream within seconds,
and no one queue grows deep. `interlock.py` then decides what is allowed.
"""

import math
from dataclasses import dataclass, field, replace

from edge.control import allowance, ring, two_way
from edge.control.allowance import Allowance
from edge.control.inputs import ObservedZone, SignalInputs
from edge.control.interlock import CRUSH_LOAD, ROOM_SEEN_S, is_calm_queue, is_crush, is_emptying
from edge.control.sequencer import AspectRequest, SignalState
from edge.crowd.states import Aspect, State

CLOSING_S = 3.0
"""From a green, people come in for this long before they stop."""
METERING_S = 15.0
"""A signal is still metering for this long after a red."""
LONG_RED_S = 11.0
"""People give up on a long red. So a batch goes in after this long, while the zone is emptying."""
PRESSED_RED_S = 7.0
"""The same where the people who are held are in a crush, and worse off than those ahead."""
LEAST_STEP_S, MOST_STEP_S = 0.5, 5.0
"""Between readings. One that is heard again is dated a little differently, and is not new."""
FULLER = 0.15
"""A zone is clearly fuller than another when its load is higher by this."""


@dataclass(frozen=True)
class Meter:
    """All that the cascade remembers for one signal."""

    time_s: float
    closed_s: float = -math.inf
    """When the signal last asked for red."""
    allowance: Allowance = field(default_factory=Allowance)
    seen_s: float = -math.inf
    """The time of the reading that the allowance last learnt from."""
    restored_s: float = -math.inf
    """When a red was restored after a restart, which loses what had been learnt."""
    full_s: float = -math.inf
    """When the zone was last over its allowance."""
    other_open_s: float = -math.inf
    """When the opposite end was last open."""
    thinned_s: float = -math.inf
    """The time of the first reading since the mean was over the crowded limit. inf while it is."""

    @property
    def metering(self) -> bool:
        return self.time_s - self.closed_s < METERING_S

    def is_half_empty(self, inputs: SignalInputs) -> bool:
        assert inputs.ahead is not None
        return -self.excess(inputs) > (inputs.ahead.reading.density or 0.0)

    def is_shut(self, inputs: SignalInputs) -> bool:
        """The zone is crowded, and by more than a calm queue, so it gets no batches.

        One low count makes a zone that is full all over look like a calm queue.
        """
        assert inputs.ahead is not None
        thinned = inputs.ahead.reading.time_s - self.thinned_s >= ROOM_SEEN_S
        return inputs.state is State.CROWDED and not (thinned and is_calm_queue(inputs))

    def takes_turns(self, inputs: SignalInputs) -> bool:
        """People walk both ways, they wait at both ends, and the zone has just been full."""
        queued = inputs.opposite is not None and inputs.opposite.holding
        both_ways = self.allowance.counterflow >= two_way.BOTH_WAYS
        return queued and both_ways and self.time_s - self.full_s < METERING_S

    def excess(self, inputs: SignalInputs) -> float:
        """People/m² by which the zone is over its allowance."""
        assert inputs.ahead is not None
        allowed = self.allowance.density(inputs.ahead, held=inputs.held_at is not None)
        return (inputs.ahead.reading.density or 0.0) - allowed


def _followed(meter: Meter, inputs: SignalInputs, now_s: float) -> Meter:
    assert inputs.ahead is not None
    seen_s = inputs.ahead.reading.time_s
    if (step_s := min(MOST_STEP_S, seen_s - meter.seen_s)) >= LEAST_STEP_S:
        held, open_s = inputs.held_at is not None, now_s - meter.closed_s
        learnt = allowance.learn(meter.allowance, inputs.ahead, step_s, held=held, open_s=open_s)
        meter = replace(meter, allowance=learnt, seen_s=seen_s)
    other_red = inputs.opposite is not None and inputs.opposite.red
    other_open_s = meter.other_open_s if other_red else now_s
    reading = inputs.ahead.reading
    dense = (reading.density or 0.0) >= inputs.ahead.limits.crowded
    thinned_s = math.inf if dense else min(meter.thinned_s, reading.time_s)
    return replace(meter, time_s=now_s, other_open_s=other_open_s, thinned_s=thinned_s)


def _rise_while_closing(zone: ObservedZone) -> float:
    return CLOSING_S * max(0.0, zone.inflow - zone.outflow)


def _is_full(meter: Meter, inputs: SignalInputs, signal: SignalState) -> bool:
    assert inputs.ahead is not None
    zone, excess = inputs.ahead, meter.excess(inputs)
    if signal.aspect is Aspect.GREEN:
        excess += _rise_while_closing(zone)
    if meter.time_s - meter.restored_s < LONG_RED_S and inputs.state is not State.NORMAL:
        return True
    crowded_in_s = zone.reading.crowded_in_s
    if zone.reading.in_per_min is None and crowded_in_s is not None and crowded_in_s <= CLOSING_S:
        return True
    pressed = inputs.behind is not None and inputs.behind.load >= max(CRUSH_LOAD, zone.load)
    longest_s = PRESSED_RED_S if pressed else LONG_RED_S
    red_s = meter.time_s - signal.since_s if signal.aspect is Aspect.RED else 0.0
    full = excess > 0 or ring.why_full(inputs, min(1.0, red_s / LONG_RED_S)) is not None
    return full and not (red_s >= longest_s and is_emptying(zone))


def _holding_helps(inputs: SignalInputs) -> bool:
    """On a ring or inside a two-way path, a queue blocks the way by which the zone ahead empties.

    Some zone there is always no fuller than the one behind it, so some signal stays open.
    """
    ahead, behind = inputs.ahead, inputs.behind
    assert ahead is not None
    if inputs.on_ring:
        return ring.can_be_stopped(inputs)
    if behind is None or not inputs.inside_two_way:
        return True
    return ahead.load >= behind.load + FULLER and not is_crush(behind)


def _open_request(inputs: SignalInputs, *, metering: bool) -> AspectRequest:
    assert inputs.ahead is not None
    zone, state = inputs.zone, inputs.ahead.reading.state
    if metering:
        full = ring.why_full(inputs, 0.0) or f"{zone} is nearly full"
        return AspectRequest(Aspect.YELLOW, f"{full}; letting some in", metering=True)
    if state is not State.NORMAL:
        return AspectRequest(Aspect.YELLOW, f"{zone} is {state}")
    if inputs.held_at is not None:
        return AspectRequest(Aspect.YELLOW, f"people in {zone} are waiting for {inputs.held_at}")
    if doubt := ring.why_slow(inputs):
        return AspectRequest(Aspect.YELLOW, doubt)
    return AspectRequest(Aspect.GREEN, f"{zone} is {state}")


def _ring_request(inputs: SignalInputs, signal: SignalState) -> AspectRequest:
    assert inputs.ahead is not None
    zone, state = inputs.zone, inputs.ahead.reading.state
    if state is State.CROWDED:
        return AspectRequest(
            Aspect.YELLOW, f"{zone} is {state}, and the ring must keep turning", for_ring=True
        )
    if ring.keeps_pace(inputs, green=signal.aspect is Aspect.GREEN):
        return AspectRequest(
            Aspect.GREEN, f"{zone} is {state}, and the ring is flowing", for_ring=True
        )
    return _open_request(inputs, metering=False)


def _request(
    meter: Meter, inputs: SignalInputs, signal: SignalState
) -> tuple[Meter, AspectRequest]:
    zone, state, now_s = inputs.zone, inputs.state, meter.time_s
    if not _holding_helps(inputs):
        meter = replace(meter, closed_s=-math.inf)
        if inputs.on_ring:
            return meter, _ring_request(inputs, signal)
        if state is not State.CROWDED:
            return meter, _open_request(inputs, metering=False)
    crowded = meter.is_shut(inputs)
    full = crowded or _is_full(meter, inputs, signal)
    if full:
        meter = replace(meter, full_s=now_s)
    elif state is State.NORMAL and not inputs.joins_ring and meter.is_half_empty(inputs):
        meter = replace(
            meter, closed_s=min(meter.closed_s, now_s - 2 * METERING_S), full_s=-math.inf
        )
    other, other_red_s = inputs.opposite, now_s - meter.other_open_s
    if crowded:
        reason = f"{zone} is {state}"
    elif full:
        reason = (ring.why_full(inputs, 0.0) or f"{zone} is nearly full") + "; wait your turn"
    elif (
        meter.takes_turns(inputs) and other and two_way.must_wait(other, other_red_s, signal, now_s)
    ):
        reason = f"{zone} is too full for both directions; the other end has its turn"
    else:
        # A hold or `least_red_s` can keep a batch waiting for longer than `METERING_S`.
        assert inputs.ahead is not None
        too_full_for_green = meter.excess(inputs) + _rise_while_closing(inputs.ahead) > 0
        batch = state is State.CROWDED or too_full_for_green
        return meter, _open_request(inputs, metering=meter.metering or batch)
    return replace(meter, closed_s=now_s), AspectRequest(Aspect.RED, reason)


def decide(
    meter: Meter | None, inputs: SignalInputs, signal: SignalState, now_s: float
) -> tuple[Meter | None, AspectRequest]:
    """`signal` is what is shown now."""
    if inputs.ahead is None:
        return meter, AspectRequest(None, f"{inputs.zone} is unknown")
    meter, request = _request(_followed(meter or Meter(now_s), inputs, now_s), inputs, signal)
    if inputs.silent:
        alone = f"no word from {', '.join(inputs.silent)}, so judged by {inputs.zone}'s camera"
        request = replace(request, reason=f"{request.reason} ({alone})")
    return meter, request
