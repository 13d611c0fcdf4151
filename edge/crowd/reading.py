"""What a node knows of its zone at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from edge.crowd.states import Alarm, State

_DECIMALS = {
    "count": 1,
    "density": 3,
    "peak_density": 2,
    "speed": 2,
    "flow": 2,
    "counterflow": 2,
    "pressure": 4,
    "crowded_in_s": 0,
    "floor_seen": 2,
    "in_per_min": 1,
    "out_per_min": 1,
    "expected_per_min": 1,
    "entered": 1,
    "left": 1,
}


@dataclass(frozen=True)
class Reading:
    """A zone's state and crowd figures at one moment. A figure that is not known is None."""

    time_s: float
    """When the picture was taken, on the node's monotonic clock."""
    state: State
    reason: str
    count: float | None = None
    density: float | None = None
    """People/m², the zone's mean."""
    peak_density: float | None = None
    """People/m², the highest local density."""
    speed: float | None = None
    """m/s, the mean over people."""
    flow: float | None = None
    """People/m/s: density times speed."""
    counterflow: float | None = None
    """The share of people who walk against the main direction, 0 to 0.5."""
    pressure: float | None = None
    """Helbing's crowd pressure in the densest part, /s²."""
    level: str | None = None
    """Fruin's level of service, A to F."""
    stage: int | None = None
    """The vfdb report's stage of congestion, 1 to 4, or 0 for none."""
    crowded_in_s: float | None = None
    warnings: frozenset[Alarm] = frozenset()
    at_least: bool = False
    """The view hides people, so the figures are lower bounds."""
    floor_seen: float | None = None
    """The share of the zone's floor that matches the camera's reference, if it has one."""
    in_per_min: float | None = None
    out_per_min: float | None = None
    expected_per_min: float | None = None
    """The inflow that the zones upstream let one expect."""
    entered: float | None = None
    left: float | None = None
    """People counted in and out since the node started."""
    left_to: Mapping[str, float] | None = field(default=None, hash=False)
    """Of those who left, how many by the lines that lead to each neighbouring zone."""
    left_anywhere: float | None = None
    """Those who left over any part of the outline, on a line or not. It is not published."""
    forecast: tuple[tuple[float, float], ...] = ()
    """Pairs of seconds from now and the people a minute expected then, the nearest first."""
    scene_s: float | None = None
    """As in a `Frame`: the simulator's clock, where that may run slow. It is not published."""

    @property
    def may_hide_crowd(self) -> bool:
        """A view that is `normal` even allowing for what it hides does show room."""
        return self.at_least and self.state is not State.NORMAL

    def as_fields(self) -> dict[str, Any]:
        """The reading as it stands in messages and in JSON output."""
        fields: dict[str, Any] = {"state": self.state.value, "reason": self.reason}
        for name, decimals in _DECIMALS.items():
            figure = getattr(self, name)
            fields[name] = None if figure is None else round(figure, decimals)
        fields["left_to"] = self.left_to and {z: round(n, 1) for z, n in self.left_to.items()}
        fields["forecast"] = [(round(in_s), round(per_min, 1)) for in_s, per_min in self.forecast]
        warnings = sorted(warning.value for warning in self.warnings)
        fields |= {"level": self.level, "stage": self.stage, "warnings": warnings}
        return {**fields, "at_least": self.at_least}
