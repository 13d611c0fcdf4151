"""How much of a zone its cameras can see at all, from the site file alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from edge.arrays import Floats
from edge.sensing.fusion.view import Footprint
from edge.sensing.ground import Ground
from edge.sensing.zone_ground import ZoneGround

NEEDS_SIZES = "give each camera its image_size, to learn how much of the zone none of them sees"


@dataclass(frozen=True)
class Coverage:
    """The ground that no camera sees with enough pixels to a head, even when all are sound."""

    area_m2: float
    unseen_m2: float
    has_gap: bool
    """So much is unseen that the zone can never show room."""
    around: tuple[float, float] | None
    """A place in the widest gap."""
    spare: tuple[str, ...]
    """The cameras of which any one may fail, and the zone goes on."""

    def __str__(self) -> str:
        share = self.unseen_m2 / max(self.area_m2, 1e-9)
        words = f"no camera sees {self.unseen_m2:.0f} of its {self.area_m2:.0f} m2 ({share:.0%})"
        if not self.has_gap and round(self.unseen_m2) == 0:
            words = f"its cameras see all of its {self.area_m2:.0f} m2"
        if self.has_gap and self.around is not None:
            return (
                f"{words}, most of all near [{self.around[0]:.1f}, {self.around[1]:.1f}], so the "
                "zone can never show room; add a camera, or leave that ground out of the outline"
            )
        if self.spare:
            return f"{words}; it goes on without any one of cameras {', '.join(self.spare)}"
        return f"{words}; if any camera fails, it cannot show room"


def coverage(zone: ZoneGround, grounds: Mapping[str, Ground]) -> Coverage:
    """`grounds` are those of the zone's cameras, each made as a part of `zone`."""
    prints = {name: Footprint.of(ground, zone) for name, ground in grounds.items()}

    def seen(without: str | None = None) -> Floats:
        shares = np.zeros(zone.window.shape)
        for name, one in prints.items():
            shares[one.window.within(zone.window)] += one.shares * (name != without)
        return shares

    by_all, around = seen(), None
    if has_gap := zone.has_gap(by_all):
        unseen = np.pad(zone.shares > by_all, 1).astype(np.uint8)
        depth = cv2.distanceTransform(unseen, cv2.DIST_L2, 3)[1:-1, 1:-1]
        x, y = zone.window.middles().reshape(-1, 2)[depth.argmax()]
        around = float(x), float(y)
    spare = tuple(name for name in prints if not zone.has_gap(seen(name)))
    return Coverage(zone.area_m2, zone.unseen_m2(by_all), has_gap, around, spare)
