"""The page's routes."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from starlette.applications import Starlette
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse

from edge.monitor import exports, outlets
from edge.monitor.access import SESSION_S
from edge.monitor.calibrating import Clicks, calibration
from edge.monitor.guard import Call, Guard, refusal
from edge.monitor.layout import layout
from edge.monitor.room import Room

STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}

Time = Annotated[float, Field(ge=0, le=1e11)]


class _Sent(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=500)


class Login(_Sent):
    name: str
    password: str


class Named(_Sent):
    id: str


class Order(_Sent):
    zone: str | None
    """None for all."""
    action: Literal["hold", "slow", "release", "flash", "clear"]
    reason: Annotated[str, Field(pattern=r"\S")]
    duration_s: float = 60.0
    force: bool = False


class Moment(_Sent):
    time: Time


class Stretch(_Sent):
    start: Time
    end: Time
    zone: str | None = None
    table: Literal["readings", "lamps", "alarms", "overrides"] = "readings"


class _Routes:
    def __init__(self, room: Room, guard: Guard) -> None:
        self._room, self._guard, self._layout = room, guard, layout(room.site)
        self._files = {file.name: file for file in STATIC.iterdir() if file.suffix in _TYPES}

    def file(self, call: Call) -> Response:
        file = self._files.get(call.request.path_params.get("name", "index.html"))
        return (
            Response(file.read_bytes(), media_type=_TYPES[file.suffix])
            if file
            else refusal(404, "")
        )

    def log_in(self, call: Call) -> Response:
        login = call.sent(Login)
        if (token := self._guard.log_in(call.request, login.name, login.password)) is None:
            return refusal(401, "wrong name or password")
        response, secure = JSONResponse({"user": login.name}), call.request.url.scheme == "https"
        flags: dict[str, Any] = {"httponly": True, "samesite": "strict", "secure": secure}
        response.set_cookie(self._guard.cookie, token, int(SESSION_S), **flags)
        return response

    def log_out(self, call: Call) -> Any:
        self._guard.access.log_out(call.request.cookies.get(self._guard.cookie))
        return {}

    def site(self, _: Call) -> Any:
        return self._layout

    def live(self, call: Call) -> Any:
        return {**self._room.live(), "user": call.user}

    def metrics(self, _: Call) -> Response:
        return Response(outlets.metrics(self._room), media_type="text/plain; version=0.0.4")

    def chart(self, call: Call) -> Any:
        asked = call.sent(Stretch)
        return self._room.history.chart(asked.zone or "", asked.start, asked.end)

    def replay(self, call: Call) -> Any:
        site, time = self._room.site, call.sent(Moment).time
        heads = {zone.id: len(zone.lights) for zone in site.zones}
        return {
            "time": time,
            "zones": self._room.history.at(time, heads, site.timing.stale_after_s),
        }

    def export(self, call: Call) -> Response:
        asked = call.sent(Stretch)
        rows = self._room.history.between(asked.table, asked.start, asked.end, asked.zone)
        saving = {"Content-Disposition": f'attachment; filename="{asked.table}.csv"'}
        return StreamingResponse(exports.csv_text(rows), headers=saving, media_type="text/csv")

    def report(self, call: Call) -> Response:
        asked, room = call.sent(Stretch), self._room
        return HTMLResponse(
            exports.incident_report(room.site, room.history, asked.start, asked.end)
        )

    def acknowledge(self, call: Call) -> Any:
        self._room.book.acknowledge(call.sent(Named).id, str(call.user))
        return {}

    def override(self, call: Call) -> Any:
        return self._room.override(str(call.user), **call.sent(Order).model_dump())

    def picture(self, call: Call) -> Any:
        zone = self._room.site.zone(call.sent(Named).id).id
        return self._room.link.picture(zone, str(call.user)).model_dump(include={"size", "jpeg"})

    def calibrate(self, call: Call) -> Any:
        return calibration(call.sent(Clicks))


def application(room: Room, guard: Guard) -> Starlette:
    own = _Routes(room, guard)
    routes = [guard.route("GET", path, own.file, public=True) for path in ("/", "/static/{name}")]
    routes += [guard.route("POST", "/api/login", own.log_in, public=True)]
    routes += [guard.route("POST", "/api/logout", own.log_out, public=True)]
    routes += [guard.route("GET", "/metrics", own.metrics)]
    for view in (own.site, own.live, own.chart, own.replay, own.export, own.report):
        routes.append(guard.route("GET", f"/api/{view.__name__}", view))
    for change in (own.acknowledge, own.override, own.picture, own.calibrate):
        routes.append(guard.route("POST", f"/api/{change.__name__}", change))
    return Starlette(routes=routes)
