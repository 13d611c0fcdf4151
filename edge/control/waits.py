"""How long a red is expected to last, for the people who wait at it. It decides nothing."""

import math

from edge.control import cascade, ring, two_way
from edge.control.inputs import SignalInputs
from edge.control.interlock import Hazard, InterlockState, is_emptying
from edge.control.override import Action, Override
from edge.control.sequencer import Sequencer
from edge.crowd.states import Aspect

LEAST_WAIT_S = 1.0
CALMING_S, LEAVING_SHARE, PATCH_S = 5.0, 0.4, 40.0
"""A crowded zone opens after a pause, once this share of its people have left, and later by this
for each person/m² that its patch is over the limit. Fitted to simulated runs."""
LONGEST_S = 600.0
"""A zone that empties more slowly than this is blocked, and nobody knows for how long."""


def _by_rule_s(
    state: InterlockState, meter: cascade.Meter | None, inputs: SignalInputs, red_s: float
) -> float:
    ahead = inputs.ahead
    if ahead is None or meter is None or ahead.reading.density is None or not is_emptying(ahead):
        return math.inf
    density, discharge = ahead.reading.density, max(meter.allowance.discharge, 1e-9)
    if meter.is_shut(inputs) or state.hazard is Hazard.CRUSH:
        over = (ahead.reading.peak_density or 0.0) - ahead.limits.peak_crowded
        return CALMING_S + LEAVING_SHARE * density / discharge + PATCH_S * max(0.0, over)
    if ring.why_full(inputs, 1.0):
        return cascade.LONG_RED_S - red_s
    draining_s = min(meter.excess(inputs) / discharge, cascade.LONG_RED_S - red_s)
    return max(draining_s, two_way.TURN_S - red_s if meter.takes_turns(inputs) else 0.0)


def expected_wait_s(
    state: InterlockState,
    meter: cascade.Meter | None,
    inputs: SignalInputs,
    override: Override | None,
    rules: Sequencer,
    now_s: float,
) -> float | None:
    """None unless the signal is red, and for a red whose end cannot be foreseen."""
    if state.signal.aspect is not Aspect.RED:
        return None
    red_s = now_s - state.signal.since_s
    wait_s = _by_rule_s(state, meter, inputs, red_s)
    # With no flows to go by, a zone in view may have room long before its release.
    unforeseeable = inputs.ahead is not None and (
        meter is None or inputs.ahead.reading.out_per_min is None
    )
    if state.hazard is Hazard.CLOSED and not unforeseeable:
        wait_s = min(wait_s, rules.red_limit_s - red_s)
    elif wait_s > LONGEST_S:
        wait_s = math.inf
    if override is not None and override.action is Action.HOLD:
        wait_s = max(override.until_s - now_s, wait_s if state.hazard is not Hazard.NONE else 0.0)
    elif override is not None and override.action is Action.EVACUATE:
        wait_s = math.inf if inputs.closed_in_evacuation else 0.0
    wait_s = max(wait_s, rules.least_red_s - red_s, LEAST_WAIT_S)
    return float(round(wait_s)) if math.isfinite(wait_s) else None
