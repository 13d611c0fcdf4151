"""Each zone's true readings. They are recorded, and with `--sensing truth` the nodes get them."""

import numpy as np
import shapely

from edge.arrays import Image
from edge.crowd.ideal_sensor import IdealSensor
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.states import State
from simulator.loop.installation import lines_on_map
from simulator.scenario.scenario import Scenario


class TrueSource:
    """Gives a node its zone's true readings, in place of a camera and a model."""

    def __init__(self, scenario: Scenario, zone_id: str) -> None:
        site, zone = scenario.site, next(zone for zone in scenario.zones if zone.id == zone_id)
        assert site is not None
        self._outline, limits = zone.outline, site.limits_of(site.zone(zone_id))
        shapely.prepare(self._outline)
        corners = np.array(zone.outline.exterior.coords)
        lines = lines_on_map(site.zone(zone_id), zone)
        self._sensor = IdealSensor(
            corners, zone.floor.area, limits, site.timing.ease_after_s, lines
        )
        self.reading = Reading(0.0, State.UNKNOWN, "starting")
        self.unplugged = False
        self.picture: Image | None = None

    def observe(self, everyone: People, time_s: float) -> Reading:
        within = shapely.contains_xy(self._outline, *everyone.position.T)
        people = People(
            everyone.position[within], everyone.weight[within], everyone.velocity[within]
        )
        self.reading = self._sensor.observe(people, time_s)
        return self.reading

    def read(self) -> Reading:
        if self.unplugged:
            return Reading(self.reading.time_s, State.UNKNOWN, "the camera is unplugged")
        return self.reading
