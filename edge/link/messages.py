"""Topics, and the messages that travel on them."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from edge.crowd.states import Alarm, Aspect, State

MOST_BYTES = 16_384

Kind = Literal["state", "presence", "alarm"]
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


class AlarmMessage(Message):
    code: Alarm
    status: Literal["raised", "cleared"]
    reason: str
