"""What each camera sends: the crowd, or what a fault makes of it."""

from collections.abc import Mapping

import numpy as np
import shapely

from edge.arrays import Image
from simulator.camera.appearance import Wardrobe, dress
from simulator.camera.figures import Figures
from simulator.camera.mounts import counted_ground
from simulator.crowd.entrances import standing_room
from simulator.hil.faults import FaultKind
from simulator.hil.streams import MjpegServer
from simulator.loop.cameras import CrowdFigures, view_of
from simulator.loop.installation import pinholes_of, placements_of
from simulator.scenario.scenario import PlacedZone, Scenario

CARD_DENSITY = 4.0
SURE_GAP_M, SURE_GAP_SHARE = 2.5, 0.07
"""Unseen ground that is this wide, or this much of the zone, must end its green."""
NO_GAP_M2 = 1.0


class ZoneCamera:
    """Renders the frames of one zone's cameras for their streams, with any fault applied."""

    def __init__(self, scenario: Scenario, zone: PlacedZone, rng: np.random.Generator) -> None:
        self.zone, self._rng = zone, rng
        pinholes = pinholes_of(scenario, zone)
        names = [stream_name(zone.id, name, len(pinholes)) for name in pinholes]
        views = (view_of(scenario, zone, rng, pinhole) for pinhole in pinholes.values())
        self.views = dict(zip(names, views, strict=True))
        self.view = self.views[names[0]]
        grounds = [counted_ground(one) for one in placements_of(scenario, zone)] or [zone.floor]
        self._grounds = dict(zip(names, grounds, strict=True))
        self._last: dict[str, Image] = {}
        places = standing_room(zone.floor, round(CARD_DENSITY * zone.floor.area), 0.17, rng)
        assert places is not None
        ones, appearance = np.ones(len(places)), dress(rng, len(places), Wardrobe())
        self._card = Figures(places, 0 * ones, 0 * ones, 0.19 * ones, appearance)
        self.view.render(self._card)  # Numba compiles here, before the real-time clock starts

    def send(
        self,
        stage: CrowdFigures,
        fault: FaultKind | None,
        streams: MjpegServer,
        by_camera: Mapping[str | None, FaultKind] | None = None,
    ) -> None:
        """`fault` is that of all its cameras, and `by_camera` has those of single streams."""
        for name, view in self.views.items():
            own = (by_camera or {}).get(name, fault)
            if own is FaultKind.STALL:
                continue
            if own is not FaultKind.FREEZE or name not in self._last:
                shown = self._card if own is FaultKind.CROWD else stage.figures()
                self._last[name] = view.render(shown)
            if own is FaultKind.COVER:
                self._last[name] = self._rng.integers(8, 14, self._last[name].shape, np.uint8)
            streams.show(name, None if own is FaultKind.UNPLUG else self._last[name], stage.time_s)

    def effect(self, active: Mapping[str | None, FaultKind]) -> tuple[FaultKind | None, bool]:
        """The fault that must end the zone's green, and whether it may fairly go blind without.

        Where the sound cameras see all of the ground, the zone must go on as if nothing were wrong.
        """
        faults = {n: kind for n in self.views if (kind := active.get(n, active.get(self.zone.id)))}
        if not faults or FaultKind.CROWD in faults.values():
            return FaultKind.CROWD if faults else None, False
        seen = shapely.union_all([one for name, one in self._grounds.items() if name not in faults])
        lost = self.zone.floor.difference(seen)
        is_wide = not lost.buffer(-SURE_GAP_M / 2).is_empty
        if is_wide or lost.area > SURE_GAP_SHARE * self.zone.floor.area:
            # A freeze takes the longest to notice.
            return max(faults.values(), key=lambda kind: kind is FaultKind.FREEZE), False
        return None, lost.area > NO_GAP_M2


def stream_name(zone: str, camera: str, cameras: int) -> str:
    return f"{zone}/{camera}" if cameras > 1 else zone
