"""The page's routes."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from starlette.applications import Starlette
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse

from edge.errors import CrowdlightError
from edge.monitor import exports, metrics
from edge.monitor.access import SESSION_S
from edge.monitor.calibrating import Clicks, calibration
from edge.monitor.guard import CheckedRequest, RequestGuard, refusal
from edge.monitor.layout import layout
from edge.monitor.state import MonitorState

STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}

Time = Annotated[float, Field(ge=0, le=1e11)]


class _Sent(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=500)


class Login(_Sent):
    """A user's name and password."""

    name: str
    password: str


class AlarmId(_Sent):
    """Names an alarm or, for a picture, a zone."""

    id: str


class SignalGroup(_Sent):
    """The signals of one node that guard one zone, as an answer names them."""

    node: str
    guards: str | None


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
    table: Literal["readings", "lamps", "alarms", "overrides", "totals", "suppressions"] = (
        "readings"
    )


class _Routes:
    def __init__(self, monitor: MonitorState, guard: RequestGuard) -> None:
        self._monitor, self._guard, self._layout = monitor, guard, layout(monitor.site)
        self._files = {
            file.name: (file.read_bytes(), _TYPES[file.suffix])
            for file in STATIC.iterdir()
            if file.suffix in _TYPES
        }

    def file(self, call: CheckedRequest) -> Response:
        file = self._files.get(call.request.path_params.get("name", "index.html"))
        return Response(file[0], media_type=file[1]) if file else refusal(404, "")

    def log_in(self, call: CheckedRequest) -> Response:
        login = call.sent(Login)
        if (token := self._guard.log_in(call.request, login.name, login.password)) is None:
            return refusal(401, "wrong name or password")
        response, secure = JSONResponse({"user": login.name}), call.request.url.scheme == "https"
        flags: dict[str, Any] = {"httponly": True, "samesite": "strict", "secure": secure}
        response.set_cookie(self._guard.cookie, token, int(SESSION_S), **flags)
        return response

    def log_out(self, call: CheckedRequest) -> Any:
        self._guard.access.log_out(call.request.cookies.get(self._guard.cookie))
        return {}

    def site(self, _: CheckedRequest) -> Any:
        return self._layout

    def live(self, call: CheckedRequest) -> Any:
        return {**self._monitor.live(), "user": call.user}

    def metrics(self, _: CheckedRequest) -> Response:
        return Response(metrics.metrics(self._monitor), media_type="text/plain; version=0.0.4")

    def chart(self, call: CheckedRequest) -> Any:
        asked = call.sent(PeriodQuery)
        return self._monitor.history.chart(asked.zone or "", asked.start, asked.end)

    def replay(self, call: CheckedRequest) -> Any:
        site, time = self._monitor.site, call.sent(TimeQuery).time
        signals = {zone.id: len(zone.lights) for zone in site.zones}
        return {
            "time": time,
            "zones": self._monitor.history.at(time, signals, site.timing.stale_after_s),
        }

    def export(self, call: CheckedRequest) -> Response:
        asked, history = call.sent(PeriodQuery), self._monitor.history
        rows = history.between(asked.table, asked.start, asked.end, asked.zone)
        saving = {"Content-Disposition": f'attachment; filename="{asked.table}.csv"'}
        text = exports.csv_text(rows, history.columns(asked.table))
        return StreamingResponse(text, headers=saving, media_type="text/csv")

    def report(self, call: CheckedRequest) -> Response:
        asked, monitor = call.sent(PeriodQuery), self._monitor
        return HTMLResponse(
            exports.incident_report(monitor.site, monitor.history, asked.start, asked.end)
        )

    def acknowledge(self, call: CheckedRequest) -> Any:
        return self._monitor.acknowledge(call.sent(AlarmId).id, str(call.user))

    def override(self, call: CheckedRequest) -> Any:
        body = call.sent(OverrideBody)
        only = None if body.only is None else {(one.node, one.guards) for one in body.only}
        return self._monitor.override(
            str(call.user), **body.model_dump(exclude={"only"}), only=only
        )

    def picture(self, call: CheckedRequest) -> Any:
        zone = self._monitor.site.zone(call.sent(AlarmId).id).id
        return self._monitor.link.picture(zone, str(call.user)).model_dump(include={"size", "jpeg"})

    def calibrate(self, call: CheckedRequest) -> Any:
        return calibration(call.sent(Clicks))


def application(monitor: MonitorState, guard: RequestGuard) -> Starlette:
    own = _Routes(monitor, guard)
    routes = [guard.route("GET", path, own.file, public=True) for path in ("/", "/static/{name}")]
    routes += [guard.route("POST", "/api/login", own.log_in, public=True)]
    routes += [guard.route("POST", "/api/logout", own.log_out, public=True)]
    routes += [guard.route("GET", "/metrics", own.metrics)]
    for view in (own.site, own.live, own.chart, own.replay, own.export, own.report):
        routes.append(guard.route("GET", f"/api/{view.__name__}", view))
    for change in (own.acknowledge, own.override, own.picture, own.calibrate):
        routes.append(guard.route("POST", f"/api/{change.__name__}", change))
    return Starlette(routes=routes)
