"""Puts the routes behind the monitor's guard. All that tells of the site needs the login."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.responses import JSONResponse, Response

from edge.errors import CrowdlightError
from edge.monitor.access import SESSION_S
from edge.monitor.guard import CheckedRequest, RequestGuard, refusal
from edge.setup import requests
from edge.setup.camera_routes import CameraRoutes
from edge.setup.draft import Draft
from edge.setup.site_routes import SiteRoutes
from edge.setup.wording import worded

USER = "installer"
STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}


def _refused(status: int, why: str) -> Response:
    return JSONResponse({"error": why, "words": worded(why)}, status)


def _handler(route: Callable[..., Any], draft: Draft, site: SiteRoutes) -> Callable[..., Any]:
    signature = inspect.signature(route)
    (parameter,), changes_draft = signature.parameters.values(), signature.return_annotation is None

    def handle(call: CheckedRequest) -> Any:
        try:
            sent = call.sent(parameter.annotation)
            with draft.lock if changes_draft or sent.revision else nullcontext():
                if changes_draft:
                    draft.follow_files()
                if sent.revision not in (None, draft.revision):
                    return _refused(409, "the site has changed in another window; try again")
                answer = route(sent)
                return site.state(sent) if changes_draft else answer
        except CrowdlightError as error:
            return _refused(400, str(error))
        except OSError as error:
            return _refused(500, f"{error.filename}: {error.strerror}")

    return handle


def application(
    draft: Draft, site: SiteRoutes, cameras: CameraRoutes, guard: RequestGuard
) -> Starlette:
    files = {file.name: file for file in STATIC.iterdir() if file.suffix in _TYPES}

    def file(call: CheckedRequest) -> Response:
        if (found := files.get(call.request.path_params.get("name", "index.html"))) is None:
            return refusal(404, "")
        return Response(found.read_bytes(), media_type=_TYPES[found.suffix])

    def log_in(call: CheckedRequest) -> Response:
        if (token := guard.log_in(call.request, USER, call.sent(requests.Login).password)) is None:
            return _refused(401, "wrong password")
        response, secure = JSONResponse({}), call.request.url.scheme == "https"
        flags: dict[str, Any] = {"httponly": True, "samesite": "strict", "secure": secure}
        response.set_cookie(guard.cookie, token, int(SESSION_S), **flags)
        return response

    routes = [guard.route("GET", path, file, public=True) for path in ("/", "/static/{name}")]
    routes.append(guard.route("POST", "/api/login", log_in, public=True))
    for owner in (site, cameras):
        for name, route in inspect.getmembers(owner, inspect.ismethod):
            if not name.startswith("_"):
                routes.append(guard.route("POST", f"/api/{name}", _handler(route, draft, site)))
    return Starlette(routes=routes)
