"""The kinds of value that settings files hold."""

import hashlib
import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, Strict, ValidationInfo

from edge.crowd import polygons

ID_PATTERN = r"[^\W_][\w.-]{0,63}"
MOST_CORNERS = 200
MOST_COORDINATE = 1e7
BACKSLASH_IN_QUOTES = 'holds a control character, as a \\ in "double quotes" makes; write / instead'

Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]
Flag = Annotated[bool, Strict()]
Text = Annotated[str, Strict(), Field(min_length=1, max_length=1000)]
Pin = Annotated[Whole, Field(ge=0, le=27)]
"""A GPIO (BCM) number, not a place on the header."""


def _id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        raise ValueError(
            f"{text[:70]!r} is not safe in an MQTT topic; use up to 64 letters, digits, "
            "'-', '_' and '.', starting with a letter or a digit"
        )
    return text


def with_slashes(folder: Path, name: str) -> Path:
    """A path that was typed on Windows has backslashes, unless a file here really has that name."""
    is_there = "\\" not in name or os.path.exists(folder / name)
    return folder / (name if is_there else name.replace("\\", "/"))


def _file(text: Any, info: ValidationInfo) -> Path:
    if not isinstance(text, str | Path) or not str(text).strip() or "\0" in str(text):
        raise ValueError('must be the path of a file, in "quotes"')
    if re.search(r"[\b\t\n\f\r]", str(text)):
        raise ValueError(BACKSLASH_IN_QUOTES)
    return with_slashes(Path((info.context or {}).get("folder", "")), str(text))


def _pair(point: Any) -> Any:
    if not isinstance(point, list | tuple) or len(point) != 2:
        raise ValueError("must be a point; write [x, y]")
    return point


def _polygon(corners: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(corners) > 3 and corners[0] == corners[-1]:
        corners = corners[:-1]
    if len(corners) < 3:
        raise ValueError("needs at least three corners; write [[x, y], [x, y], [x, y]]")
    if polygons.crosses_itself(corners):
        raise ValueError("its edges cross; list the corners in order around the shape")
    if polygons.area(corners) < 1e-6:
        raise ValueError("encloses no area; move the corners off one line")
    return corners


def _lower(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word


AnyCase = BeforeValidator(_lower)
Id = Annotated[str, Strict(), AfterValidator(_id)]
File = Annotated[Path, BeforeValidator(_file)]
"""Relative to the file that names it."""
Coordinate = Annotated[Number, Field(ge=-MOST_COORDINATE, le=MOST_COORDINATE)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_pair)]
Points = Annotated[tuple[Point, ...], Field(max_length=MOST_CORNERS)]
Polygon = Annotated[Points, AfterValidator(_polygon)]


def zone_digest(site: str, zone: str) -> str:
    """A short ASCII name for a zone, whose ids may be long or Arabic."""
    return hashlib.sha256(f"{site}/{zone}".encode()).hexdigest()[:12]
