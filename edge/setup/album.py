"""One camera's pictures during set-up: its last still, and the frames to adapt on."""

import shutil
import threading
import time
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from pydantic import BaseModel, ValidationError

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.files.labels import Labelled
from edge.files.saving import save
from edge.sensing.adapting import MOST_FRAMES, check_adaptable
from edge.sensing.model import Model
from edge.setup import disk
from edge.setup.proposals import MOST_HEADS, proposed_heads

Pixel = tuple[float, float]


class Marks(BaseModel):
    """The heads in one frame, in its pixels."""

    format: Literal[1] = 1
    size: tuple[int, int]
    time: float
    heads: list[Pixel]
    checked: bool = False
    """Whether a person has said that every head is marked. Only such frames are adapted on."""


class Collecting(BaseModel):
    """A standing order to take frames. It outlives a restart."""

    format: Literal[1] = 1
    every_s: float
    left: int


def jpeg(picture: Image) -> bytes:
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()


class Album:
    """A camera's folder among the set-up's files."""

    def __init__(self, folder: Path, lock: threading.RLock) -> None:
        self._frames, self._lock = folder / "frames", lock
        self._order, self.still = folder / "collecting.json", folder / "still.jpg"

    @property
    def collecting(self) -> Collecting | None:
        try:
            return Collecting.model_validate_json(self._order.read_bytes())
        except (FileNotFoundError, ValidationError):
            return None

    def collect(self, every_s: float, left: int) -> None:
        with self._lock:
            if left > 0:
                save(self._order, Collecting(every_s=every_s, left=left).model_dump_json())
            else:
                self._order.unlink(missing_ok=True)

    def frames(self) -> dict[int, Marks]:
        """A frame whose marks cannot be read is left out."""
        found = {}
        for path in sorted(self._frames.glob("[0-9]*.json")):
            try:
                found[int(path.stem)] = Marks.model_validate_json(path.read_bytes())
            except (OSError, ValueError):
                continue
        return found

    def picture_file(self, number: int) -> Path:
        return self._frames / f"{number:04}.jpg"

    def marks(self, number: int) -> Marks:
        try:
            return Marks.model_validate_json(self._marks_file(number).read_bytes())
        except (OSError, ValueError):
            raise CrowdlightError(f"there is no frame {number}") from None

    def add(self, picture: Image, model: Model) -> None:
        """With the heads that the model proposes."""
        check_adaptable(model)
        size, content = (picture.shape[1], picture.shape[0]), jpeg(picture)
        heads = (proposed_heads(model.density_map(picture)) * size).round(1).tolist()
        with self._lock:
            frames = self.frames()
            if len(frames) >= MOST_FRAMES:
                raise CrowdlightError(f"there may be no more than {MOST_FRAMES}")
            for number, marks in frames.items():
                if abs(marks.size[0] * size[1] / (marks.size[1] * size[0]) - 1) > 0.02:
                    raise CrowdlightError("this picture has another shape than the other frames")
                # A twin would be in both halves of the test, and flatter the result.
                file = self.picture_file(number)
                if file.stat().st_size == len(content) and file.read_bytes() == content:
                    raise CrowdlightError(f"this picture is the same as frame {number}")
            number = max(frames, default=0) + 1
            disk.write(self.picture_file(number), content)
            self._keep(number, Marks(size=size, time=time.time(), heads=heads))

    def correct(
        self, number: int, add: list[Pixel], remove: list[Pixel], checked: bool | None
    ) -> Marks:
        with self._lock:
            marks = self.marks(number)
            if any(not (0 <= x <= marks.size[0] and 0 <= y <= marks.size[1]) for x, y in add):
                raise CrowdlightError("that place is outside the picture")
            for head in remove:
                if head in marks.heads:
                    marks.heads.remove(head)
            marks.heads += add
            if len(marks.heads) > MOST_HEADS:
                raise CrowdlightError(f"there may be no more than {MOST_HEADS}")
            marks.checked = marks.checked if checked is None else checked
            self._keep(number, marks)
            return marks

    def remove(self, number: int | None) -> None:
        """None removes them all."""
        with self._lock:
            if number is None:
                shutil.rmtree(self._frames, ignore_errors=True)
            else:
                self._marks_file(number).unlink(missing_ok=True)
                self.picture_file(number).unlink(missing_ok=True)

    def labelled(self) -> dict[int, Labelled]:
        return {
            number: Labelled(
                self.picture_file(number), len(marks.heads), np.reshape(marks.heads, (-1, 2))
            )
            for number, marks in self.frames().items()
            if marks.checked
        }

    def _marks_file(self, number: int) -> Path:
        return self.picture_file(number).with_suffix(".json")

    def _keep(self, number: int, marks: Marks) -> None:
        disk.write(self._marks_file(number), marks.model_dump_json().encode())
