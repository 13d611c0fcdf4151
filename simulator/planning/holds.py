"""How many people each zone may hold, given what lies beyond it.

People who wait at a red stand apart, so most zones may fill to a calm queue. People who wait at a
throat begin to push. So the zone before one may hold only those who are walking through it, and
as many more as the throat passes in a short wait (Little's law). Trials then look for the longest
queue that does not turn into a crush, since a shorter one would leave the throat idle.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import shapely

from edge.arrays import Bools, Floats
from edge.control.allowance import QUEUE_SHARE, TWO_WAY_SHARE
from edge.control.placement import place
from edge.control.ring import FULL_SHARE
from edge.control.two_way import BOTH_WAYS
from simulator.planning.trials import Trial, Trials
from simulator.planning.ways import Way
from simulator.scenario.demand import Demand
from simulator.scenario.scenario import Scenario

CALM_SHARE = QUEUE_SHARE
BEFORE_THROAT_SHARE = 0.51
"""The most for a zone in which a jam begins: 1.1 people/m² by default."""
FIRST_WAIT_S = 35.0
THROAT_PEOPLE_PER_M_S = 1.2
OVERLOAD_PEOPLE_PER_M_S = 2.0
MOST_PEOPLE_PER_S = 150.0
TRIAL_S = 720.0
MOST_TRIALS = 4
SEARCH_WORK = 2.3
"""The metered trials together may do the work of this many that run to their limit."""
NO_EXPOSURE_PERSON_S = 50.0
BEARABLE_SHARE = 0.035
"""Of the exposure without lights."""
BEARABLE_S_A_PERSON = 1.0
LEAST_PASSED = 20
LEAST_STEP = 0.03
BURST = 3.0
"""This many times the bearable exposure comes of queues that give up on reds, so all shrink."""


class Basis(StrEnum):
    """Why a zone holds what it does, in the report's words."""

    CALM = "a calm queue"
    TRIED = "what passes beyond it, by trial"
    TWO_WAY = "two streams that pass each other"
    ESTIMATED = "the throat's width, not tried"


@dataclass(frozen=True)
class Holding:
    """What one zone may hold."""

    people: int
    basis: Basis
    passes_per_s: float | None
    """Under overload, without lights."""


@dataclass(frozen=True)
class Findings:
    """What each zone may hold, and the trials behind it."""

    zones: dict[str, Holding]
    people_per_s: float
    unmetered: Trial
    metered: Trial | None
    """None if no crush formed without lights."""


def overloaded(scenario: Scenario, narrowest_m: float) -> tuple[Scenario, float]:
    """A steady demand that the way cannot carry, so that a quiet day does not pass for room."""
    entrances = scenario.file.entrances
    peaks = [one.demand.peak if one.demand else 0.0 for one in entrances]
    # Those who stand on the map at the start are taken to come within a minute.
    shares = np.array([peak or one.people / 60 for peak, one in zip(peaks, entrances, strict=True)])
    total = min(
        MOST_PEOPLE_PER_S, max(sum(peaks), OVERLOAD_PEOPLE_PER_M_S * narrowest_m) or shares.sum()
    )
    steady = tuple(
        one.model_copy(update={"demand": Demand.steady(total * share), "people": 0})
        for one, share in zip(entrances, shares / (shares.sum() or 1), strict=True)
    )
    return scenario.but(entrances=steady, seconds=TRIAL_S), total


def _passing(trial: Trial, number: int) -> tuple[float, float]:
    """People a second, once the first have come through, and the time that it takes unhindered."""
    left_s, stays_s = np.array(trial.left_s[number]), np.array(trial.stays_s[number])
    left_s, stays_s = left_s[stays_s > 2], stays_s[stays_s > 2]  # others swayed over its edge
    if len(left_s) < LEAST_PASSED:
        return np.nan, np.nan
    from_s = (2 * left_s[0] + trial.seconds) / 3
    rate = (left_s > from_s).sum() / max(1.0, trial.seconds - from_s)
    return float(rate), float(np.median(stays_s[: max(LEAST_PASSED, len(stays_s) // 20)]))


def _heads_of_jams(scenario: Scenario, jammed: Bools) -> Bools:
    """The jammed zones that feed no jammed zone, or only one that feeds them too."""
    assert scenario.site is not None
    zones = [zone for zone, is_jammed in zip(scenario.site.zones, jammed, strict=True) if is_jammed]
    guarded = {signal.guards for signal in scenario.heads}
    backed_up = {
        feeder
        for zone in zones
        for feeder in zone.upstream
        if zone.id in guarded and zone.id not in scenario.site.zone(feeder).upstream
    }
    return np.asarray(jammed & [zone.id not in backed_up for zone in scenario.zones])


def _on_rings(scenario: Scenario) -> list[str]:
    """Nobody queues on a ring, so it may run nearly at its crowded limit."""
    site = scenario.site
    assert site is not None
    places = (place(site, zone.id, light) for zone in site.zones for light in zone.lights)
    return [one.guards for one in places if one.on_ring]


def _by_width(scenario: Scenario, ways: Sequence[Way]) -> Floats:
    """For the last zone before each throat. Infinite for the others."""
    people = np.full(len(scenario.zones), np.inf)
    for way in (way for way in ways if way.throat is not None):
        points = way.points[: way.throat]
        within = [np.flatnonzero(shapely.contains_xy(z.outline, *points.T)) for z in scenario.zones]
        number = int(np.argmax([own.max(initial=-1) for own in within]))
        if len(within[number]):
            walk_s = np.ptp(way.along_m[within[number]]) / scenario.file.population.speed_m_s[0]
            rate = THROAT_PEOPLE_PER_M_S * way.width_m[way.throat]
            people[number] = min(people[number], rate * (walk_s + FIRST_WAIT_S))
    return people


def _bearable_person_s(unmetered: Trial) -> float:
    share = BEARABLE_SHARE * float(unmetered.exposure_person_s.sum())
    return max(NO_EXPOSURE_PERSON_S, min(share, BEARABLE_S_A_PERSON * unmetered.served[-1]))


def _is_better(new: Trial, old: Trial, bearable: float) -> bool:
    """Safety first. Where it cannot be had, fewer are served only for a clear gain."""
    last = min(new.seconds, old.seconds) - 1
    served = (new.served[last] + 1) / (old.served[last] + 1)
    exposure, before = new.exposure_person_s.sum(), old.exposure_person_s.sum()
    if before <= bearable:
        return bool(exposure <= bearable and served > 1.01)
    return bool(exposure <= bearable or (exposure < 0.8 * before and served > 0.85))


def _searched(
    run: Callable[[Floats], Trial],
    bearable: float,
    work: float,
    first: Floats,
    walking: Floats,
    most: Floats,
) -> tuple[Floats, Trial]:
    """Closes in on each zone's limit, between a count that was bearable and one that was not."""
    best = people, trial = first, run(first)
    low, high = np.full((2, len(first)), np.nan)
    for _ in range(MOST_TRIALS - 1):
        excess = trial.exposure_person_s.sum() / bearable
        if excess > 1:
            pressed = trial.exposure_person_s > 0.25 * trial.exposure_person_s.max()
            pressed |= excess > BURST
            high = np.where(pressed, people, high)
            shorter = walking + (people - walking) * np.clip(0.9 / excess**0.35, 0.25, 0.8)
            tried = np.where(pressed, np.where(low < high, (low + high) / 2, shorter), people)
        elif trial.cut_short and np.isnan(high).all():
            break  # the crush may only have been slow to come, so this is no ground for more
        else:
            low = people
            tried = np.minimum(most, np.where(low < high, (low + high) / 2, 1.3 * people))
        work -= trial.work
        if np.abs(tried / people - 1).max() < LEAST_STEP or work < trial.work:
            break
        people, trial = tried, run(tried)
        if _is_better(trial, best[1], bearable):
            best = people, trial
    return best


def find_holds(
    scenario: Scenario, ways: Sequence[Way], narrowest_m: float, trials: Trials
) -> Findings:
    site, ids = scenario.site, [zone.id for zone in scenario.zones]
    assert site is not None
    crowded = np.array([site.limits_of(zone).crowded for zone in site.zones])
    calm = CALM_SHARE * crowded * [zone.floor.area for zone in scenario.zones]
    before_throat = calm * BEFORE_THROAT_SHARE / CALM_SHARE
    ring = np.isin(ids, _on_rings(scenario))
    calm = np.where(ring, calm * FULL_SHARE / CALM_SHARE, calm)
    before_throat = np.where(ring, calm, before_throat)
    loaded, people_per_s = overloaded(scenario, narrowest_m)
    unmetered, metered = trials.run(loaded, {}), None
    rates, walks_s = np.array([_passing(unmetered, number) for number in range(len(ids))]).T
    jammed = (unmetered.exposure_person_s > NO_EXPOSURE_PERSON_S) & np.isfinite(rates)
    two_way = np.zeros(len(ids), bool)
    if jammed.any():
        loaded, heads = loaded.but(seconds=unmetered.seconds), _heads_of_jams(scenario, jammed)
        most = np.where(heads, before_throat, calm)
        # Two streams lock whatever the width, so their rate says nothing of a throat. Keeping
        # such a zone emptier only lengthens the reds at its ends, until people give up on them.
        two_way = heads & ~ring & (unmetered.counterflow >= BOTH_WAYS)
        most = np.where(two_way, calm * TWO_WAY_SHARE / CALM_SHARE, most)
        queued = np.fmin(rates * (walks_s + FIRST_WAIT_S), most)
        people, metered = _searched(
            lambda people: trials.run(loaded, dict(zip(ids, people, strict=True))),
            _bearable_person_s(unmetered),
            SEARCH_WORK * trials.most_work,
            np.where(heads & ~two_way, queued, most).clip(1),
            np.where(two_way, most, np.fmin(rates * walks_s, most / 2)).clip(1),
            most,
        )
    else:
        by_width = _by_width(scenario, ways)
        people = np.where(np.isfinite(by_width), np.minimum(before_throat, by_width), calm)
    limited = Basis.TRIED if metered else Basis.ESTIMATED
    bases = np.where(two_way, Basis.TWO_WAY, np.where(people < calm, limited, Basis.CALM))
    holdings = [
        Holding(max(1, round(own)), Basis(basis), rate if rate > 0 else None)
        for own, basis, rate in zip(people.tolist(), bases, rates.tolist(), strict=True)
    ]
    return Findings(dict(zip(ids, holdings, strict=True)), people_per_s, unmetered, metered)
