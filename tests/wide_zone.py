"""A zone that several rendered cameras watch, side by side."""

import numpy as np
import shapely

from edge.sensing.frames import Frame, NoPicture
from edge.sensing.zone_source import zone_source
from simulator.camera.pinhole import framing
from simulator.camera.renderer import Renderer
from simulator.camera.scenery import Floor, backdrop
from simulator.loop.cameras import calibration
from tests.scenes import Scene
from tests.sites import HEAD, Clock, site

WIDTH_M = 7.4


class StillCamera:
    """Shows the picture that the test sets, under fresh noise so that it is not frozen."""

    def __init__(self, clock, picture=None):
        self.clock, self.picture, self._rng = clock, picture, np.random.default_rng(0)

    def newest(self):
        if self.picture is None:
            raise NoPicture("the cable is cut")
        return Frame(
            self.picture ^ self._rng.integers(0, 2, self.picture.shape, "u1"), self.clock()
        )

    def close(self):
        pass


class WideZone:
    """Each span is the stretch of the zone, in metres, that one camera watches."""

    def __init__(self, spans=((0, 10), (7, 17)), size=None, **mounting):
        self.scenes = {}
        for number, (start, end) in enumerate(spans, 1):
            scene = Scene(shapely.box(start, 0, end, WIDTH_M), **mounting)
            if size is not None:
                corners = np.array(scene.zone.outline.exterior.coords)
                scene.camera = framing(corners, size=size, height_m=11, tilt_deg=62, heading_deg=90)
                scene.keys = calibration(scene.zone, scene.camera)
            scenery = backdrop(scene.rng, scene.camera, Floor(), [])  # no wall across the zone
            scene.view = Renderer(scene.camera, scenery, scene.rng)
            self.scenes[str(number)] = scene
        self.outline = shapely.union_all([one.zone.outline for one in self.scenes.values()])
        self.empty = {name: scene.at(0) for name, scene in self.scenes.items()}

    def table(self, **keys):
        cameras = [{"source": 0, **scene.keys} for scene in self.scenes.values()]
        return {"id": "wide", "cameras": cameras, "lights": [HEAD], **keys}

    def crowd(self, density, shape=None):
        return self.scenes["1"].crowd(density, shape or self.outline)

    def pictures(self, people):
        return {name: scene.picture(people) for name, scene in self.scenes.items()}

    def source(self, model, pictures, clock=None, **keys):
        """Gives the source and its cameras."""
        clock, settings = clock or Clock(), site(self.table(**keys))
        cameras = {name: StillCamera(clock, picture) for name, picture in pictures.items()}
        references = {name: [picture] for name, picture in self.empty.items()}
        zone = settings.zones[0]
        return zone_source(settings, zone, cameras, model, clock, references=references), cameras
