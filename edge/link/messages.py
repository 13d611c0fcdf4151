"""Topics, and the messages that travel on them."""

from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from edge.crowd.states import Aspect, State

MOST_BYTES = 16_384
MOST_PICTURE_BYTES = 250_000
MOST_OVERRIDE_S = 3600
MOST_FORCED_S = 120

Kind = Literal["state", "presence", "health", "alarm", "command", "result", "picture"]
Word = Annotated[str, Field(min_length=1, max_length=64)]
CameraName = Annotated[str, Field(min_length=1, max_length=129)]
Figure = Annotated[float, Field(ge=0)] | None


def topic(site: str, zone: str, kind: Kind) -> str:
    return f"crowdlight/{site}/{zone}/{kind}"


class _Fields(BaseModel):
    """Fields that this version does not know are ignored."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False)


class Message(_Fields):
    """The fields that every MQTT message carries."""

    format: Literal[1] = 1
    site: str
    zone: str
    boot: Word
    """Changes each time that the node starts."""
    time: str | None = None
    """The sender's wall clock, for people to read. It may be wrong, so nothing is decided by it."""


class LightReport(_Fields):
    """What one signal shows and why, as part of a state message."""

    guards: str
    aspect: Aspect
    reason: str = ""
    stands_in: tuple[str, ...] = ()
    holding: bool = False
    """Red, or between the reds of metering: a queue stands before this signal."""
    override: str | None = None
    override_left_s: Figure = None
    forced: bool = False
    """The override has been confirmed, and may open a red."""
    wait_s: Figure = None
    """Until a red is expected to open. None if it is not red, or if that cannot be said."""


class ArrowReport(_Fields):
    """Whether one arrow at a fork is lit and why, as part of a state message."""

    leads_to: tuple[str, ...]
    """The zones of its branch."""
    lit: bool
    reason: str = ""


class StateMessage(Message):
    """A zone's reading and its node's signals, sent at least once a second."""

    seq: Annotated[int, Field(ge=0)]
    state: State
    reason: str = ""
    age_s: Figure = None
    """The age of the picture behind the state, when the message was sent."""
    uptime_s: Figure = None
    """The sender's monotonic clock, by which a receiver notices a message that was held up."""
    count: Figure = None
    density: Figure = None
    peak_density: Figure = None
    speed: Figure = None
    flow: Figure = None
    counterflow: Figure = None
    pressure: Figure = None
    level: str | None = None
    stage: int | None = None
    crowded_in_s: Figure = None
    floor_seen: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of the zone's floor that matches the camera's reference, if it has one."""
    in_per_min: Figure = None
    out_per_min: Figure = None
    expected_per_min: Figure = None
    """The inflow that the zones upstream let one expect."""
    entered: Figure = None
    left: Figure = None
    """People counted in and out since this `boot`."""
    left_to: dict[Word, Annotated[float, Field(ge=0)]] | None = None
    """Of those who left, how many by the lines that lead to each neighbouring zone."""
    forecast: tuple[tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]], ...] = ()
    """Pairs of seconds from now and the people a minute expected then, the nearest first."""
    warnings: tuple[str, ...] = ()
    lights: tuple[LightReport, ...] = ()
    last_alarm: int = 0
    """The number of the node's last alarm message, so that a missed one is noticed."""
    alarms: dict[Word, str] | None = None
    """Each alarm that stands as of `last_alarm`, and its reason. The first release sends none."""
    at_least: bool = False
    """The view hides people, so the figures are lower bounds."""
    key_switch: str | None = None
    """Its position, if the node has one."""
    shared_hash: str | None = None
    arrows: tuple[ArrowReport, ...] = ()
    """The node's arrows, in the site file's order. At most one is lit."""


class PresenceMessage(Message):
    """Whether a node is online. It is retained, and is also the node's last will."""

    presence: Literal["online", "stopped", "offline"]
    site_hash: str | None = None
    shared_hash: str | None = None
    """Of what nodes must agree on. The first release sends only `site_hash`."""


class HealthMessage(Message):
    """A node's speed, temperature, memory and versions."""

    uptime_s: float
    frame_rate: float
    """Readings a second."""
    inference_ms: float | None
    """From taking a frame to having its reading."""
    temperature_c: float | None
    throttled: tuple[str, ...] | None
    memory_mb: float | None
    ignored_messages: int
    versions: dict[str, str]
    site_hash: str


class AlarmMessage(Message):
    """An alarm that a node has raised or cleared."""

    code: Word
    status: Literal["raised", "cleared"]
    reason: str = ""
    number: Annotated[int, Field(ge=1, lt=2**62)] | None = None
    age_s: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """How long ago it happened, when it is sent again."""


class CommandMessage(Message):
    """An operator's command to a node. `zone` and `boot` are the receiving node's."""

    id: Word
    uptime_s: float
    """From that node's latest state message. It proves the command fresh with no wall clock."""
    action: Literal[
        "hold",
        "slow",
        "release",
        "flash",
        "evacuate",
        "clear",
        "forget",
        "picture",
        "resend-alarms",
    ]
    guards: str | None = None
    """Only the signals that guard this zone. By default, all of the node's."""
    operator: Word
    reason: Annotated[str, Field(min_length=1, max_length=200)]
    duration_s: Annotated[float, Field(ge=1, le=MOST_OVERRIDE_S)] = 60.0
    force: bool = False
    camera: CameraName | None = None
    """For `picture`: one of the zone's cameras, or ZONE/CAMERA for one that the node runs for
    another zone. By default, the first."""
    overlay: bool = False
    """For `picture`: draw what the node makes of the frame over it."""


Verdict = Literal["accepted", "refused", "needs-force"]


class ResultMessage(Message):
    """A node's answer to the command with the same `id`."""

    id: Word
    status: Verdict
    reason: str


class PictureMessage(Message):
    """One camera frame, in answer to the `picture` command with the same `id`."""

    id: Word
    size: tuple[int, int]
    """The size of the camera's frame. The JPEG may be smaller."""
    jpeg: str
    """Base64."""
    camera: CameraName | None = None
    """The first release does not say, and sends its only camera's frame."""
    count: Figure = None
    floor_seen: Annotated[float, Field(ge=0, le=1)] | None = None
    """With `count`, what the node makes of this camera's view."""


M = TypeVar("M", bound=Message)


def parsed(kind: type[M], payload: bytes) -> M | None:
    """None for anything malformed or oversized."""
    if len(payload) > (MOST_PICTURE_BYTES if kind is PictureMessage else MOST_BYTES):
        return None
    try:
        return kind.model_validate_json(payload, strict=True)
    except ValidationError:
        return None


KINDS: dict[str, type[Message]] = {
    "state": StateMessage,
    "presence": PresenceMessage,
    "health": HealthMessage,
    "alarm": AlarmMessage,
    "command": CommandMessage,
    "result": ResultMessage,
    "picture": PictureMessage,
}
