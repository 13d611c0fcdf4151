"""Who has walked through a red."""

import numpy as np

from simulator.crowd.obedience import STOP
from simulator.crowd.world import World


class RedRunning:
    """Marks those who cross a stop line against its red. Call `look` once a second.

    Someone who obeys, and is too near to stop or is pushed over the line, is not marked.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self.marked = np.zeros(len(world.people), bool)
        self._rows, self._places = np.empty(0, int), np.empty(0, complex)
        """Those who were defying a red at the last look, and where."""

    def look(self) -> None:
        people, lights = self._world.people, self._world.lights
        places = people["x"][self._rows] + 1j * people["y"][self._rows]
        for ax, ay, bx, by in lights.lines[lights.orders == STOP] if len(places) else ():
            # Along the line from 0 to 1, and above 0 on the side from which people come.
            before, now = (
                (at - complex(ax, ay)) / complex(bx - ax, by - ay) for at in (self._places, places)
            )
            over = (before.imag > 0) & (now.imag <= 0) & (now.real >= 0) & (now.real <= 1)
            self.marked[self._rows[over]] = True
        inside = self._world.inside
        self._rows = inside[people["defying"][inside] & ~people["chariot"][inside]]
        self._places = people["x"][self._rows] + 1j * people["y"][self._rows]
