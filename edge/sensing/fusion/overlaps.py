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
LEAST_WITNESSED = 1.0
"""People on the common ground. Even a blind camera agrees that empty ground is empty."""
LASTING_S = 10.0
"""For a disagreement to raise the alarm, and for agreement to end it."""
_OPEN = "/open"


@dataclass(frozen=True)
class Shortfall:
    """The cells in which camera `low` counts far fewer people than camera `high`."""

    low: str
    high: str
    window: Window
    cells: Bools
    matched: bool = False
    """`high` counts people on their common ground, and `low` at least half as many."""


def _counts(view: CameraView, window: Window) -> Floats:
    assert view.footprint is not None and view.people is not None
    own = view.footprint.window
    return own.summed(view.people.position, view.people.weight)[window.within(own)]


def _blurred(counts: Floats) -> Floats:
    density = counts / np.float32(CELL_M2)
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
        counts = {name: _counts(views[name], window) * shared for name in (a, b)}
        density = {name: _blurred(counts[name]) for name in (a, b)}
        people = {name: float(counts[name].sum()) for name in (a, b)}
        for low, high in ((a, b), (b, a)):
            short = density[high] - density[low] > np.maximum(LEAST_DIFFERENCE, density[low])
            matched = LEAST_WITNESSED <= people[high] <= 2 * people[low]
            found.append(Shortfall(low, high, window, short & shared, matched))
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
        self._young: list[tuple[str, str]] = []

    @property
    def doubted(self) -> dict[str, str]:
        """The cameras that cannot show room, each with the reason."""
        return {low: reason for (low, _), reason in self._doubted.items()}

    @property
    def standing(self) -> dict[str, str]:
        """The reason for each doubt."""
        return {f"{a}/{b}": f"camera {a}: {reason}" for (a, b), reason in self._doubted.items()}

    @property
    def kept(self) -> dict[str, str]:
        """For the next run's `restore`. A young dispute is in it, since one camera starts first."""
        young = self._young
        lasting = {
            key: why for key, why in self.standing.items() if tuple(key.split("/")) not in young
        }
        return lasting | {f"{low}/{high}{_OPEN}": _reason(high) for low, high in young}

    def restore(self, kept: Iterable[str]) -> None:
        for key in (key for key in kept if "/" in key):
            low, _, high = key.removesuffix(_OPEN).partition("/")
            self._pairs[low, high] = _Dispute(lasting=not key.endswith(_OPEN), open=True)
            if key.endswith(_OPEN):
                self._young.append((low, high))
            else:
                self._doubted[low, high] = _reason(high)

    def forget(self) -> None:
        self._pairs, self._doubted, self._young = {}, {}, []

    def update(self, views: Mapping[str, CameraView], found: list[Shortfall], now_s: float) -> None:
        pairs, doubted = self._pairs, {}
        sound = {name for name, view in views.items() if view.is_sound}
        # A view that hides people is expected to count few. If it counts many, they are evidence.
        short = {(one.low, one.high): one for one in found if one.low in sound}
        for (low, high), one in short.items():
            dispute, is_short = pairs.setdefault((low, high), _Dispute()), bool(one.cells.any())
            # A flawed view may count heads in a cover, and only a seen floor shows that it does.
            floor_checked = views[low].reading.floor_seen is not None
            dispute.open = is_short and (high in sound or not floor_checked)
            if is_short == dispute.lasting:
                dispute.differs.reset()
            elif not is_short and not (one.matched and high in sound):
                dispute.differs.pause(now_s)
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
        self._young = [pair for pair, one in pairs.items() if one.open and not one.lasting]


def _reason(high: str) -> str:
    return f"it counted far fewer people than camera {high} on their common ground"
