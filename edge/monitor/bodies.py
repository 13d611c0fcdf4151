"""What the page may send, as a JSON body or a query."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from edge.errors import CrowdlightError
from edge.monitor.translation import Language

Time = Annotated[float, Field(ge=0, le=1e11)]


class _Sent(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=500)


class Login(_Sent):
    """A user's name and password."""

    name: str
    password: str


class AlarmId(_Sent):
    """Names an alarm, or something that has been set aside."""

    id: str


class PictureBody(_Sent):
    """Asks for one frame of a zone's camera, by default its first."""

    id: str
    camera: str | None = None
    overlay: bool = False


class RowBody(_Sent):
    """Names a row of alarms, as it was in the overview with that `seen_s`."""

    row: str
    seen_s: float


class _ForATime(_Sent):
    reason: Annotated[str, Field(pattern=r"\S", max_length=200)]
    duration_s: float


class BulkBody(_ForATime):
    """Acknowledges all that was in the overview with that `seen_s`."""

    seen_s: float


class ShelveBody(BulkBody):
    """Shelves a row of alarms."""

    row: str


class OutOfServiceBody(_ForATime):
    """Takes a zone out of service."""

    zone: str


class OverviewQuery(_Sent):
    """What a page is showing. With no time, it is live."""

    lang: Language = "en"
    group: Annotated[int, Field(ge=0)] | None = None
    zone: str | None = None
    time: Time | None = None


class SignalGroup(_Sent):
    """The signals of one node that guard one zone, as an answer names them."""

    node: str
    guards: str | None


class SignalNumber(_Sent):
    """One of a node's signals, counted from 1 in the site file's order."""

    node: str
    signal: Annotated[int, Field(ge=1)] = 1


class OverrideBody(_Sent):
    """An override, as the page sends it."""

    zone: str | None = None
    """None for all. Only an evacuation may leave it out."""
    action: Literal["hold", "slow", "release", "flash", "evacuate", "forget", "clear"]
    reason: Annotated[str, Field(pattern=r"\S")]
    duration_s: float | None = None
    force: bool = False
    only: list[SignalGroup] | None = None
    """The signals that a confirmation is for. No others get the order."""

    @model_validator(mode="after")
    def _names_its_zone(self) -> Self:
        if "zone" not in self.model_fields_set and self.action != "evacuate":
            raise CrowdlightError("zone: give a zone's id, or null for all")
        return self


class TimeQuery(_Sent):
    """A moment of the history."""

    time: Time


class PeriodQuery(_Sent):
    """A period of the history."""

    start: Time
    end: Time
    zone: str | None = None
    about: bool = False
    """For an export: all that concerns the zone, and not only the rows that bear its id."""
    lang: Language = "en"
    table: Literal[
        "readings", "lamps", "alarms", "overrides", "totals", "suppressions", "reminders"
    ] = "readings"
