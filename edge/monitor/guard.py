"""What every request passes through: who is asking, from where, and how much they send."""

import base64
import ipaddress
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlsplit

from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from edge.errors import CrowdlightError
from edge.monitor.access import Access, TooManyTries
from edge.monitor.roles import Forbidden, Role, require

MOST_BODY_BYTES = 32_768
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
}

M = TypeVar("M", bound=BaseModel)


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def is_local(request: Request) -> bool:
    """From this computer, with no proxy, and by a loopback name, which defeats DNS rebinding."""
    proxied = any(
        name.startswith(("forwarded", "x-forwarded", "x-real")) for name in request.headers
    )
    peer = request.client and request.client.host
    return not proxied and _is_loopback(peer) and _is_loopback(request.url.hostname)


def _is_cross_site(request: Request) -> bool:
    """Another site's page can post a form, but JSON needs CORS, which this server never grants."""
    origin = request.headers.get("origin")
    foreign = origin is not None and urlsplit(origin).netloc != request.headers.get("host")
    return foreign or request.headers.get("content-type", "").split(";")[0] != "application/json"


@dataclass(frozen=True)
class CheckedRequest:
    """A request that has been let through, with its user and its body."""

    request: Request
    user: str | None
    body: bytes
    role: Role | None = None

    def sent(self, model: type[M]) -> M:
        """The JSON body, or for a GET the query."""
        try:
            if self.request.method == "POST":
                return model.model_validate_json(self.body, strict=True)
            return model.model_validate(dict(self.request.query_params))
        except ValidationError as invalid:
            error = invalid.errors()[0]
            raise CrowdlightError(f"{'.'.join(map(str, error['loc']))}: {error['msg']}") from None


def refusal(status: int, why: object) -> Response:
    return JSONResponse({"error": str(why)}, status)


class RequestGuard:
    """Makes routes that check the login, the origin and the size of each request."""

    def __init__(self, access: Access, cookie: str) -> None:
        self.access, self.cookie = access, cookie

    def route(
        self,
        method: str,
        path: str,
        handle: Callable[[CheckedRequest], Any],
        *,
        public: bool = False,
        needs: Role = Role.OPERATOR,
    ) -> Route:
        """Unless `public`, a POST needs the role `needs`, and a GET from another host a login."""

        async def endpoint(request: Request) -> Response:
            try:
                response = await self._answer(request, handle, public, needs)
            except TooManyTries as error:
                response = refusal(429, error)
            except Forbidden as error:
                response = refusal(403, error)
            except (CrowdlightError, ValueError) as error:
                response = refusal(400, error)
            except sqlite3.Error as error:
                response = refusal(503, f"the history cannot be read: {error}")
            for name, value in HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return Route(path, endpoint, methods=[method])

    async def _answer(
        self, request: Request, handle: Callable[[CheckedRequest], Any], public: bool, needs: Role
    ) -> Response:
        changing, body = request.method == "POST", b""
        user = self.access.user(request.cookies.get(self.cookie))
        if changing and _is_cross_site(request):
            return refusal(403, "only this page may send that, as JSON")
        if not public and user is None and (changing or not is_local(request)):
            user = None if changing else await run_in_threadpool(self._by_password, request)
            if user is None:
                return refusal(401, "log in first")
        role = self.access.role(user)
        if changing and not public:
            require(role, needs)
        async for chunk in request.stream():
            if len(body := body + chunk) > MOST_BODY_BYTES:
                return refusal(413, f"over the limit of {MOST_BODY_BYTES} bytes")
        result = await run_in_threadpool(handle, CheckedRequest(request, user, body, role))
        return result if isinstance(result, Response) else JSONResponse(result)

    def _by_password(self, request: Request) -> str | None:
        """HTTP Basic, for viewing alone, since Prometheus keeps no cookies."""
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "basic":
            return None
        name, _, password = base64.b64decode(encoded).decode().partition(":")
        token = self.log_in(request, name, password)
        self.access.log_out(token)
        return token and name

    def log_in(self, request: Request, name: str, password: str) -> str | None:
        local, peer = is_local(request), request.client.host if request.client else ""
        return self.access.log_in(name, password, "here" if local else peer, local=local)
