"""Holds cameras against each other where they see the same ground."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import cv2
import numpy as np

from edge.arrays import Bools, Floats
from edge.crowd.stopwatch import Stopwatch
from edge.sensing.fusion.view import CameraView
from edge.sensing.zone_ground import CELL_M, CELL_M2, Window

BLUR_M = 2.0
"""Counts are compared over about this distance, which forgives errors of calibration."""
LEAST_DIFFERENCE = 0.5
"""People/m². Cameras disagree where one counts this much more, and over twice as many."""
LASTING_S = 10.0
"""For a disagreement to raise the alarm, and for agreement to end it."""


@dataclass(frozen=True)
class Shortfall:
    """The cells in which camera `low` counts far fewer people than camera `high`."""

    low: str
    high: str
    window: Window
    cells: Bools


def _blurred(view: CameraView, window: Window, shared: Bools) -> Floats:
    assert view.footprint is not None and view.people is not None
    own = view.footprint.window
    counts = own.summed(view.people.position, view.people.weight)[window.within(own)]
    density = counts * shared / np.float32(CELL_M2)
    sigma = BLUR_M / CELL_M
    return np.asarray(cv2.GaussianBlur(density, (0, 0), sigma, borderType=cv2.BORDER_CONSTANT))


def compared(views: Mapping[str, CameraView]) -> list[Shortfall]:
    """Each way round, for each pair of cameras that count on common ground."""
    counting = {
        name: view.footprint
        for name, view in views.items()
        if view.footprint is not None and view.people is not None
    }
    found = []
    for (a, ours), (b, theirs) in itertools.combinations(counting.items(), 2):
        window = ours.window.common(theirs.window)
        shares = (one.shares[window.within(one.window)] for one in (ours, theirs))
        if not (shared := np.minimum(*shares) >= 1).any():
            continue
        density = {name: _blurred(views[name], window, shared) for name in (a, b)}
        for low, high in ((a, b), (b, a)):
            short = density[high] - density[low] > np.maximum(LEAST_DIFFERENCE, density[low])
            found.append(Shortfall(low, high, window, short & shared))
    return found


@dataclass
class _Dispute:
    lasting: bool = False
    open: bool = False
    """As of the last time that the two could be compared."""
    differs: Stopwatch = field(default_factory=Stopwatch)


class Disputes:
    """Remembers which camera counts too few beside which other, until they are seen to agree."""

    def __init__(self) -> None:
        self._pairs: dict[tuple[str, str], _Dispute] = {}
        self._doubted: dict[tuple[str, str], str] = {}

    @property
    def doubted(self) -> dict[str, str]:
        """The cameras that cannot show room, each with the reason."""
        return {low: reason for (low, _), reason in self._doubted.items()}

    @property
    def standing(self) -> dict[str, str]:
        """What to keep for the next run, which passes it to `restore`."""
        return {f"{a}/{b}": f"camera {a}: {reason}" for (a, b), reason in self._doubted.items()}

    def restore(self, kept: Iterable[str]) -> None:
        for low, _, high in (key.partition("/") for key in kept if "/" in key):
            self._pairs[low, high] = _Dispute(lasting=True, open=True)
            self._doubted[low, high] = _reason(high)

    def forget(self) -> None:
        self._pairs, self._doubted = {}, {}

    def update(self, views: Mapping[str, CameraView], found: list[Shortfall], now_s: float) -> None:
        pairs, doubted = self._pairs, {}
        sound = {name for name, view in views.items() if view.is_sound}
        # A view that hides people is expected to count few. If it counts many, they are evidence.
        short = {(one.low, one.high): bool(one.cells.any()) for one in found if one.low in sound}
        for pair, is_short in short.items():
            dispute = pairs.setdefault(pair, _Dispute())
            dispute.open = is_short and pair[1] in sound
            if is_short == dispute.lasting:
                dispute.differs.reset()
            elif dispute.differs.seen(now_s) >= LASTING_S:
                dispute.lasting = is_short
                dispute.differs.reset()
        for (low, high), dispute in list(pairs.items()):
            if (low, high) not in short:
                dispute.differs.pause(now_s)
                if {low, high} <= sound or not {low, high} <= views.keys():
                    del pairs[low, high]  # the site file no longer gives them common ground
                    continue
            # Otherwise the loss of the one camera that saw a crowd would end its red.
            if dispute.lasting or (dispute.open and views[high].is_blind):
                doubted[low, high] = _reason(high)
        self._doubted = doubted


def _reason(high: str) -> str:
    return f"it counted far fewer people than camera {high} on their common ground"
