"""Topics, and the messages that travel on them."""

from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from edge.crowd.states import Alarm, Aspect, State

MOST_BYTES = 16_384

Kind = Literal["state", "presence", "health", "alarm", "command", "result"]
Figure = Annotated[float, Field(ge=0)] | None


def topic(site: str, zone: str, kind: Kind) -> str:
    return f"crowdlight/{site}/{zone}/{kind}"


class _Fields(BaseModel):
    """Fields that this version does not know are ignored."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False)


class Message(_Fields):
    format: Literal[1] = 1
    site: str
    zone: str
    boot: str
    """Changes each time that the node starts."""
    time: str | None = None
    """The sender's wall clock, for people to read. It may be wrong, so nothing is decided by it."""


class LightReport(_Fields):
    guards: str
    aspect: Aspect
    reason: str = ""
    stands_in: tuple[str, ...] = ()
    holding: bool = False
    """Red, or between the reds of metering: a queue stands before this head."""


class StateMessage(Message):
    seq: Annotated[int, Field(ge=0)]
    state: State
    reason: str = ""
    age_s: Figure = None
    """Of the picture behind the state, when the message was sent."""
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
    warnings: tuple[str, ...] = ()
    lights: tuple[LightReport, ...] = ()


class PresenceMessage(Message):
    presence: Literal["online", "stopped", "offline"]
    site_hash: str | None = None


class HealthMessage(Message):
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
    code: Alarm
    status: Literal["raised", "cleared"]
    reason: str


M = TypeVar("M", bound=Message)


def parsed(kind: type[M], payload: bytes) -> M | None:
    """None for anything malformed or oversized."""
    try:
        return (
            kind.model_validate_json(payload, strict=True) if len(payload) <= MOST_BYTES else None
        )
    except ValidationError:
        return None
