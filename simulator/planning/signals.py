"""The site's own controllers on true readings, with no nodes, pins or broker between them."""

from collections.abc import Mapping

import numpy as np

from edge.arrays import Floats
from edge.control.controller import SignalController, ZoneReport
from edge.crowd.measures import People
from edge.link.messages import LightReport
from simulator.crowd.obedience import GO
from simulator.loop.run import ORDERS
from simulator.loop.truth import TrueSource
from simulator.scenario.scenario import Scenario


class TrialSignals:
    """Sets a trial's signals as the cascade would, if the zones had these `holds`."""

    def __init__(self, scenario: Scenario, holds: Mapping[str, float]) -> None:
        assert scenario.site is not None
        zones = [one.model_copy(update={"holds": holds.get(one.id)}) for one in scenario.site.zones]
        site = scenario.site.model_copy(update={"zones": tuple(zones), "controller": "cascade"})
        self._truths = {zone.id: TrueSource(scenario, zone.id) for zone in zones}
        self._controllers = [
            (one.node, SignalController(site, one.node, site.zone(one.node).lights[one.light], 0.0))
            for one in scenario.heads
        ]

    def orders(self, people: Floats, now_s: float) -> list[int]:
        """Call once a second."""
        position, velocity = (
            np.column_stack([people[f"{v}x"], people[f"{v}y"]]) for v in ("", "v")
        )
        everyone = People(position, np.ones(len(people)), velocity)
        signals: dict[str, list[LightReport]] = {zone: [] for zone in self._truths}
        for node, one in self._controllers:
            fields = {"guards": one.guards, "stands_in": one.stands_in, "holding": one.holding}
            signals[node].append(LightReport.model_validate(fields | {"aspect": one.signal.aspect}))
        heard = {
            zone: ZoneReport.of(truth.observe(everyone, now_s), signals[zone])
            for zone, truth in self._truths.items()
        }
        return [ORDERS.get(one.update(heard.get, now_s).aspect, GO) for _, one in self._controllers]
