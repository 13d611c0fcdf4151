"""What is recorded during a run, and the summary made from it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from edge.arrays import Floats, Image, Ints
from edge.crowd.reading import Reading
from edge.crowd.signs import DENSE
from edge.crowd.states import Aspect
from simulator.crowd.people import INSIDE, OUTSIDE, SERVED
from simulator.crowd.world import World
from simulator.loop.danger import DangerMap
from simulator.scenario.scenario import Scenario

SUMMARY_FORMAT = 1
CLEARED_SHARE = 0.95


@dataclass(frozen=True)
class Snapshot:
    """Everyone's position and local density at one moment, for the report's animation."""

    time_s: float
    rows: Ints
    position: Floats
    density: Floats


@dataclass
class RunRecord:
    """The time series and the summary of one run. The lists have an entry for each second."""

    times_s: list[float] = field(default_factory=list)
    entered: list[int] = field(default_factory=list)
    served: list[int] = field(default_factory=list)
    exposure_person_s: list[float] = field(default_factory=list)
    aspects: list[list[Aspect]] = field(default_factory=list)
    waits_s: list[list[float | None]] = field(default_factory=list)
    """The wait that each signal announced."""
    truth: dict[str, list[Reading]] = field(default_factory=lambda: defaultdict(list))
    sensed: dict[str, list[Reading]] = field(default_factory=lambda: defaultdict(list))
    snapshots: list[Snapshot] = field(default_factory=list)
    camera_view: tuple[str, Image] | None = None
    """The fullest view that a node had: a caption, and the picture beside its density map."""
    summary: dict[str, Any] = field(default_factory=dict)
    danger: DangerMap | None = None

    def _pressures(self) -> list[tuple[float, float, str]]:
        return [
            (reading.pressure, reading.time_s, zone)
            for zone, readings in self.truth.items()
            for reading in readings
            if reading.pressure is not None and (reading.peak_density or 0) >= DENSE
        ]

    def peak_pressure(self) -> tuple[float, float | None]:
        """The highest crowd pressure in a dense zone, and its time."""
        return max(self._pressures(), default=(0.0, None))[:2]

    def most_pressed_zone(self) -> str:
        """The zone of `peak_pressure`, or the densest if none became dense."""
        pressures = self._pressures()
        return max(pressures)[2] if pressures else max(self.truth, key=self.peak_density)

    def peak_density(self, zone: str) -> float:
        return max(reading.peak_density or 0 for reading in self.truth[zone])

    def highest_sensed_density(self, zone: str) -> float | None:
        """The highest mean that the zone's node reported. None if it had no node, or never saw."""
        densities = [r.density for r in self.sensed.get(zone, ()) if r.density is not None]
        return round(max(densities), 3) if densities else None

    def first_warnings(self) -> dict[str, tuple[float, str]]:
        """When and in which zone each warning first came, the earliest first."""
        first: dict[str, tuple[float, str]] = {}
        for zone, readings in self.truth.items():
            for reading in readings:
                for warning in reading.warnings:
                    if reading.time_s < first.get(warning, (np.inf, ""))[0]:
                        first[warning.value] = reading.time_s, zone
        return {name: first[name] for name in sorted(first, key=lambda n: (first[n][0], n))}

    def first_warnings_s(self) -> dict[str, float]:
        return {name: round(time_s, 1) for name, (time_s, _) in self.first_warnings().items()}


def _steady(aspect: Aspect) -> Aspect:
    return Aspect.YELLOW if aspect is Aspect.FLASHING_YELLOW else aspect


def _cleared_s(people: Floats, share: float = CLEARED_SHARE) -> float | None:
    """When this share of those who arrived had been served. None if that was not by the end."""
    left_s = np.sort(people["left_s"][people["status"] == SERVED])
    needed = math.ceil(round(share * len(people), 6))
    return round(float(left_s[needed - 1]), 1) if 0 < needed <= len(left_s) else None


def crowd_fields(scenario: Scenario) -> dict[str, Any]:
    behaviour = scenario.file.behaviour
    return {"crowd": behaviour.preset.value, "behaviour": behaviour.model_dump(exclude={"preset"})}


def outcome(world: World, record: RunRecord) -> dict[str, Any]:
    now_s = world.time_s
    people = world.people[~world.people["chariot"] & (world.people["arrival_s"] <= now_s)]
    entered_s = np.where(people["status"] == OUTSIDE, now_s, people["entered_s"])
    waits_s = people["waited_s"] + entered_s - people["arrival_s"].clip(0)
    by_signal = [list(map(_steady, aspects)) for aspects in zip(*record.aspects, strict=True)]
    shown = [aspect for aspects in by_signal for aspect in aspects]
    return {
        "format": SUMMARY_FORMAT,
        **crowd_fields(world.scenario),
        "seconds": round(now_s, 1),
        "arrived": len(people),
        "served": int((people["status"] == SERVED).sum()),
        "inside": int((people["status"] == INSIDE).sum()),
        "waiting_outside": int((people["status"] == OUTSIDE).sum()),
        "most_inside": int(np.max(np.subtract(record.entered, record.served), initial=0)),
        "peak_local_density": round(world.peak_local_density, 3),
        "exposure_person_s": round(world.exposure_person_s, 1),
        "exposure_above_5_person_s": round(world.exposure_above(5), 1),
        "exposure_above_6_person_s": round(world.exposure_above(6), 1),
        "cleared_s": _cleared_s(people),
        "all_served_s": _cleared_s(people, 1),
        "peak_pressure": round(record.peak_pressure()[0], 4),
        "mean_wait_s": round(float(waits_s.mean()), 1) if len(people) else 0.0,
        "longest_wait_s": round(float(waits_s.max(initial=0)), 1),
        "lamp_changes": sum(a is not b for aspects in by_signal for a, b in pairwise(aspects)),
        "green_share": round(shown.count(Aspect.GREEN) / len(shown), 4) if shown else None,
        "first_warnings_s": record.first_warnings_s(),
        "zones": {
            zone: {
                "highest_mean_density": round(max(r.density or 0 for r in readings), 3),
                "peak_local_density": round(record.peak_density(zone), 3),
                "highest_sensed_density": record.highest_sensed_density(zone),
            }
            for zone, readings in record.truth.items()
        },
    }
