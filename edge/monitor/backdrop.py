"""What lies under the zones on the map: a picture of the site, or a simulated floor and crowd."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from edge.files.pictures import decode_picture, small_jpeg
from edge.files.text import read_bytes

MOST_MB = 50
MOST_SERVED_BYTES = 8_000_000
_BROWSERS_KINDS = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}

Corners = Sequence[Sequence[float]]


@dataclass(frozen=True)
class PlanPicture:
    """The `[display] plan` picture, in a form that browsers show."""

    size: tuple[int, int]
    """In the pixels that `on_plan` is given in."""
    data: bytes
    media_type: str


@dataclass(frozen=True)
class Simulation:
    """A simulated site, in ground metres. The page says that it is simulated."""

    floor: Sequence[Corners]
    """The rings that bound the walkable floor."""
    outlines: Mapping[str, Corners]
    people: Callable[[], Corners]


def read_plan(path: Path) -> PlanPicture:
    """Raises CrowdlightError."""
    data = read_bytes(path, most_mb=MOST_MB)
    picture = decode_picture(data, str(path))
    size = (picture.shape[1], picture.shape[0])
    for start, media_type in _BROWSERS_KINDS.items():
        if data.startswith(start) and len(data) <= MOST_SERVED_BYTES:
            return PlanPicture(size, data, media_type)
    return PlanPicture(size, small_jpeg(picture, most_bytes=MOST_SERVED_BYTES), "image/jpeg")
