"""What a zone's cameras see between them, and what is lost when one of them is blind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from simulator.camera.mounts import counted_ground
from simulator.planning.aiming import behind_solids
from simulator.scenario.tables import CameraPlacement

LEAST_SPOT_M2 = 0.25


@dataclass(frozen=True)
class Coverage:
    """The ground of one zone, by how its cameras see it."""

    seen: tuple[Any, ...]
    """By each camera."""
    only_by: tuple[Any, ...]
    """For each camera, what no other sees."""
    blind: Any
    behind_solids: Any
    """Blind too, if walls and obstacles stand as high as the cameras. The map has no heights."""


def _spots(shape: Any) -> Any:
    return shapely.union_all([p for p in shapely.get_parts(shape) if p.area >= LEAST_SPOT_M2])


def coverage_of(zone_floor: Any, cameras: Sequence[CameraPlacement], floor: Any) -> Coverage:
    seen = [counted_ground(camera).intersection(zone_floor) for camera in cameras]
    only_by = [
        _spots(own.difference(shapely.union_all(seen[:index] + seen[index + 1 :])))
        for index, own in enumerate(seen)
    ]
    plain = [
        own.difference(behind_solids(camera.at, own, floor))
        for camera, own in zip(cameras, seen, strict=True)
        if own.area
    ]
    all_seen = shapely.union_all(seen)
    blind, hidden = zone_floor.difference(all_seen), all_seen.difference(shapely.union_all(plain))
    return Coverage(tuple(seen), tuple(only_by), _spots(blind), _spots(hidden))
