"""Watches over one camera's view: its quality, its floor and its aim."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Image
from edge.crowd.states import State
from edge.errors import CrowdlightError
from edge.sensing.crowd_trace import CrowdTrace
from edge.sensing.floor_account import FloorAccount
from edge.sensing.floor_check import FloorCheck, Ghosts
from edge.sensing.ground import Ground
from edge.sensing.landmarks import Landmarks
from edge.sensing.model import Model
from edge.sensing.quality import BLOCKS
from edge.sensing.reference import Comparisons, Reference
from edge.sensing.verdict import Verdict
from edge.sensing.view_check import Flaw, Severity, ViewCheck, as_judged, shows_nothing
from edge.sensing.view_memory import ViewMemory
from edge.sensing.zone_cells import ZoneCells
from edge.site.camera import Calibration

MOVED = "the camera has moved from its calibrated view, or is covered"
NO_REFERENCE = "no reference picture"
NEARLY_ALL = 0.9
_NOBODY = np.zeros((1, 1), np.float32)


@dataclass(frozen=True)
class Inspection:
    """One frame's view. `flaw` is what remains once the floor has vouched for what it can."""

    frame: Comparisons
    flaw: Flaw | None
    floor: FloorAccount | None
    counts: bool


class ViewWatch:
    """For each frame, call `flaw`, then `inspect`, then `conclude`.

    `count` gives a reference's density map, from the picture and its fitted copy.
    """

    def __init__(
        self,
        model: Model,
        view: Calibration,
        references: Iterable[Image],
        memory: Path | None,
        count: Callable[[Image, Image], Floats] | None = None,
    ) -> None:
        self._check, self._aim = ViewCheck(), Landmarks()
        self._floor, self._trace = FloorCheck(), CrowdTrace()
        self._references = []
        for picture in references:
            fitted = as_judged(picture, model)
            if shows_nothing(fitted):
                logging.getLogger(__name__).warning("a reference is black or flat, and is not used")
                continue
            peopled = model.counts and not view.reference_is_empty
            density = _NOBODY
            if peopled:
                density = count(picture, fitted) if count else model.density_map(fitted)
            self._floor.add(fitted, density)
            self._references.append(fitted)
        self._anchored = view.calibrated or bool(self._references)
        kept = self._floor, self._aim, self._trace
        self._memory = ViewMemory(memory, view, *kept) if memory else None
        self._ground: Ground | None = None
        self._cells: ZoneCells | None = None

    def flaw(self, fitted: Image, picture: Image, ground: Ground) -> Flaw | None:
        """Raises CrowdlightError for a view that shows nothing, so that the model need not run."""
        if ground is not self._ground:
            self._lay_out(fitted, picture, ground)
        flaw = self._check.flaw(fitted, self._blocks, covers=not self._references)
        if flaw is not None and flaw.severity is Severity.BLIND and flaw not in self._usual_flaws:
            self._floor.learner.interrupt()
            raise CrowdlightError(MOVED if self._aim.knocked else flaw.reason)
        return flaw

    def inspect(self, picture: Image, density: Floats | None, flaw: Flaw | None) -> Inspection:
        """`density` is None for a model that does not count."""
        assert self._cells is not None
        frame = self._floor.frame(picture, _NOBODY if density is None else density)
        floor = self._floor.account(frame, self._cells, counts=density is not None)
        if flaw is not None and floor is not None and self._vouched_for(flaw, floor, frame):
            flaw = None
        if flaw is not None and flaw.severity is Severity.BLIND:
            raise CrowdlightError(MOVED if self._aim.knocked else flaw.reason)
        return Inspection(frame, self._unseen or flaw, floor, density is not None)

    def ghosts(self, view: Inspection, density: Floats) -> Ghosts | None:
        sound = view.flaw is None and view.floor is not None and view.floor.enough
        return self._floor.ghosts(view.frame, density) if sound else None

    def conclude(self, view: Inspection, seen: State, given: Verdict, time_s: float) -> Verdict:
        """Puts the camera's aim before the verdict, and learns from the frame."""
        assert self._cells is not None
        # A crowd that the model has not placed hides the scenery, and is no sign of a knock.
        crowd = given.state is State.CROWDED or (seen is not State.NORMAL and not view.counts)
        astray = self._anchored and self._aim.in_place(view.frame, self._floor.references) is False
        if astray and not crowd and view.flaw is None:
            self._aim.knocked = True
        if self._aim.knocked:
            given = Verdict(State.UNKNOWN, MOVED)
        elif astray and not crowd and view.flaw is not None:
            given = Verdict(State.UNKNOWN, view.flaw.reason)
        if view.floor is not None and view.counts and not self._aim.knocked:
            self._trace.follow(view.floor, self._cells, seen)
            if given.state is State.NORMAL and (lost := self._trace.lost):
                reason = f"{lost:.0%} of the floor is still covered where a crowd stood"
                given = Verdict(State.UNKNOWN, reason)

        sound = view.flaw is None and not astray and not self._aim.knocked
        if sound and self._anchored and not self._references and (view.counts or not crowd):
            self._aim.anchor = self._aim.anchor or Reference(view.frame.now, view.frame.people)
        if sound and view.counts and seen is State.NORMAL and not crowd:
            wanted = not (self._floor.has_reference and view.floor and view.floor.clear)
            self._floor.learner.watch(view.frame, self._cells, time_s, wanted=wanted)
        else:
            self._floor.learner.interrupt()
        if self._memory is not None:
            self._memory.keep()
        return given

    def floor_seen(self, view: Inspection) -> float | None:
        return view.floor.seen if view.floor is not None and self._floor.has_reference else None

    def note(self) -> str | None:
        """What a reading's reason says of a camera that was given no reference."""
        trodden = self._floor.learner.trodden
        if self._references:
            return None
        if trodden is None or self._cells is None:
            return NO_REFERENCE
        return f"{NO_REFERENCE}, but {self._cells.share(trodden):.0%} of the floor is learnt"

    def _vouched_for(self, flaw: Flaw, floor: FloorAccount, frame: Comparisons) -> bool:
        """Whether the floor shows that the flaw hides nobody.

        A flaw that the reference has too may be the ground itself: gravel looks noisy.
        """
        assert self._cells is not None
        usual, proven = flaw in self._usual_flaws, self._floor.proven(frame, self._cells)
        if flaw.severity is Severity.POOR:
            return floor.clear and (usual or proven)
        return floor.seen >= NEARLY_ALL and usual and proven

    def _lay_out(self, fitted: Image, picture: Image, ground: Ground) -> None:
        self._ground, self._blocks = ground, ground.shares(BLOCKS)
        self._cells = ZoneCells(ground, self._floor.grid(picture))
        flaws = (self._check.flaw(one, self._blocks, covers=False) for one in self._references)
        self._usual_flaws = set(flaws)
        missed = ground.missed()
        self._unseen = None if missed is None else Flaw(Severity.PARTIAL, missed)
