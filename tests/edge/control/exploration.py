"""Walks every state that the interlock can reach, and checks each step against the rules.

At each step the reading, the request, the signal's place and the override are all chosen freely,
which covers any controller, any operator and the key switch. Between steps the clock moves, the
lamps' lease lapses, the node restarts or an operator has it forget. The rules are restated here
over labelled situations, and take nothing from the interlock's own memory.
"""

import itertools
import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cache

from edge.control.inputs import ObservedZone, SignalInputs
from edge.control.override import Action, Override
from edge.control.sequencer import AspectRequest, Sequencer, SignalState
from edge.crowd.levels import Limits
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, Aspect, State
from edge.lights.panel import lapsed

GREEN, YELLOW, RED, FLASHING, DARK = Aspect
LEAST_S, LIMIT_S, STEPS_S = 9.0, 12.0, (3.0, 1000.0)
LOOSE = Limits(9, 10, 9, 10)
TURBULENT = frozenset({Alarm.TURBULENCE})


def _zone(density, peak=None, limits=Limits(), **fields):  # noqa: B008
    fields = {"out_per_min": 120} | fields
    reading = Reading(0.0, limits.judge(density, peak), "", 90, density, peak, **fields)
    return ObservedZone("z", reading, limits)


ZONES = {
    "normal": [_zone(0.5)],
    "semi-crowded": [_zone(1.5)],
    "crowded": [_zone(2.4)],
    "at least crowded": [_zone(2.4, at_least=True)],
    "crush": [
        _zone(2.8),
        _zone(4.0, limits=LOOSE),
        _zone(1.0, 5.0, LOOSE),
        _zone(2.0, limits=LOOSE, warnings=TURBULENT),
        ObservedZone("z", Reading(0.0, State.CROWDED, "by a three-class model"), Limits()),
    ],
}
REQUESTS = [AspectRequest(aspect, "") for aspect in (GREEN, YELLOW, RED)]
REQUESTS += [AspectRequest(YELLOW, "", metering=True)]
RING_REQUESTS = [AspectRequest(aspect, "", for_ring=True) for aspect in (GREEN, YELLOW)]
OVERRIDES = [None, Override(Action.HOLD, "", "", math.inf)]
OVERRIDES += [
    Override(action, "", "", math.inf, forced)
    for action in (Action.SLOW, Action.RELEASE, Action.FLASH)
    for forced in (False, True)
]
OVERRIDES += [Override(Action.RELEASE, "", "", math.inf, forced=True, into_crush=False)]
EVACUATE = Override(Action.EVACUATE, "", "", math.inf, forced=True)


@dataclass(frozen=True)
class Situation:
    label: str
    inputs: SignalInputs
    asked: AspectRequest
    override: Override | None = None
    rules: Sequencer = Sequencer(LEAST_S, LEAST_S, LIMIT_S)  # noqa: RUF009
    locked: bool = False


def _queues():
    """Zones that are crowded by a patch, with and without each condition for a batch."""
    batch, patch = REQUESTS[-1], _zone(1.2, 4.4)
    door = replace(patch, reading=replace(patch.reading, count=90, speed=0.6), holds=100)
    for label, zone, fields in (
        ("calm queue", patch, {"held_at": "next"}),
        ("calm queue", door, {}),
        ("crowded", patch, {}),
        ("crowded", _zone(1.2, 4.4, out_per_min=0), {"held_at": "next"}),
        ("crowded", patch, {"held_at": "next", "silent": ("next",)}),
        ("crowded", _zone(1.9, 4.4), {"held_at": "next"}),
        ("at least crowded", _zone(1.2, 4.4, at_least=True), {"held_at": "next"}),
        ("crowded", replace(door, holds=80), {}),
        ("crowded", replace(door, reading=replace(door.reading, speed=0.3)), {}),
        ("crush", _zone(1.2, 4.4, warnings=TURBULENT), {"held_at": "next"}),
    ):
        yield Situation(label, SignalInputs("z", zone, **fields), batch)
    for asked in (REQUESTS[1], AspectRequest(GREEN, "", metering=True)):
        yield Situation("calm queue", SignalInputs("z", door), asked)


def _without_overrides():
    for aspect in (FLASHING, YELLOW, RED, DARK):
        rules = Sequencer(LEAST_S, LEAST_S, LIMIT_S, aspect)
        yield Situation("blind", SignalInputs("z", None), AspectRequest(None, ""), rules=rules)
    warned = SignalInputs("z", None, standing_warnings=TURBULENT)
    yield Situation("blind with signs", warned, AspectRequest(None, ""))
    for label, zones in ZONES.items():
        for zone in zones:
            asks = REQUESTS + RING_REQUESTS if zone is zones[0] else REQUESTS[:1]
            yield from (Situation(label, SignalInputs("z", zone), asked) for asked in asks)
        for place, asked in itertools.product(("on_ring", "joins_ring"), RING_REQUESTS):
            yield Situation(label, SignalInputs("z", zones[0], **{place: True}), asked)
    yield from _queues()
    mild, bad, calm = _zone(3.0, 5.5), _zone(3.0, 7.0), _zone(1.0)
    heaving, hidden = _zone(3.0, 5.5, warnings=TURBULENT), _zone(3.0, 5.5, at_least=True)
    for ahead, behind, third, locked in (
        (mild, bad, mild, True),
        (mild, mild, mild, False),
        (mild, bad, calm, False),
        (mild, bad, None, False),
        (heaving, bad, mild, False),
        (hidden, bad, mild, False),
        (_zone(5.0, 5.2), bad, mild, False),
        (_zone(4.7), bad, mild, False),
    ):
        inputs = SignalInputs("z", ahead, behind, on_ring=True, ring=(ahead, third, behind))
        yield Situation("crush", inputs, RING_REQUESTS[1], locked=locked)
    yield Situation("crush", SignalInputs("z", mild, bad, on_ring=True), RING_REQUESTS[1])
    entrance = SignalInputs("z", mild, bad, joins_ring=True, ring=(mild, mild, mild))
    yield Situation("crush", entrance, RING_REQUESTS[1])


@cache
def situations():
    found = []
    for one in _without_overrides():
        found += [replace(one, override=override) for override in (*OVERRIDES, EVACUATE)]
        entrance = replace(one.inputs, closed_in_evacuation=True)
        found.append(replace(one, inputs=entrance, override=EVACUATE))
    return found


def _known_after(known, now):
    """What a careful steward would remember. A crush takes two looks, some time apart, to end."""
    if now.label == "crush" or (now.label == "blind with signs" and known != "dismissed"):
        return "crush"
    if now.inputs.ahead is None:
        return known
    if known.startswith("crush") and now.label == "at least crowded":
        return "crush"
    if known in ("crush", "crush, glimpsed"):
        return "crush, glimpsed"
    closed = now.inputs.state is State.CROWDED or now.asked.aspect is RED or now.asked.metering
    return "closed" if closed else "open"


def _check(before, after, known, released, now):
    """`released` says that the yellow now shown is a metered release."""
    was, shown_s, aspect = before.signal.aspect, -before.signal.since_s, after.signal.aspect
    inputs, action = now.inputs, now.override and now.override.action
    closes = action is Action.HOLD or inputs.closed_in_evacuation
    opens = now.override is not None and now.override.forced and not closes
    crush = known.startswith("crush")
    if opens and not now.override.into_crush:
        opens = not crush and after.hazard != "crush"
    on_ring = now.asked.for_ring and inputs.on_ring
    batch = now.label == "calm queue" and now.asked.metering
    full = inputs.state is State.CROWDED and not ((on_ring or batch) and now.asked.aspect is YELLOW)
    full |= inputs.ahead is None and known == "closed"

    def closing(yellow_s):
        due = was is RED or (was is YELLOW and shown_s >= yellow_s)
        return aspect is (RED if due else YELLOW)

    if aspect is RED and was is not RED:
        assert was is YELLOW and shown_s >= 3, "red came without its yellow"
    if aspect is GREEN and not (opens and action is Action.RELEASE):
        semi = now.label == "semi-crowded" and (on_ring or action is Action.RELEASE)
        semi &= action is not Action.EVACUATE
        assert (now.label == "normal" or semi) and not crush, "a wrong green"
    assert not (action is Action.SLOW and aspect is GREEN), "slow gave green"
    assert after.ring_opened == (now.locked and not closes and not opens), "the ring's alarm"
    if closes:
        assert closing(3) or closing(LEAST_S), "a hold was not obeyed"
    elif opens or now.locked:
        waits = was is RED and shown_s < (5 if now.override and now.override.forced else LEAST_S)
        assert (aspect is RED) == waits, "the way out stayed shut"
        assert opens or aspect in (RED, YELLOW), "a locked ring gave more than yellow"
    elif crush:
        assert closing(3), "a crush was left open"
    elif full and was is RED and shown_s >= LIMIT_S:
        assert aspect is YELLOW or after.hazard == "crush", "no release came"
    elif full and now.label == "calm queue":
        assert closing(3) or (released and closing(4)), "a batch went on too long"
    elif full:
        assert closing(3) or closing(4 if released else LEAST_S), "a full zone was left open"
    return aspect is YELLOW and after.releasing


def _normal(state):
    """Times are kept relative to now, and capped where no rule can tell them apart."""
    most_s = LIMIT_S if state.signal.aspect is RED else LEAST_S
    signal = SignalState(state.signal.aspect, "", max(-most_s, state.signal.since_s))
    seen_s = state.seen_s and max(-3.0, state.seen_s)
    return replace(state, signal=signal, seen_s=seen_s, ring_opened=False)


def _between_steps(interlock, state, known, released):
    signal = state.signal
    for step_s in STEPS_S:
        seen_s = None if state.seen_s is None else state.seen_s - step_s
        older = replace(signal, since_s=signal.since_s - step_s)
        later = "crush, glimpsed earlier" if known == "crush, glimpsed" else known
        yield replace(state, signal=older, seen_s=seen_s), later, released
    if lapsed(signal.aspect) is not signal.aspect:
        yield replace(state, signal=SignalState(FLASHING, "", 0.0)), known, False
    restarted = SignalState(RED if signal.aspect is RED else FLASHING, "", 0.0)
    yield interlock.InterlockState(restarted, state.hazard, dismissed=state.dismissed), known, False
    warned = SignalInputs("z", None, standing_warnings=TURBULENT)
    yield interlock.forgotten(state, warned), "dismissed", False
    yield interlock.forgotten(state, SignalInputs("z", None)), "open", False


def explore(interlock):
    """The numbers of states and of steps. Raises AssertionError at the first broken rule."""
    first = (interlock.InterlockState(SignalState(FLASHING, "", 0.0)), "open", False)
    reached, queue, steps = {first}, deque([first]), 0
    while queue:
        state, known, released = queue.popleft()
        following = list(_between_steps(interlock, state, known, released))
        for now in situations():
            after = interlock.step(state, now.inputs, now.asked, now.override, now.rules, 0.0)
            remembered = _known_after(known, now)
            following.append((after, remembered, _check(state, after, remembered, released, now)))
        steps += len(following)
        for after, *rest in dict.fromkeys(following):
            if (one := (_normal(after), *rest)) not in reached:
                reached.add(one)
                queue.append(one)
    return len(reached), steps
