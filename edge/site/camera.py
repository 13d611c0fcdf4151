"""A zone's camera: where its pictures come from, and what ground they show."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, Strict, ValidationInfo, model_validator

from edge.files.toml import KeyFault, Table
from edge.site import perspective
from edge.site.values import (
    BACKSLASH_IN_QUOTES,
    File,
    Flag,
    Id,
    Number,
    Points,
    Polygon,
    Whole,
    with_slashes,
)

PI_CAMERA = "picamera"
PI_CROPPED_SIZE = (640, 480)
PI_FULL_WIDTH = 768
"""Both widths are multiples of 128, so that rpicam-vid's rows come without padding."""
STREAM_SCHEMES = ("http", "https", "rtsp", "rtsps")
LEAST_CLEARANCE_M = 0.5
"""Between the heads and the camera."""
MOST_OBSTACLES = 50
MOST_MORE_REFERENCES = 3
MOST_AREA_M2 = 100_000
MOST_HEIGHT_M = 300
ASK_FOR_REFERENCE = (
    "add reference, a picture of the view with few people or none, or a cover may pass for an "
    "empty floor; crowdlight calibrate --save-frame takes one"
)

CROPPED_NOTE = (
    "a Pi camera shows as little as 15 % of its view; "
    "add full_view = true and measure the ground again"
)

Pixels = Annotated[Whole, Field(ge=16, le=20_000)]

_UNESCAPED_PASSWORD = (
    "has a password that cannot be told from the address; put it in secrets.toml as it is, "
    "or write # as %23, / as %2F, ? as %3F, @ as %40, [ as %5B and ] as %5D"
)


def _spills_password(rest: str) -> bool:
    """Whether a #, / or ? in a password has ended the host early. `rest` follows the scheme."""
    authority = re.split("[/?#]", rest, maxsplit=1)[0]
    between, at, after = rest[len(authority) :].rpartition("@")
    if not at or ":" not in authority:
        return False
    host = authority.rpartition("@")[2]
    looks_like_host = re.match(r"localhost\b|[^:]*[.\[]", host) is not None
    host_follows = re.match(r"\d+(\.\d+){3}\b|\[|[\w.-]+:\d+(/|$)", after) is not None
    return "#" in between or host_follows or not (looks_like_host or "=" in between)


def _certificate(text: Any) -> str:
    """As openssl, a browser or `doctor` prints it."""
    digits = re.sub(r"^.*=|^sha-?256:|[\s:-]", "", text.lower()) if isinstance(text, str) else ""
    if not re.fullmatch("[0-9a-f]{64}", digits):
        raise ValueError(
            "must be a SHA-256 fingerprint of 64 hex digits; crowdlight doctor shows it"
        )
    return digits


def _source(source: Any, info: ValidationInfo) -> int | str:
    if isinstance(source, str) and re.fullmatch(r"[0-9]{1,3}", source.strip()):
        source = int(source)
    if type(source) is int and 0 <= source < 1000:
        return source
    if isinstance(source, str) and re.search(r"[\b\t\n\f\r]", source):
        raise ValueError(BACKSLASH_IN_QUOTES)
    if not isinstance(source, str) or not source.strip() or not source.isprintable():
        raise ValueError('must be an address, a device number, a video file or "picamera"')
    source = source.strip()
    if source.lower() == PI_CAMERA:
        return PI_CAMERA
    if "://" not in source:
        folder = (info.context or {}).get("folder")
        file = with_slashes(folder, source) if folder else source
        if re.search(r":[^@]*@[\w.\[-]", source[2:]) and not os.path.exists(file):
            raise ValueError("holds a login, but does not begin with rtsp:// or http://; add that")
        return str(file)
    scheme, rest = source.split("://", 1)
    try:
        address = urlsplit(source)
        usable = address.scheme in STREAM_SCHEMES and address.hostname and address.port != 0
    except ValueError:  # its message may quote a password
        usable = False
    if scheme.lower() in STREAM_SCHEMES and (
        _spills_password(rest) or (not usable and re.search(r"[][/?#].*@", rest))
    ):
        raise ValueError(_UNESCAPED_PASSWORD)
    if not usable:
        raise ValueError("is no camera address; write http://HOST:PORT/PATH or rtsp://HOST/PATH")
    return f"{scheme.lower()}://{rest}"


def local_path(source: int | str) -> Path | None:
    """The video file or device file that a source names, if it names one."""
    named = isinstance(source, str) and source != PI_CAMERA and "://" not in source
    return Path(str(source)) if named else None


class Calibration(Table):
    """Either `area_m2`, or a true calibration by `image_points` and `ground_points`."""

    area_m2: Annotated[Number, Field(gt=0, le=MOST_AREA_M2)] | None = None
    image_outline: Polygon | None = None
    """With `area_m2`: the pixels in which heads count."""
    image_points: Points | None = None
    ground_points: Points | None = None
    image_size: tuple[Pixels, Pixels] | None = None
    """Of the picture in which the pixels were marked."""
    height_m: Annotated[Number, Field(gt=0, le=MOST_HEIGHT_M)] | None = None
    head_height_m: Annotated[Number, Field(ge=0, le=2.2)] = 1.6
    outline: Polygon | None = None
    """On the floor, in metres. By default, the shape that the ground points span."""
    obstacles: Annotated[tuple[Polygon, ...], Field(max_length=MOST_OBSTACLES)] = ()
    reference: File | None = None
    """A picture of the view as it was set up, with few people in it or none."""
    more_references: Annotated[tuple[File, ...], Field(max_length=MOST_MORE_REFERENCES)] = ()
    """The same view in other light, such as by night."""
    reference_is_empty: Annotated[bool, Strict()] = False
    """The installer's word that nobody is in any reference, so that all counts there are ghosts."""

    @property
    def references(self) -> tuple[Path, ...]:
        return () if self.reference is None else (self.reference, *self.more_references)

    @property
    def calibrated(self) -> bool:
        return self.image_points is not None

    @model_validator(mode="after")
    def _one_reference_first(self) -> Self:
        if self.reference is None:
            self._refuse(["more_references", "reference_is_empty"], "needs reference")
        return self

    @model_validator(mode="after")
    def _one_way_of_measuring(self) -> Self:
        if self.image_points is None and self.ground_points is None:
            if self.area_m2 is None:
                raise KeyFault(["area_m2"], "is missing; add it, or image_points and ground_points")
            self._refuse(
                ["outline", "obstacles", "height_m"], "needs image_points and ground_points"
            )
            return self
        if self.image_points is None or self.ground_points is None:
            missing = "image_points" if self.image_points is None else "ground_points"
            raise KeyFault([missing], "is missing; a calibration needs both sets of points")
        self._refuse(["area_m2", "image_outline"], "is not used with a calibration")
        try:
            perspective.fit(self.image_points, self.ground_points, self.image_size)
        except ValueError as error:
            raise KeyFault(["image_points"], str(error)) from None
        if self.height_m is not None and self.height_m < self.head_height_m + LEAST_CLEARANCE_M:
            raise KeyFault(["height_m"], "is too low; the camera must hang 0.5 m above the heads")
        return self

    def _refuse(self, keys: list[str], why: str) -> None:
        for key in keys:
            if getattr(self, key):
                raise KeyFault([key], f"{why}; remove it")


class CameraSettings(Calibration):
    """A zone's `[zones.camera]` table, or one of its `[[zones.cameras]]`."""

    id: Id = "1"
    """By default, its number among the zone's cameras."""
    node: Id | None = None
    """The zone whose node reads it. By default, the zone that it watches."""
    source: Annotated[int | str, BeforeValidator(_source)]
    certificate_sha256: Annotated[str, BeforeValidator(_certificate)] | None = None
    """The one certificate that an https or rtsps camera may show."""
    model: File | None = None
    """One that was adapted to this camera. By default, the zone's."""
    full_view: Flag = False
    """For the Pi camera. Without it the view stays cropped, as older sites measured it."""

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        if not str(self.source).startswith(("https://", "rtsps://")):
            self._refuse(["certificate_sha256"], "needs a source with https:// or rtsps://")
        if self.source != PI_CAMERA:
            self._refuse(["full_view"], 'is only for source = "picamera"')
        is_marked = self.image_points is not None or self.image_outline is not None
        if self.full_view and is_marked and self.image_size in (None, PI_CROPPED_SIZE):
            raise KeyFault(
                ["full_view"],
                "shows more than the cropped picture that the pixels were marked in; "
                "calibrate again, and give the new image_size",
            )
        return self

    @property
    def is_cropped(self) -> bool:
        return self.source == PI_CAMERA and not self.full_view
