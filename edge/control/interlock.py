"""The interlock: the last word on every signal. Controllers, ring rules and operators only ask.

Whatever is asked, and whatever the site file says:

1. Signs of a crush give red, after 3 s of yellow.
2. That red ends only when the crush is seen to be over. While the zone cannot be seen, it stays.
3. A crowded zone gets red, and so does one that was closed when last seen. After the red limit
   it gets a release of 4 s of yellow, and then red again.
4. Green needs a fresh view of a `normal` zone, or of a `semi-crowded` one on a ring that flows
   or under an operator's release.
5. An override that is not forced opens none of these reds. No override changes what is
   remembered, so the rules apply again when it ends.

There are five ways round them, and no others:

- A forced override: one that an operator has confirmed, an evacuation, or the key switch. Force
  that was confirmed short of a crush does not hold when one is seen.
- `forget`: an operator confirms that a blind zone has room.
- Yellow for a metered batch into a zone that is crowded only by a calm queue. All of it is seen,
  its mean is well under the limit, people leave it, and it shows no sign of a crush. And either its
  far signal is heard to hold people, or its people walk and it is within the site file's `holds`.
- On a ring, yellow for a crowded zone with no sign of a crush, to keep the ring turning.
- On a ring whose every zone is in a crush, yellow where the crush behind is the worse one.

An order ends the one before it. `needs_force` says when that must be confirmed.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

from edge.control.inputs import ObservedZone, SignalInputs
from edge.control.override import Action, Override
from edge.control.sequencer import AspectRequest, Sequencer, SignalState
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, Aspect, State

CRUSH_SIGNS = frozenset({Alarm.STOP_AND_GO, Alarm.TURBULENCE, Alarm.CRITICAL_DENSITY})
CRUSH_MEAN = 4.0
CRUSH_PEAK = 5.0
"""People/m², whatever the site's limits."""
CRUSH_LOAD = 1.25
"""Times the site's own limits. With the default ones, a mean of 2.7 /m² or a peak of 5."""
ROOMY_MEAN = 0.8
"""Of the crowded limit."""
FLOWING_M_S = 0.45
"""Weidmann's speed at 2.5 /m²: a sign of room that does not rest on the count."""
LONGEST_STAY_S = 120.0
"""A zone that would take longer than this to empty is blocked."""
WORSE = 1.05
"""A crush counts as worse than another when it is this many times as dense."""
ROOM_SEEN_S = 2.0
CALM_SEEN_S = 10.0
"""How long a zone must be seen calm to end a crush: if no longer crowded, and if still crowded."""
MOST_LOOK_S = 1.0
"""The most that one reading counts towards that."""
RELEASE_S = 4.0
URGENT_YELLOW_S = 3.0
FORCED_RED_S = 5.0
"""The most of `least_red_s` that a forced override waits for."""


class Hazard(StrEnum):
    """What was last seen of the guarded zone."""

    NONE = "none"
    CLOSED = "closed"
    """Crowded, or so nearly full that its signal was holding people."""
    CRUSH = "crush"


@dataclass(frozen=True)
class InterlockState:
    """What a signal shows, and all that the interlock remembers."""

    signal: SignalState
    hazard: Hazard = Hazard.NONE
    calm_s: float = 0.0
    """For how long a crush has been seen to be over."""
    seen_s: float | None = None
    """The time of the last reading that showed so. None after one that did not."""
    dismissed: frozenset[Alarm] = frozenset()
    """The blind zone's standing warnings that an operator has overruled."""
    releasing: bool = False
    ring_opened: bool = False


def is_crush(zone: ObservedZone) -> bool:
    mean, peak = zone.reading.density or 0.0, zone.reading.peak_density or 0.0
    dense = mean >= CRUSH_MEAN or peak >= CRUSH_PEAK or zone.load >= CRUSH_LOAD
    return dense or bool(zone.reading.warnings & CRUSH_SIGNS)


def flows_as_planned(zone: ObservedZone) -> bool:
    return zone.holds is not None and (zone.reading.speed or 0.0) >= FLOWING_M_S


def is_emptying(zone: ObservedZone) -> bool:
    """People leave it. Where it is blocked, or its flows are not known, a red lasts."""
    return zone.outflow * LONGEST_STAY_S > (zone.reading.density or 0.0)


def is_calm_queue(inputs: SignalInputs) -> bool:
    """A calm queue reaches 4 /m². Shutting its zone for that makes a worse one upstream."""
    if (ahead := inputs.ahead) is None or ahead.reading.at_least:
        return False
    mean, count = ahead.reading.density, ahead.reading.count
    roomy = mean is not None and mean < ROOMY_MEAN * ahead.limits.crowded
    at_signal = inputs.held_at is not None and not inputs.silent
    at_door = flows_as_planned(ahead) and count is not None and count <= (ahead.holds or 0)
    return roomy and (at_signal or at_door) and is_emptying(ahead)


def _remember(state: InterlockState, inputs: SignalInputs, asked: AspectRequest) -> InterlockState:
    if (ahead := inputs.ahead) is None:
        if inputs.standing_warnings & (CRUSH_SIGNS - state.dismissed):
            return replace(state, hazard=Hazard.CRUSH, calm_s=0.0, seen_s=None)
        return state
    state = replace(state, dismissed=frozenset())
    reading, crowded = ahead.reading, ahead.reading.state is State.CROWDED
    if is_crush(ahead) or (state.hazard is Hazard.CRUSH and reading.may_hide_crowd):
        return replace(state, hazard=Hazard.CRUSH, calm_s=0.0, seen_s=None)
    if state.hazard is Hazard.CRUSH:
        look_s = 0.0 if state.seen_s is None else min(MOST_LOOK_S, reading.time_s - state.seen_s)
        calm_s = state.calm_s + look_s
        if calm_s < (CALM_SEEN_S if crowded else ROOM_SEEN_S):
            return replace(state, calm_s=calm_s, seen_s=reading.time_s)
    closed = crowded or asked.aspect is Aspect.RED or asked.metering
    return replace(state, hazard=Hazard.CLOSED if closed else Hazard.NONE, calm_s=0.0, seen_s=None)


def _is_worse(one: Reading, other: Reading) -> bool:
    """It has every sign of the other, is as dense by each measure, and is clearly denser by one."""
    measures = ((one.density, other.density), (one.peak_density, other.peak_density))
    pairs = [(ours or 0.0, theirs) for ours, theirs in measures if theirs is not None]
    signs = other.warnings & CRUSH_SIGNS <= one.warnings
    as_dense = all(ours >= theirs for ours, theirs in pairs)
    return signs and as_dense and any(ours > WORSE * theirs for ours, theirs in pairs)


def _ring_is_locked(inputs: SignalInputs) -> bool:
    """Every zone round the ring is seen in a crush, and the one behind in a worse one."""
    ahead, behind = inputs.ahead, inputs.behind
    if ahead is None or behind is None or not inputs.ring or ahead.reading.at_least:
        return False
    worse = inputs.on_ring and _is_worse(behind.reading, ahead.reading)
    return worse and all(zone is not None and is_crush(zone) for zone in inputs.ring)


def _automatic(
    state: InterlockState, inputs: SignalInputs, asked: AspectRequest, unknown: Aspect
) -> AspectRequest:
    """The controller's request, as far as it is allowed, before any release or override."""
    zone, seen = inputs.zone, inputs.state
    if state.hazard is Hazard.CRUSH:
        if seen is State.UNKNOWN:
            return AspectRequest(
                Aspect.RED, f"{zone} is unknown, and was in a crush when last seen"
            )
        return AspectRequest(Aspect.RED, f"{zone} is {seen}, with signs of a crush")
    if seen is State.UNKNOWN:
        if state.hazard is Hazard.CLOSED:
            return AspectRequest(Aspect.RED, f"{zone} is unknown, and was closed when last seen")
        return AspectRequest(unknown, f"{zone} is unknown")
    for_ring = asked.for_ring and inputs.on_ring
    if seen is State.CROWDED and asked.aspect is not Aspect.RED:
        batch = asked.metering and is_calm_queue(inputs)
        if (for_ring or batch) and asked.aspect is Aspect.YELLOW:
            return asked
        return AspectRequest(Aspect.RED, f"{zone} is {seen}")
    earned = seen is State.NORMAL or for_ring
    if asked.aspect is Aspect.GREEN and not earned:
        return AspectRequest(Aspect.YELLOW, f"{zone} is {seen}")
    return asked


def _overridden(
    state: InterlockState, inputs: SignalInputs, allowed: AspectRequest, override: Override
) -> Aspect | None:
    """None where the override gives way."""
    room = state.hazard is not Hazard.CRUSH and inputs.state in (State.NORMAL, State.SEMI_CROWDED)
    held = allowed.aspect is Aspect.RED or state.hazard in (Hazard.CLOSED, Hazard.CRUSH)
    forced = override.forced and (override.into_crush or state.hazard is not Hazard.CRUSH)
    match override.action:
        case Action.HOLD:
            return Aspect.RED
        case Action.EVACUATE if inputs.closed_in_evacuation:
            return Aspect.RED
        case Action.EVACUATE:
            return Aspect.GREEN if room and inputs.state is State.NORMAL else Aspect.YELLOW
        case Action.RELEASE if forced or room:
            return Aspect.GREEN
        case Action.SLOW if forced or not held:
            return Aspect.YELLOW
        case Action.FLASH if forced or not held:
            return Aspect.FLASHING_YELLOW
    return None


def step(
    state: InterlockState,
    inputs: SignalInputs,
    asked: AspectRequest,
    override: Override | None,
    rules: Sequencer,
    now_s: float,
) -> InterlockState:
    """One decision for one signal. `override` is the one in force now, if any."""
    state, signal = _remember(state, inputs, asked), state.signal
    allowed = _automatic(state, inputs, asked, rules.unknown_aspect)
    batch = inputs.state is State.CROWDED and is_calm_queue(inputs)
    if state.hazard is Hazard.CRUSH or state.releasing or batch:
        rules = replace(rules, least_yellow_s=min(rules.least_yellow_s, URGENT_YELLOW_S))
    if override is not None and override.forced:
        rules = replace(rules, least_red_s=min(rules.least_red_s, FORCED_RED_S))
    under_way = state.releasing and now_s - signal.since_s < RELEASE_S
    releasing = ring_opened = False
    if override is not None and (aspect := _overridden(state, inputs, allowed, override)):
        allowed = AspectRequest(aspect, override.words)
    elif ring_opened := _ring_is_locked(inputs):
        allowed = AspectRequest(Aspect.YELLOW, f"the crush behind is worse than in {inputs.zone}")
    elif state.hazard is Hazard.CLOSED and allowed.aspect is Aspect.RED:
        releasing = under_way or rules.red_too_long(signal, now_s)
    if releasing:
        allowed = AspectRequest(
            Aspect.YELLOW, f"red for too long; letting a few into {inputs.zone}"
        )
    signal = rules.follow(signal, allowed, now_s)
    return replace(state, signal=signal, releasing=releasing, ring_opened=ring_opened)


def forgotten(state: InterlockState, inputs: SignalInputs) -> InterlockState:
    """An operator has confirmed that the blind zone has room. A new warning still closes it."""
    return InterlockState(state.signal, dismissed=inputs.standing_warnings)


def needs_force(
    state: InterlockState, inputs: SignalInputs, action: Action, standing: Override | None
) -> bool:
    """Whether an order would end an evacuation, open a red unasked, or give way at once."""
    before = standing and standing.action
    if before is Action.EVACUATE and action is not Action.EVACUATE:
        return True
    if before is Action.HOLD and action in (Action.SLOW, Action.FLASH):
        return True
    shown = AspectRequest(state.signal.aspect, "")
    return _overridden(state, inputs, shown, Override(action, "", "", 0.0)) is None
