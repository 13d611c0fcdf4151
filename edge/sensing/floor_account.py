"""Accounts for a zone's floor: seen, hidden by people who were counted, or hidden by what else."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.arrays import Bools, Floats
from edge.sensing.zone_cells import ZoneCells

SOME_UNEXPLAINED = 0.12
"""From this share of the zone, figures are lower bounds."""
MOST_UNEXPLAINED = 0.25
MOSTLY_HIDDEN = 0.42
"""From this share the count must explain nearly all, since a model may find heads in a cover."""
PACKED = 0.5
"""Seen from above, 2 people/m² hide about this share."""
MOST_EXCUSED = 0.25
"""The share of the zone that people in a reference may stand on."""
_REACH_CELLS = {True: 2.5, False: 4.0}
"""How far from its expected place a body is looked for, with and without a calibration."""
_SOLID_CELLS = 9


@dataclass(frozen=True)
class FloorAccount:
    """What became of the zone's floor in one frame. Shares are of the zone, from 0 to 1."""

    seen: float
    hidden: float
    unexplained: float
    """Hidden, and not by anyone who was counted."""
    enough: bool
    """Enough of the floor is accounted for to trust a low count."""
    packed: bool
    """So much is hidden that, with no calibration to blame a slanting view, the zone looks full."""
    seen_cells: Bools
    unexplained_cells: Floats
    hidden_cells: Bools

    @property
    def clear(self) -> bool:
        return self.enough and self.unexplained <= SOME_UNEXPLAINED


def _explained(hidden: Floats, people: Floats, cells: ZoneCells) -> Floats:
    """How much of each hidden cell the bodies near it can account for."""
    reach = _REACH_CELLS[cells.calibrated]
    bodies, nearby = (cv2.GaussianBlur(m, (0, 0), reach) for m in (cells.bodies(people), hidden))
    covered = 1 - np.exp(-1.5 * bodies)  # bodies overlap, and a cell is lost to part of one
    return np.asarray(hidden * np.minimum(1, covered / (nearby + 1e-6)))


def account(
    cells: ZoneCells, seen: Bools, hidden: Bools, people: Floats | None, in_reference: Floats
) -> FloorAccount:
    """`people` are counted in this frame, or None for a model that does not count.

    Where people stood in the reference, nothing is known of the floor. Those cells are left out.
    """
    lost = hidden.astype(np.float32)
    left = lost if people is None else lost - _explained(lost, people, cells)
    excused = _explained(left, in_reference, cells)
    excused *= MOST_EXCUSED / max(MOST_EXCUSED, cells.larger_share(excused))
    judged = 1 - cells.larger_share(excused)
    hidden_share, unexplained = (cells.larger_share(m - excused) / judged for m in (lost, left))
    square = np.ones((_SOLID_CELLS, _SOLID_CELLS), np.uint8)
    solid = cv2.dilate((cv2.blur(lost, square.shape) > 0.85).astype(np.uint8), square) * lost
    if people is None:  # a thin crowd hides the floor in small pieces
        left = np.maximum(solid - excused, 0)
        unexplained = cells.larger_share(left) / judged
        enough = unexplained <= MOST_UNEXPLAINED and hidden_share < MOSTLY_HIDDEN
    else:
        left = left - excused
        enough = unexplained <= MOST_UNEXPLAINED and (
            hidden_share < MOSTLY_HIDDEN
            or (
                cells.calibrated
                and unexplained <= SOME_UNEXPLAINED / 2
                and cells.larger_share(solid) < MOSTLY_HIDDEN
            )
        )
    inside = cells.by_picture > 0
    maps = seen & inside, np.maximum(left, 0) * inside, hidden & inside
    packed = not cells.calibrated and hidden_share >= PACKED
    return FloorAccount(cells.share(seen), hidden_share, unexplained, enough, packed, *maps)
