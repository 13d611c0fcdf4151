"""The interlock keeps its rules in every state that it can reach, and needs each of its lines."""

import inspect
import itertools
import sys
import types

import pytest

from edge.control import interlock
from edge.crowd.states import Aspect
from edge.lights.faults import LampFaults
from tests.edge.control.exploration import explore

LAMPS = (Aspect.RED, Aspect.YELLOW, Aspect.GREEN)


def test_every_reachable_state_keeps_the_rules(capsys):
    states, steps = explore(interlock)
    with capsys.disabled():
        print(f"\nthe interlock: {states:,} states reached, {steps:,} steps checked")
    assert states > 100


def test_no_set_of_lamp_faults_adds_a_green_or_stops_a_red_from_being_driven():
    subsets = [frozenset(c) for n in range(4) for c in itertools.combinations(LAMPS, n)]
    for dead, stuck, ordered in itertools.product(subsets, subsets, Aspect):
        faults = LampFaults(dead, stuck)
        assert (faults.driven(ordered) is Aspect.RED) == (ordered is Aspect.RED)
        sound_green = ordered is Aspect.GREEN and not stuck and Aspect.GREEN not in dead
        assert (faults.driven(ordered) is Aspect.GREEN) == sound_green
        assert (faults.seen(ordered) is Aspect.GREEN) == (sound_green or Aspect.GREEN in stuck)


TAKEN_OUT = {
    "no thinner crush behind": ("and as_dense ", ""),
    "force is for the danger confirmed": (
        " and (override.into_crush or state.hazard is not Hazard.CRUSH)",
        "",
    ),
    "sight ends a dismissal": ("    state = replace(state, dismissed=frozenset())\n", ""),
    "a dense mean": ("mean >= CRUSH_MEAN or ", ""),
    "a dense patch": ("peak >= CRUSH_PEAK or ", ""),
    "the site's own limits": (" or zone.load >= CRUSH_LOAD", ""),
    "warnings": (" or bool(zone.reading.warnings & CRUSH_SIGNS)", ""),
    "warnings while blind": (
        "if inputs.standing_warnings & (CRUSH_SIGNS - state.dismissed):",
        "if False:",
    ),
    "memory while blind": (
        "        return state\n",
        "        return replace(state, hazard=Hazard.NONE)\n",
    ),
    "a hidden crowd": (" or (state.hazard is Hazard.CRUSH and reading.may_hide_crowd)", ""),
    "sight that lasts": ("if calm_s < (CALM_SEEN_S if crowded else ROOM_SEEN_S):", "if False:"),
    "closed when crowded": ("closed = crowded or ", "closed = "),
    "closed when red": (" or asked.aspect is Aspect.RED or", " or"),
    "closed when metering": (" or asked.metering", ""),
    "red for a crush": (
        "if state.hazard is Hazard.CRUSH:\n        if seen",
        "if False:\n        if seen",
    ),
    "red when blind and closed": ("if state.hazard is Hazard.CLOSED:", "if False:"),
    "red when crowded": ("if seen is State.CROWDED and asked", "if False and asked"),
    "ring rules only on a ring": ("asked.for_ring and inputs.on_ring", "asked.for_ring"),
    "no green for a crowded zone": ("batch) and asked.aspect is Aspect.YELLOW", "batch)"),
    "only batches into a queue": ("asked.metering and is_calm_queue", "is_calm_queue"),
    "only a queue that is seen whole": ("is None or ahead.reading.at_least:", "is None:"),
    "only a queue with room behind it": ("return roomy and ", "return "),
    "only a queue with a cause": (" and (at_signal or at_door)", ""),
    "only a queue that moves": (" and is_emptying(ahead)", ""),
    "only a queue that is heard of": (" and not inputs.silent", ""),
    "only a door that flows": (" and (zone.reading.speed or 0.0) >= FLOWING_M_S", ""),
    "only within its holds": (" and count <= (ahead.holds or 0)", ""),
    "green is earned": ("if asked.aspect is Aspect.GREEN and not earned:", "if False:"),
    "only on a ring": ("inputs.on_ring and _is_worse", "_is_worse"),
    "only a ring that is watched": (" or not inputs.ring", ""),
    "only a crush that is seen whole": ("ring or ahead.reading.at_least:", "ring:"),
    "only a denser crush behind": (" and any(ours > WORSE * theirs for ours, theirs in pairs)", ""),
    "no calmer crush behind": ("return signs and ", "return "),
    "only a locked ring": (
        " and all(zone is not None and is_crush(zone) for zone in inputs.ring)",
        "",
    ),
    "a locked ring opens": (":= _ring_is_locked(inputs)", ":= False"),
    "hold": ("case Action.HOLD:", "case Action.HOLD if False:"),
    "entrances close": ("if inputs.closed_in_evacuation", "if False"),
    "an evacuation's green": ("if room and inputs.state is State.NORMAL else", "if True else"),
    "no release into a crush": ("room = state.hazard is not Hazard.CRUSH and ", "room = "),
    "release": ("RELEASE if forced or room", "RELEASE"),
    "slow": ("SLOW if forced or not held", "SLOW"),
    "flash": ("FLASH if forced or not held", "FLASH"),
    "a short yellow before a crush": (
        "if state.hazard is Hazard.CRUSH or state.releasing",
        "if state.releasing",
    ),
    "a short release": ("Hazard.CRUSH or state.releasing", "Hazard.CRUSH"),
    "a short batch": ("releasing or batch:", "releasing:"),
    "a release ends": (" and now_s - signal.since_s < RELEASE_S", ""),
    "a release comes": (" or rules.red_too_long(signal, now_s)", ""),
    "no release for a crush": ("elif state.hazard is Hazard.CLOSED and allowed", "elif allowed"),
    "force does not wait long": ("if override is not None and override.forced:", "if False:"),
}


@pytest.mark.parametrize("rule", TAKEN_OUT)
def test_a_rule_fails_when_its_line_is_taken_out(rule, monkeypatch):
    source, (line, left) = inspect.getsource(interlock), TAKEN_OUT[rule]
    assert source.count(line) == 1
    monkeypatch.setitem(sys.modules, "mutant", mutant := types.ModuleType("mutant"))
    exec(source.replace(line, left), vars(mutant))
    with pytest.raises(AssertionError):
        explore(mutant)
