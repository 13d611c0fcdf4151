"""Remembers where a crowd stood, until the floor there has been seen again.

People who have fallen, or have pulled a cloth over themselves, are no longer counted. A patch of
them is too small to make the whole view unknown, and must still not pass for a crowd that has left.
"""

import numpy as np

from edge.arrays import Bools
from edge.crowd.states import State
from edge.sensing.floor_account import SOME_UNEXPLAINED, FloorAccount
from edge.sensing.zone_cells import ZoneCells

MOST_LOST = SOME_UNEXPLAINED / 2
"""The share of the zone that may stay hidden, by nobody who is counted, where a crowd stood."""


class CrowdTrace:
    """The cells that a counted crowd hid, and that have been hidden ever since."""

    def __init__(self) -> None:
        self.cells: Bools | None = None
        """None once too few are left to matter."""
        self.lost = 0.0
        """The share of the zone in which nobody is counted on them, if it is over `MOST_LOST`."""
        self._stood: Bools | None = None
        """Hidden since before the crowd came, as by a cart."""

    def follow(self, floor: FloorAccount, zone: ZoneCells, counted: State) -> None:
        cells, stood = (
            np.zeros(zone.shape, bool) if one is None or one.shape != zone.shape else one
            for one in (self.cells, self._stood)
        )
        explained = floor.unexplained_cells < 0.5
        if counted is State.CROWDED:
            cells = cells | (explained & ~stood)
        elif counted is State.NORMAL:
            stood = stood | ~explained
        cells, self._stood = cells & floor.hidden_cells, stood & floor.hidden_cells
        lost = zone.larger_share(floor.unexplained_cells * cells)
        self.cells = cells if zone.larger_share(cells) > MOST_LOST else None
        self.lost = lost if lost > MOST_LOST else 0.0
