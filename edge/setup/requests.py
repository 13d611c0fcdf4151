"""What the page sends."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from edge.sensing.adapting import MOST_FRAMES
from edge.site.values import Id

Pixel = tuple[float, float]
Index = Annotated[int, Field(ge=0, le=1_000_000)]


class Sent(BaseModel):
    """Any request. With `revision`, it is refused if the draft has moved on."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=2000)

    revision: str | None = None


class Login(Sent):
    """The password that the command printed."""

    password: str


class Edits(Sent):
    """Values to set, or with null to remove, each with the keys that lead to it."""

    edits: list[tuple[Annotated[list[str | Index], Field(min_length=1, max_length=10)], JsonValue]]
    typing: str | None = None
    """The field that is being typed in."""


class Named(Sent):
    """A zone or a sector."""

    id: str


class Renamed(Named):
    """A zone's new id."""

    new_id: str


class Camera(Sent):
    """One camera of one zone."""

    zone: str
    camera: str


class Connection(Camera):
    """A camera's address and login."""

    source: str
    username: str = ""
    password: str = ""


class Size(Camera):
    """The size of the picture that the page shows."""

    size: tuple[Annotated[int, Field(ge=16, le=20_000)], Annotated[int, Field(ge=16, le=20_000)]]


class Click(Camera):
    """A place in a camera's picture."""

    pixel: Pixel


class Picture(Camera):
    """A picture that has been uploaded, or else the one that the camera shows now."""

    upload: str | None = None
    is_empty: bool = False


class Numbered(Camera):
    """One of a camera's references or frames, or with null all of its frames."""

    number: Index | None


class Order(Camera):
    """Frames to take. None stops."""

    every_s: Annotated[float, Field(ge=0.1, le=86_400)]
    frames: Annotated[int, Field(ge=0, le=MOST_FRAMES)]


class Correction(Camera):
    """Changes to the heads in a frame."""

    number: Index
    add: list[Pixel] = []
    remove: list[Pixel] = []
    checked: bool | None = None


class Part(Sent):
    """A part of a file."""

    upload: str
    offset: Annotated[int, Field(ge=0)]
    size: int
    part: Annotated[str, Field(max_length=32_000)]


class Plan(Sent):
    """An uploaded plan, or null for none."""

    upload: str | None


class Lamps(Named):
    """A zone whose lamps are to be tested."""

    path_is_closed: bool = False


class Saving(Sent):
    """Whether to replace what another program has written."""

    overwrite: bool = False


class Provisioning(Sent):
    """The options of `provision`."""

    operators: Annotated[list[Id], Field(min_length=1, max_length=100)]
    broker_dir: str | None = None
