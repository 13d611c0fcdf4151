"""Who leaves their way: those who follow an arrow, and those whose way stays shut.

A group or a chain decides as one.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from edge.arrays import Bools, Floats, Ints
from simulator.crowd.detours import Closures, Detours
from simulator.crowd.journey import Routes
from simulator.crowd.obedience import STOP
from simulator.crowd.people import MOST_AVOIDED, OUTSIDE, WALKING
from simulator.scenario.scenario import PlacedFork, Scenario

PATIENCE = (0.5, 1.5)
"""Each party's is spread evenly between these multiples of the mean."""
STANDING_M_S = 0.3
QUEUE_M = 100.0
"""Word that the way is shut travels this far back along a standing queue."""
SIGNED_M = 1000.0
"""An arrow concerns those whose way comes to one of its fork's branches within this distance."""
NEVER = -1


@dataclass
class _Gate:
    """A barricade or a signal's stop line."""

    closure: int | str
    line: Any
    patience_s: float
    shut_since_s: float = math.inf


def _line(ends: Sequence[float]) -> Any:
    return shapely.LineString([ends[:2], ends[2:]])


class RouteChoice:
    """Moves people to other legs of `routes`, which it extends. Call `step` once a second."""

    def __init__(self, scenario: Scenario, people: Floats, routes: Routes, seed: int) -> None:
        self._scenario, self._people = scenario, people
        self._behaviour, self._detours = scenario.file.behaviour, Detours(scenario, routes)
        self._gates = [
            _Gate(number, _line(one.line), self._behaviour.barricade_patience_s)
            for number, one in enumerate(scenario.file.barricades)
        ] + [
            _Gate(signal.guards, _line(signal.line), self._behaviour.red_patience_s)
            for signal in scenario.heads
        ]
        self._party = np.arange(len(people)) - people["rank"]
        self._last = np.searchsorted(self._party, self._party, side="right") - 1
        rng = np.random.default_rng([seed, 0, 1])
        self._follows = rng.random(len(people))[self._party] < self._behaviour.follow_arrows
        self._patience = rng.uniform(*PATIENCE, len(people))[self._party]
        self._read_in = np.full((len(scenario.forks), len(people)), NEVER)
        """For each fork and person, the stretch in which they last read its arrows."""
        self._avoided = np.zeros((len(routes.legs), MOST_AVOIDED // 8), np.uint8)
        """For each leg, the `avoided` of those who are on it."""
        self.arrows: list[int | None] = [None] * len(scenario.forks)
        """The one that is lit at each of the scenario's forks."""
        self.redirected = np.zeros(len(people), bool)
        self.detoured = np.zeros(len(people), bool)
        """Who has left their way for an arrow, and who because it stayed shut."""

    @property
    def routes(self) -> Routes:
        return self._detours.routes

    @property
    def exhausted(self) -> bool:
        return self._detours.exhausted

    def step(self, inside: Ints, orders: Ints, now_s: float) -> None:
        """`orders` are those of the scenario's signals."""
        shut = self._long_shut(orders, now_s)
        turned = len(self.routes.legs) > sum(len(one.via) for one in self._scenario.file.routes)
        if not shut and not turned and all(lit is None for lit in self.arrows):
            return
        people, rows = self._people, np.sort(inside)
        free = (people["doing"][rows] == WALKING) & ~people["chariot"][rows]
        rows = rows[free & (people["status"][self._last[rows]] != OUTSIDE)]
        if turned:
            carried = rows[self._detours.are_carried_in(self._placed(rows))]
            people["leg"][carried] = self._detours.plain_legs[people["leg"][carried]]
        for fork, lit, read_in in zip(
            self._scenario.forks, self.arrows, self._read_in, strict=True
        ):
            if lit is not None:
                self._follow(rows[self._follows[rows]], fork, lit, read_in)
        for gate in shut:
            self._leave(rows, gate, shut, now_s)
        self._note_avoided(inside)

    def _note_avoided(self, rows: Ints) -> None:
        guarded = [signal.guards for signal in self._scenario.heads[:MOST_AVOIDED]]
        for closed in self._detours.closures[len(self._avoided) :]:
            bits = np.zeros(MOST_AVOIDED, bool)
            bits[: len(guarded)] = [zone in closed for zone in guarded]
            self._avoided = np.vstack([self._avoided, np.packbits(bits, bitorder="little")])
        if self._avoided.any():
            self._people["avoided"][rows] = self._avoided[self._people["leg"][rows]]

    def _long_shut(self, orders: Ints, now_s: float) -> list[_Gate]:
        """Those that have outlasted the least patience."""
        barricades = self._scenario.file.barricades
        shut = [any(a <= now_s < b for a, b in one.closed_s) for one in barricades]
        for gate, is_shut in zip(self._gates, [*shut, *(orders == STOP)], strict=True):
            gate.shut_since_s = min(gate.shut_since_s, now_s) if is_shut else math.inf
        gates = self._gates if self._behaviour.longest_detour_m else []
        return [
            gate for gate in gates if now_s - gate.shut_since_s >= PATIENCE[0] * gate.patience_s
        ]

    def _placed(self, rows: Ints) -> Floats:
        return self._detours.placed(self._people, rows)

    def _with_their_parties(self, rows: Ints, some: Ints) -> Ints:
        return rows[np.isin(self._party[rows], self._party[some])]

    def _ground(self, zones: Collection[int | str]) -> Any:
        return shapely.union_all([one.outline for one in self._scenario.zones if one.id in zones])

    def _follow(self, rows: Ints, fork: PlacedFork, lit: int, read_in: Ints) -> None:
        """People read the arrows once, and keep to what they read."""
        people, detours = self._people, self._detours
        rows = rows[read_in[rows] != detours.stretch_of(people["leg"][rows])]
        see = shapely.contains_xy(fork.seen_from, people["x"][rows], people["y"][rows])
        if not len(rows := self._with_their_parties(rows, rows[see])):
            return
        read_in[rows] = detours.stretch_of(people["leg"][rows])
        others = frozenset[int | str]().union(*fork.branches) - set(fork.branches[lit])
        rows = rows[detours.come_to(self._placed(rows), self._ground(others), SIGNED_M)]
        shared = set.intersection(*map(set, fork.branches))
        signed = self._ground(set(fork.branches[lit]) - shared)
        avoided = [detours.closures[leg] for leg in people["leg"][rows]]
        for closed in dict.fromkeys(avoided):
            alike = rows[[one == closed for one in avoided]]
            ways = detours.ways_round(
                self._placed(alike),
                closed | others,
                lambda who: detours.come_to(who, signed, SIGNED_M),
            )
            self.redirected[self._turn(alike, *ways, math.inf)] = True

    def _leave(self, rows: Ints, gate: _Gate, shut: list[_Gate], now_s: float) -> None:
        people, detours, behaviour = self._people, self._detours, self._behaviour
        rows = rows[self._patience[rows] * gate.patience_s <= now_s - gate.shut_since_s]
        willing = rows
        if isinstance(gate.closure, str):
            # A barricade speaks for itself, but a newcomer to a red expects it to end.
            waited = people["held_s"][rows] >= self._patience[rows] * gate.patience_s
            willing = rows[waited & ~people["defying"][rows]]
        willing = willing[detours.can_avoid(self._placed(willing), frozenset({gate.closure}))]
        if not len(willing):
            return
        slow: Bools = np.hypot(people["vx"][willing], people["vy"][willing]) < STANDING_M_S
        known_m = np.where(slow, max(QUEUE_M, behaviour.sight_m), behaviour.sight_m)
        know = detours.come_to(self._placed(willing), gate.line, known_m)
        rows = self._with_their_parties(rows, willing[know])
        if not len(rows := rows[detours.come_to(self._placed(rows), gate.line, 2 * known_m.max())]):
            return
        ways = detours.ways_round(
            self._placed(rows), self._to_avoid(self._placed(rows), gate, shut)
        )
        self.detoured[self._turn(rows, *ways, behaviour.longest_detour_m)] = True

    def _to_avoid(self, who: Floats, gate: _Gate, shut: list[_Gate]) -> Closures:
        """With the gate, all that is shut near it, but for what every way must pass."""
        reach_m = QUEUE_M + self._behaviour.longest_detour_m
        barred = [
            g for g in self._gates if isinstance(g.closure, int) and g.shut_since_s < math.inf
        ]
        open_zones = {one.closure for one in self._gates if one not in shut}
        gates = [*barred, *(one for one in shut if one.closure not in open_zones)]
        near = {one.closure for one in gates if one.line.dwithin(gate.line, reach_m)}
        avoidable = (one for one in near if self._detours.can_avoid(who, frozenset({one})).any())
        return frozenset({gate.closure, *avoidable})

    def _turn(self, rows: Ints, legs: Ints, further_m: Floats, most_m: float) -> Ints:
        """Each party takes the route that is shortest for its first member. Gives who turned."""
        _, firsts, parties = np.unique(self._party[rows], return_index=True, return_inverse=True)
        each, routes = np.arange(len(rows)), further_m[firsts].argmin(axis=1)[parties]
        own_m = further_m[each, routes]
        turns = np.isfinite(own_m) & (own_m[firsts][parties] < most_m)
        self._people["leg"][rows[turns]] = legs[each, routes][turns]
        return np.asarray(rows[turns])
