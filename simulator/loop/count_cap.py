"""The count cap: the simplest rule that works, kept as a yardstick for the cascade.

It has no interlock, so it lets people into a zone with signs of a crush. No node can run it.
"""

from collections.abc import Mapping

from edge.control.sequencer import AspectRequest, Sequencer, SignalState
from edge.crowd.reading import Reading
from edge.crowd.states import Aspect
from simulator.scenario.scenario import Scenario

CAP = 1.5
NARROWING_CAP = 1.1
"""People/m², the zone's mean."""


class CountCap:
    """Red while a zone's true mean is over its cap, with the site's yellow and least red.

    The narrowing is taken to lie in each zone that feeds no other, or in which people stop.
    """

    def __init__(self, scenario: Scenario) -> None:
        site = scenario.site
        assert site is not None
        feeders = {feeder for zone in site.zones for feeder in zone.upstream}
        stops = [place.shape.centroid for place in scenario.file.places if place.stop_s[0]]
        self._caps = {
            zone.id: CAP
            if zone.id in feeders and not any(map(zone.outline.contains, stops))
            else NARROWING_CAP
            for zone in scenario.zones
        }
        self._guards = [signal.guards for signal in scenario.heads]
        self._rules = Sequencer(site.timing.least_yellow_s, site.timing.least_red_s)
        self._signals = [SignalState(Aspect.GREEN, "", 0.0)] * len(self._guards)

    def aspects(self, readings: Mapping[str, Reading], now_s: float) -> list[Aspect]:
        for index, zone in enumerate(self._guards):
            full = (readings[zone].density or 0.0) > self._caps[zone]
            request = AspectRequest(Aspect.RED if full else Aspect.GREEN, "")
            self._signals[index] = self._rules.follow(self._signals[index], request, now_s)
        return [signal.aspect for signal in self._signals]
