"""From a drawing's coordinates to the metres in which the crowd walks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from edge.arrays import Floats
from edge.files.toml import suggestion
from edge.site.values import MOST_COORDINATE

METRES = {"m": 1.0, "mm": 0.001, "cm": 0.01, "dm": 0.1, "km": 1000.0}
METRES |= {"in": 0.0254, "ft": 0.3048, "us-ft": 1200 / 3937, "yd": 0.9144}
DEGREES, MERCATOR = "degrees", "web-mercator"
EQUATOR_M, ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_99e-3
"""WGS 84."""
MOST_SPAN_DEG = 0.3
"""Wider than any map in degrees, and narrower than any in metres."""


def known_units(units: Any) -> str:
    names = [*METRES, DEGREES, MERCATOR]
    if not isinstance(units, str) or units.strip().lower() not in names:
        raise ValueError(f"{units!r:.30} is no unit; {suggestion(str(units), names)}")
    return units.strip().lower()


def look_like_degrees(points: Floats) -> bool:
    within = len(points) > 0 and (np.abs(points) <= (180, 90)).all()
    return bool(within and np.ptp(points, axis=0).max() < MOST_SPAN_DEG)


def _in_degrees(points: Floats, units: str) -> Floats:
    if units == DEGREES:
        return points
    east, north = (points / EQUATOR_M).clip(-10, 10).T
    return np.asarray(np.degrees(np.column_stack([east, np.arctan(np.sinh(north))])))


@dataclass(frozen=True)
class Projection:
    """Lays all of a scenario's coordinates on one plane, with x east and y north."""

    origin_deg: tuple[float, float] | None = None
    """The longitude and latitude of (0, 0), for a map in degrees."""
    origin_m: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def around(cls, points: Floats, units: str) -> "Projection":
        """Lengths keep their origin, unless it is further off than a site file can say."""
        if units not in METRES:
            west, south = _in_degrees(points, units).min(axis=0)
            return cls(origin_deg=(float(west), float(south)))
        metres = points * METRES[units]
        if np.abs(metres).max() < MOST_COORDINATE - 1000:
            return cls()
        x, y = np.floor(metres.min(axis=0) / 1000) * 1000
        return cls(origin_m=(float(x), float(y)))

    def points(self, points: Floats, units: str) -> Floats:
        if units in METRES:
            return np.asarray(points * METRES[units] - self.origin_m)
        if self.origin_deg is None:
            raise ValueError("is in longitude and latitude, and the map is not; convert one")
        turned = np.radians(_in_degrees(points, units) - self.origin_deg)
        return np.asarray(turned * self._radii_m())

    def degrees(self, metres: tuple[float, float]) -> Floats:
        """The longitude and latitude of a point, on a map in degrees."""
        return np.asarray(np.degrees(metres / self._radii_m()) + np.array(self.origin_deg))

    def _radii_m(self) -> Floats:
        assert self.origin_deg is not None
        latitude = math.radians(self.origin_deg[1])
        bulge = 1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        radii = (math.cos(latitude) / bulge**0.5, (1 - ECCENTRICITY_SQUARED) / bulge**1.5)
        return np.asarray(EQUATOR_M * np.array(radii))

    def shape(self, shape: Any, units: str) -> Any:
        return shapely.transform(shape, lambda points: self.points(points, units))
