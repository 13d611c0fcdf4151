"""All of a site's mock cameras, with the model and the node's own sensing behind them."""

import numpy as np

from edge.files.toml import checked
from edge.sensing.drawing import annotated
from edge.sensing.fusion.source import FusedSource
from edge.sensing.models import Models
from edge.sensing.source import CameraSource
from edge.sensing.zone_source import zone_source
from edge.site.settings import Site
from simulator.crowd.world import World
from simulator.loop.cameras import CrowdFigures, MockCamera, view_of
from simulator.loop.installation import pinholes_of, site_table
from simulator.loop.record import RunRecord


class SiteCameras:
    """Only their frames reach the nodes. Each zone's own node reads all of its cameras."""

    def __init__(self, world: World, seed: int) -> None:
        scenario = world.scenario
        table = site_table(scenario, lambda zone, camera: "mock")
        for keys in table["zones"]:
            for camera in keys.get("cameras") or [keys["camera"]]:
                camera.pop("node", None)
        self.site = checked(Site, table)
        self.stage, self._fullest = CrowdFigures(world, seed), -1.0
        self.cameras: dict[str, dict[str, MockCamera]] = {}
        self.sources: dict[str, CameraSource | FusedSource] = {}
        models = Models(threads=1)

        def clock() -> float:
            return world.time_s

        for number, (zone, placed) in enumerate(zip(self.site.zones, scenario.zones, strict=True)):
            rng = np.random.default_rng([seed, 2, number])
            own = self.cameras[zone.id] = {
                name: MockCamera(view_of(scenario, placed, rng, pinhole), self.stage, clock)
                for name, pinhole in pinholes_of(scenario, placed).items()
            }
            empty = {name: [camera.reference()] for name, camera in own.items()}
            self.sources[zone.id] = zone_source(
                self.site, zone, own, models, clock, references=empty
            )

    def unplug(self, name: str) -> None:
        """All of a zone's cameras, or with `ZONE/CAMERA` one."""
        zone, _, only = name.partition("/")
        for camera_id, camera in self.cameras[zone].items():
            camera.unplugged |= only in ("", camera_id)

    def keep_fullest(self, record: RunRecord) -> None:
        for zone, source in self.sources.items():
            for name, one in (
                source.cameras.items() if isinstance(source, FusedSource) else [("", source)]
            ):
                sight, picture = one.sight, one.picture
                if sight is None or picture is None or (sight.reading.count or 0) <= self._fullest:
                    continue
                self._fullest, truth = sight.reading.count or 0, record.truth[zone][-1]
                when = f"{zone} at {truth.time_s:.0f} s, when the true count was {truth.count:.0f}"
                caption = f"Camera {name} of {when} in the whole zone" if name else when
                record.camera_view = caption, np.hstack([picture, annotated(picture, sight)])
