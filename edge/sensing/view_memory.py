"""Keeps what a node has learnt of its view in a file, so that a restart does not forget it."""

import hashlib
import io
import logging
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.sensing.crowd_trace import CrowdTrace
from edge.sensing.floor_check import FloorCheck
from edge.sensing.floor_match import CELL_PX, Pattern
from edge.sensing.landmarks import Landmarks
from edge.sensing.reference import Reference
from edge.site.camera import Calibration
from edge.site.values import zone_digest

FORMAT = 1
_log = logging.getLogger(__name__)


def memory_file(folder: Path, site: str, zone: str, camera: str | None = None) -> Path:
    """`camera` is None for a zone's only one."""
    name = zone if camera is None else f"{zone}/{camera}"
    return folder / f"view-{zone_digest(site, name)}.npz"


class ViewMemory:
    """One camera's learnt floor, "moved", and where a crowd stood.

    A new calibration or reference starts afresh.
    """

    def __init__(
        self, path: Path, view: Calibration, floor: FloorCheck, aim: Landmarks, trace: CrowdTrace
    ) -> None:
        self._path, self._floor, self._aim, self._trace = path, floor, aim, trace
        geometry = set(Calibration.model_fields) - {"reference", "more_references"}
        keys = view.model_dump_json(include=geometry, exclude_defaults=True)
        pictures = b"".join(one.pattern.small.tobytes() for one in floor.given)
        self._key = hashlib.sha256(f"{FORMAT}{keys}".encode() + pictures).hexdigest()
        try:
            with path.open("rb") as file, np.load(file) as stored:
                if stored["key"] == self._key:
                    self._restore(dict(stored))
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            _log.warning("%s cannot be read, so the view is learnt again: %s", path, error)
        self._kept = self._summary()

    def keep(self) -> None:
        """Writes only when something of note has changed. A failure is logged, and no more."""
        if (summary := self._summary()) == self._kept:
            return
        self._kept = summary
        arrays: dict[str, Any] = {"key": self._key, "knocked": self._aim.knocked}
        arrays |= {"trodden": self._floor.learner.trodden, "crowd": self._trace.cells}
        for name, one in self._named().items():
            arrays |= {name: one.pattern.small, f"{name}_people": one.people}
            arrays[f"{name}_trodden"] = one.trodden
        content = io.BytesIO()
        np.savez(content, **{name: one for name, one in arrays.items() if one is not None})
        try:
            save(self._path, content.getvalue())
        except CrowdlightError as error:
            _log.warning("a restart will forget the view: %s", error)

    def _named(self) -> dict[str, Reference]:
        learner = self._floor.learner
        named = {"anchor": self._aim.anchor, "first": learner.first_view}
        named |= {f"look{number}": one for number, one in enumerate(learner.looks)}
        return {name: one for name, one in named.items() if one is not None}

    def _summary(self) -> tuple[Any, ...]:
        twentieths = (
            None if one.trodden is None else int(20 * one.trodden.mean())
            for one in self._named().values()
        )
        trace = self._trace.cells is None, self._trace.lost > 0
        return self._aim.knocked, *trace, *self._named().values(), *twentieths

    def _restore(self, stored: dict[str, Any]) -> None:
        named = {
            name: Reference(Pattern(one), stored[f"{name}_people"], stored.get(f"{name}_trodden"))
            for name, one in stored.items()
            if one.ndim == 3
        }
        for one in named.values():
            rows, columns = one.people.shape
            self._floor.size = columns * CELL_PX, rows * CELL_PX
        learner = self._floor.learner
        self._aim.knocked, self._aim.anchor = bool(stored["knocked"]), named.pop("anchor", None)
        learner.first_view, learner.trodden = named.pop("first", None), stored.get("trodden")
        learner.looks = [named[name] for name in sorted(named)]
        self._trace.cells = stored.get("crowd")
