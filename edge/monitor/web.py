"""The page's routes, and the role that each needs."""

import threading
import time
from collections.abc import Callable
from typing import Any

from starlette.applications import Starlette
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse

from edge.errors import CrowdlightError
from edge.monitor import exports, metrics, replay
from edge.monitor.access import SESSION_S
from edge.monitor.backdrop import PlanPicture, Simulation
from edge.monitor.bodies import (
    AlarmId,
    BulkBody,
    Login,
    OutOfServiceBody,
    OverrideBody,
    OverviewQuery,
    PeriodQuery,
    PictureBody,
    RowBody,
    ShelveBody,
    TimeQuery,
)
from edge.monitor.calibrating import Clicks, calibration
from edge.monitor.guard import CheckedRequest, RequestGuard, refusal
from edge.monitor.layout import layout
from edge.monitor.overview import Overview, Ranking
from edge.monitor.recorder import WRITE_EVERY_S, ZONES_PER_S
from edge.monitor.report import incident_report
from edge.monitor.roles import Role, require, role_for_override
from edge.monitor.signs.routes import SignRoutes
from edge.monitor.state import MonitorState
from edge.monitor.translation import LANGUAGES, STATIC, Translator

_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".json": "application/json",
}
SHARED_S, SHARED_S_PER_ZONE = 0.05, 1e-4
"""For how long one ranking of the zones serves every page."""


class _Routes:
    def __init__(
        self,
        monitor: MonitorState,
        guard: RequestGuard,
        plan: PlanPicture | None,
        simulation: Simulation | None,
    ) -> None:
        site = monitor.site
        self._monitor, self._guard, self._plan, self._simulation = monitor, guard, plan, simulation
        self._layout, self._overview = layout(site, plan, simulation), Overview(site)
        self._translators = {language: Translator(site, language) for language in LANGUAGES}
        self._ranked: tuple[float, Ranking] | None = None
        self._sharing = threading.Lock()
        self._files = {
            file.name: (file.read_bytes(), _TYPES[file.suffix])
            for file in STATIC.iterdir()
            if file.suffix in _TYPES
        }

    def translated(
        self, handle: Callable[[CheckedRequest], Any]
    ) -> Callable[[CheckedRequest], Any]:
        """Gives the route's errors in the page's language."""

        def handler(call: CheckedRequest) -> Any:
            try:
                return handle(call)
            except CrowdlightError as error:
                error.args = (self._reason(call, str(error)),)
                raise

        return handler

    def _reason(self, call: CheckedRequest, text: str) -> str:
        """A program that names no language gets the node's own words."""
        asked = call.request.headers.get("x-language")
        return next((t.reason(text) for one, t in self._translators.items() if one == asked), text)

    def _record_up_to(self, end: float) -> None:
        """Or the last readings of a large site, still in memory, would look like silence."""
        if end > time.time() - len(self._monitor.site.zones) / ZONES_PER_S - WRITE_EVERY_S:
            self._monitor.recorded()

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

    def plan(self, _: CheckedRequest) -> Response:
        if self._plan is None:
            return refusal(404, "the site has no picture")
        return Response(self._plan.data, media_type=self._plan.media_type)

    def crowd(self, _: CheckedRequest) -> Any:
        return {"people": self._simulation.people() if self._simulation else []}

    def live(self, call: CheckedRequest) -> Any:
        return {**self._monitor.live(), "user": call.user, "role": call.role}

    def overview(self, call: CheckedRequest) -> Any:
        asked, monitor = call.sent(OverviewQuery), self._monitor
        showing = (self._translators[asked.lang], asked.group, asked.zone)
        if asked.time is not None:
            self._record_up_to(asked.time)
            past = replay.moment_at(monitor.site, monitor.history, monitor.grouper, asked.time)
            return self._overview.describe(self._overview.rank(past), *showing)
        with self._sharing:
            now_s, shared_s = (
                time.monotonic(),
                SHARED_S + SHARED_S_PER_ZONE * len(monitor.site.zones),
            )
            if self._ranked is None or now_s - self._ranked[0] >= shared_s:
                self._ranked = now_s, self._overview.rank(monitor.moment())
            seen_s, ranking = self._ranked
        return {
            **self._overview.describe(ranking, *showing),
            "seen_s": seen_s,
            "broker": monitor.link.connection.ready.is_set(),
            "layout": self._layout["version"],
            "user": call.user,
            "role": call.role,
        }

    def metrics(self, _: CheckedRequest) -> Response:
        return Response(metrics.metrics(self._monitor), media_type="text/plain; version=0.0.4")

    def chart(self, call: CheckedRequest) -> Any:
        asked = call.sent(PeriodQuery)
        return self._monitor.history.chart(asked.zone or "", asked.start, asked.end)

    def replay(self, call: CheckedRequest) -> Any:
        history, at = self._monitor.history, call.sent(TimeQuery).time
        alarms = [one.as_fields() for one in replay.alarms_at(history, at)]
        zones = replay.zones_at(self._monitor.site, history, at)
        return {"time": at, "zones": zones, "alarms": alarms}

    def events(self, call: CheckedRequest) -> Any:
        asked = call.sent(PeriodQuery)
        history, zone = self._monitor.history, asked.zone or None
        return {"events": replay.events(history, asked.start, asked.end, zone)}

    def export(self, call: CheckedRequest) -> Response:
        asked, history = call.sent(PeriodQuery), self._monitor.history
        self._record_up_to(asked.end)
        rows = history.between(asked.table, asked.start, asked.end, asked.zone, about=asked.about)
        saving = {"Content-Disposition": f'attachment; filename="{asked.table}.csv"'}
        text = exports.csv_text(rows, history.columns(asked.table))
        return StreamingResponse(text, headers=saving, media_type="text/csv")

    def report(self, call: CheckedRequest) -> Response:
        asked, monitor = call.sent(PeriodQuery), self._monitor
        self._record_up_to(asked.end)
        period = (monitor.site, monitor.history, asked.start, asked.end)
        simulated = self._simulation is not None
        return HTMLResponse(
            incident_report(*period, asked.zone or None, asked.lang, simulated=simulated)
        )

    def acknowledge(self, call: CheckedRequest) -> Any:
        return self._monitor.acknowledge(call.sent(AlarmId).id, str(call.user))

    def acknowledge_row(self, call: CheckedRequest) -> Any:
        body = call.sent(RowBody)
        self._monitor.actions.acknowledge_row(body.row, str(call.user), body.seen_s)
        return self._monitor.recorded()

    def acknowledge_all(self, call: CheckedRequest) -> Any:
        self._monitor.actions.acknowledge_all(str(call.user), **call.sent(BulkBody).model_dump())
        return self._monitor.recorded()

    def shelve(self, call: CheckedRequest) -> Any:
        body = call.sent(ShelveBody)
        self._monitor.actions.shelve(body.row, str(call.user), **body.model_dump(exclude={"row"}))
        return self._monitor.recorded()

    def out_of_service(self, call: CheckedRequest) -> Any:
        body, monitor = call.sent(OutOfServiceBody), self._monitor
        crush = monitor.is_crush(monitor.site.zone(body.zone).id)
        monitor.actions.take_out_of_service(
            operator=str(call.user), crush=crush, **body.model_dump()
        )
        return monitor.recorded()

    def restore(self, call: CheckedRequest) -> Any:
        self._monitor.actions.restore(call.sent(AlarmId).id, str(call.user))
        return self._monitor.recorded()

    def override(self, call: CheckedRequest) -> Any:
        body = call.sent(OverrideBody)
        signals = self._monitor.signals(body.zone)
        require(call.role, role_for_override(body.action, force=body.force, signals=signals))
        only = None if body.only is None else {(one.node, one.guards) for one in body.only}
        result = self._monitor.override(
            str(call.user), **body.model_dump(exclude={"only"}), only=only
        )
        for answer in result["answers"]:
            answer["reason"] = self._reason(call, answer["reason"])
        return result

    def picture(self, call: CheckedRequest) -> Any:
        body = call.sent(PictureBody)
        picture = self._monitor.picture(body.id, str(call.user), body.camera, overlay=body.overlay)
        shown = picture.model_dump(include={"size", "jpeg", "camera", "count", "floor_seen"})
        return {**shown, "time": time.time()}

    def calibrate(self, call: CheckedRequest) -> Any:
        result = calibration(call.sent(Clicks))
        return {**result, "doubts": [self._reason(call, one) for one in result["doubts"]]}


def application(
    monitor: MonitorState,
    guard: RequestGuard,
    plan: PlanPicture | None = None,
    simulation: Simulation | None = None,
    signs: SignRoutes | None = None,
) -> Starlette:
    own, signs = _Routes(monitor, guard, plan, simulation), signs or SignRoutes(monitor)
    routes = [guard.route("GET", path, own.file, public=True) for path in ("/", "/static/{name}")]
    routes += [guard.route("POST", "/api/login", own.log_in, public=True)]
    routes += [guard.route("POST", "/api/logout", own.log_out, public=True)]
    routes += [guard.route("GET", "/metrics", own.metrics)]
    routes += [guard.route("GET", "/sign", signs.page, public=True)]
    routes += [guard.route("GET", "/api/sign", signs.sign, public=True)]  # it checks for itself
    present = (own.site, own.plan, own.crowd, own.live, own.overview, signs.screens)
    for view in (*present, own.chart, own.replay, own.events, own.export, own.report):
        routes.append(guard.route("GET", f"/api/{view.__name__}", own.translated(view)))
    for change, role in (
        (own.acknowledge, Role.OPERATOR),
        (own.acknowledge_row, Role.OPERATOR),
        (own.acknowledge_all, Role.OPERATOR),
        (own.shelve, Role.OPERATOR),
        (own.restore, Role.OPERATOR),
        (own.override, Role.OPERATOR),
        (own.picture, Role.OPERATOR),
        (own.out_of_service, Role.SUPERVISOR),
        (own.calibrate, Role.SUPERVISOR),
        (signs.sign_key, Role.SUPERVISOR),
    ):
        path = f"/api/{change.__name__.replace('_', '-')}"
        routes.append(guard.route("POST", path, own.translated(change), needs=role))
    return Starlette(routes=routes)
