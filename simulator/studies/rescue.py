"""How long a team on foot takes to reach each zone."""

from collections.abc import Mapping

import shapely

from edge.crowd.rescue import team_speed_m_s
from simulator.crowd.navigation import FAR, way_from, ways_to
from simulator.scenario.scenario import Scenario

MOST_STEPS = 100_000


def rescue_times_s(scenario: Scenario, densities: Mapping[str, float]) -> dict[str, float | None]:
    """To each zone's middle, along the shortest way from an entrance or an exit.

    Ground outside the zones is taken to be clear. None where there is no way.
    """
    file = scenario.file
    exits = {route.via[-1] for route in file.routes}
    gates = [one.shape for one in file.entrances] + [p.shape for p in file.places if p.id in exits]
    ways = ways_to(scenario.floor, [shapely.union_all(gates)])

    def from_middle_of(floor: shapely.Geometry) -> float | None:
        (x, y), total_s = floor.point_on_surface().coords[0], 0.0
        for _ in range(MOST_STEPS):
            way_m, ex, ey = way_from(ways, 0, x, y)
            if not 0 < way_m < FAR:
                return None if way_m else total_s
            here = (zone.id for zone in scenario.zones if shapely.contains_xy(zone.outline, x, y))
            total_s += ways.step_m / team_speed_m_s(densities.get(next(here, ""), 0.0))
            x, y = x + ex * ways.step_m, y + ey * ways.step_m
        return None

    return {zone.id: from_middle_of(zone.floor) for zone in scenario.zones}
