"""A camera's view as a message, from the node that reads it to the node of its zone.

A message is one line of JSON, and then a compressed array with one record for each cell.
"""

import hashlib
import zlib
from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Annotated, Literal, Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from edge.arrays import Floats
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.states import State, known_alarms
from edge.sensing.fusion.view import LEAST_SAY, CameraView, Footprint
from edge.sensing.zone_ground import CELL_M, SAMPLES, Window
from edge.site.camera import CameraSettings
from edge.site.zone_cameras import MOST_EXTENT_M

MOST_CELLS = round(MOST_EXTENT_M / CELL_M) + 2
"""Along a side."""
_STEP_M_S = 0.04
_NOT_FOLLOWED = -128
_CELL = np.dtype(
    [("share", "u1"), ("say", "u1"), ("people", "<f2"), ("place", "u1"), ("velocity", "i1", 2)]
)
"""`share` is in 16ths, `say` in 255ths, and `place` holds x and y in 16ths of the cell."""

_Figure = Annotated[float, Field(ge=0, le=1e7)] | None
_Number = Annotated[int, Field(ge=-(10**10), le=10**10)]
_Side = Annotated[int, Field(ge=1, le=MOST_CELLS)]


class _Figures(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, from_attributes=True)

    state: State
    reason: Annotated[str, Field(max_length=2000)]
    at_least: bool
    count: _Figure
    density: _Figure
    speed: _Figure
    counterflow: _Figure
    pressure: _Figure
    stage: Annotated[int, Field(ge=0, le=4)] | None
    crowded_in_s: _Figure
    floor_seen: _Figure
    scene_s: float | None = None


class _Header(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1]
    age_s: Annotated[float, Field(ge=0)]
    calibration: str
    figures: _Figures
    warnings: Annotated[tuple[str, ...], Field(max_length=32)]
    window: tuple[_Number, _Number, _Side, _Side] | None


def _digest(camera: CameraSettings) -> str:
    """Of the keys that tie a camera to the ground's coordinates."""
    keys = camera.model_dump_json(include={"area_m2", "image_points", "ground_points"})
    return hashlib.sha256(keys.encode()).hexdigest()[:12]


def _cell_corners(window: Window) -> Floats:
    return np.asarray(window.middles().reshape(-1, 2) - CELL_M / 2)


def _cells(footprint: Footprint, people: People | None) -> bytes:
    window = footprint.window
    cells = np.zeros(window.rows * window.columns, _CELL)
    cells["share"] = (footprint.shares.ravel() * SAMPLES**2).round()
    cells["say"] = (footprint.say.ravel() * 255).round()
    if people is not None:
        index = window.cells(people.position)
        x, y = ((people.position - _cell_corners(window)[index]) * 16 // CELL_M).clip(0, 15).T
        steps = (people.velocity / _STEP_M_S).round().clip(-127, 127)
        cells["people"][index], cells["place"][index] = people.weight, 16 * x + y
        cells["velocity"][index] = np.nan_to_num(steps, nan=_NOT_FOLLOWED)
    return zlib.compress(cells.tobytes(), 3)


def encoded(view: CameraView, camera: CameraSettings, now_s: float) -> bytes:
    header = _Header(
        format=1,
        age_s=max(0.0, now_s - view.reading.time_s),
        calibration=_digest(camera),
        figures=_Figures.model_validate(view.reading),
        warnings=tuple(sorted(view.reading.warnings)),
        window=astuple(view.footprint.window) if view.footprint else None,
    )
    cells = b"" if view.footprint is None else _cells(view.footprint, view.people)
    return header.model_dump_json().encode() + b"\n" + cells


def _on_ground(reading: Reading, window: Window, packed: bytes) -> CameraView:
    stream = zlib.decompressobj()
    content = stream.decompress(packed, window.rows * window.columns * _CELL.itemsize + 1)
    cells = np.frombuffer(content, _CELL)
    shares, say = (cells[key].reshape(window.shape).astype(np.float32) for key in ("share", "say"))
    if not stream.eof or not (np.isfinite(cells["people"]) & (cells["people"] >= 0)).all():
        raise ValueError("cut short, or no count")
    footprint = Footprint(
        window, np.minimum(1, shares / SAMPLES**2), np.maximum(say / 255, LEAST_SAY)
    )
    if reading.count is None:
        return CameraView(reading, footprint)
    index = np.flatnonzero(cells["people"])
    cells = cells[index]
    place = (np.column_stack(np.divmod(cells["place"], 16)) + 0.5) * CELL_M / 16
    velocity = cells["velocity"] * _STEP_M_S
    velocity[(cells["velocity"] == _NOT_FOLLOWED).any(axis=1)] = np.nan
    people = People(_cell_corners(window)[index] + place, cells["people"].astype(float), velocity)
    return CameraView(reading, footprint, people)


def decoded(payload: bytes, camera: CameraSettings, received_s: float) -> CameraView:
    """What cannot be used gives a blind view, with the reason."""
    line, _, packed = payload.partition(b"\n")
    reason = "its node sends a view that cannot be read"
    try:
        header = _Header.model_validate_json(line)
        time_s, warnings = received_s - header.age_s, known_alarms(header.warnings)
        reading = Reading(time_s, **dict(header.figures), warnings=warnings)
        if header.calibration != _digest(camera):
            reason = "its node has another calibration; give both nodes the same site file"
        elif reading.state is State.UNKNOWN:
            return CameraView(replace(reading, time_s=received_s))
        elif (reading.count is None) == (reading.density is None):
            if not camera.calibrated:
                return CameraView(reading)
            if header.window is not None:
                return _on_ground(reading, Window(*header.window), packed)
    except (ValueError, zlib.error):
        pass
    return CameraView(Reading(received_s, State.UNKNOWN, reason))


class Received(Protocol):
    """A message, and when it arrived on this node's clock, less any known delay."""

    @property
    def payload(self) -> bytes: ...

    @property
    def received_s(self) -> float: ...


class RemoteViewer:
    """Gives the views of a camera that another node reads."""

    def __init__(self, camera: CameraSettings, clock: Callable[[], float]) -> None:
        self.newest: Callable[[str], Received | None] = lambda camera_id: None
        """Set by the node, once it has a link."""
        self._camera = camera
        self._last: Received | None = None
        self._view = CameraView(Reading(clock(), State.UNKNOWN, "no view from its node yet"))

    def view(self) -> CameraView:
        received = self.newest(self._camera.id)
        if received is not None and received != self._last:
            self._last = received
            self._view = decoded(received.payload, self._camera, received.received_s)
        return self._view
