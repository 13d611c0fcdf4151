"""Video files, read upright and written as MP4."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.files.pictures import check_size
from edge.files.saving import replacing

SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".mts", ".wmv"}
    | {".flv", ".3gp", ".mjpg", ".mjpeg", ".h264", ".ogv"}
)
_USUAL_RATE = 25.0
_MISSING_END_S = 1.0
"""Headers round, and a sound track may run on. More than this, or 5 %, is a truncated file."""


def _name_for_opencv(path: Path) -> str:
    name = str(path.absolute())  # FFmpeg would take a relative "a:b.mp4" for a protocol
    if name != name.encode(errors="replace").decode():
        raise CrowdlightError(f"{path}: the name is not valid Unicode; rename the file")
    return name


class Video:
    def __init__(self, path: Path) -> None:
        if not path.is_file() or not path.stat().st_size:
            cause = "the file is empty" if path.is_file() else "no such file"
            raise CrowdlightError(f"{path}: {cause}")
        self._path = path
        self._capture = cv2.VideoCapture(_name_for_opencv(path), cv2.CAP_FFMPEG)
        if not self._capture.isOpened():
            raise CrowdlightError(f"{path}: not a video that can be read, or truncated")
        self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        sides = (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)
        width, height = (int(self._capture.get(side)) for side in sides)
        check_size(width, height, str(path))
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        self.frame_rate = rate if math.isfinite(rate) and 0 < rate <= 1000 else _USUAL_RATE
        self.frames = max(0, int(self._capture.get(cv2.CAP_PROP_FRAME_COUNT)))
        """As the header has it: 0 if it does not say."""

    def __iter__(self) -> Iterator[tuple[float, Image]]:
        """Each frame with its time in seconds. A truncated file raises after its last one."""
        read, time_s, step_s = 0, -1.0, 1 / self.frame_rate
        try:
            while (result := self._capture.read())[0]:
                stamp_s = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
                time_s = stamp_s if stamp_s > time_s else max(0.0, time_s + step_s)
                read += 1
                yield time_s, result[1]
        finally:
            self._capture.release()
        length_s = self.frames * step_s
        missing_s = length_s - max(time_s + step_s, read * step_s)
        if not read or missing_s > max(min(_MISSING_END_S, length_s / 4), 0.05 * length_s, step_s):
            cause = f"only {read} of {self.frames} frames can be read"
            raise CrowdlightError(f"{self._path}: the video is truncated or damaged: {cause}")


@contextmanager
def video_writer(path: Path, frame_rate: float) -> Iterator[Callable[[Image], None]]:
    """A function that adds a frame. The first one sets the size."""
    writer = cv2.VideoWriter()
    with replacing(path) as draft:

        def add(picture: Image) -> None:
            codec, size = cv2.VideoWriter.fourcc(*"mp4v"), picture.shape[1::-1]
            name, rate = _name_for_opencv(draft), round(frame_rate, 2)
            if not writer.isOpened() and not writer.open(name, codec, rate, size):
                raise CrowdlightError(f"{path}: the video cannot be written here")
            writer.write(picture)

        try:
            yield add
        finally:
            writer.release()
