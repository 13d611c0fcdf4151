"""The crowd on its map, with people who choose their way."""

from simulator.crowd.physics import STRIDE_S
from simulator.crowd.route_choice import RouteChoice
from simulator.crowd.world import World
from simulator.scenario.scenario import Scenario


class ChoosingWorld(World):
    """A `World` whose people follow arrows, and leave a way that stays shut."""

    def __init__(self, scenario: Scenario, seed: int, *, threads: int = 1) -> None:
        super().__init__(scenario, seed, threads=threads)
        self.choice = RouteChoice(scenario, self.people, self._routes, seed)

    def advance(self) -> None:
        if self.stride % round(1 / STRIDE_S) == 0:
            self.choice.step(self.inside, self.lights.orders, self.time_s)
            self._routes = self.choice.routes
        super().advance()
