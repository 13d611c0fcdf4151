"""Starts the whole monitor."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from edge.errors import CrowdlightError
from edge.monitor import access, home_assistant
from edge.monitor.backdrop import PlanPicture, Simulation, read_plan
from edge.monitor.guard import RequestGuard
from edge.monitor.history import History
from edge.monitor.http_server import listening, served
from edge.monitor.signs.routes import SignRoutes
from edge.monitor.state import MonitorState
from edge.monitor.web import application
from edge.monitor.webhook import Webhook
from edge.site.secrets import Secrets
from edge.site.settings import Site

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """The settings of `crowdlight monitor`."""

    history: Path
    host: str = "127.0.0.1"
    port: int = 8080
    users: Path | None = None
    keep_days: float = 14.0
    webhook: str | None = None
    home_assistant: bool = False
    tls: tuple[Path, Path] | None = None
    """The certificate and its key."""
    simulation: Simulation | None = None


@dataclass(frozen=True)
class RunningMonitor:
    """A monitor that is serving, and how to reach it."""

    state: MonitorState
    address: str
    password: str | None
    """For the user `operator`, made up for this run where there is no file of users."""

    def greeting(self) -> str:
        login = f"\nlog in as operator, with the password {self.password}" if self.password else ""
        return f"control room: {self.address}{login}"


def _plan(site: Site) -> PlanPicture | None:
    """A control room without its picture is better than none."""
    try:
        return read_plan(site.display.plan) if site.display.plan else None
    except CrowdlightError as error:
        log.warning("the map has no picture: %s", error)
        return None


@contextmanager
def serving(site: Site, login: Secrets | None, options: Options) -> Iterator[RunningMonitor]:
    password = None if options.users else secrets.token_urlsafe(9)
    users = (
        access.read_users(options.users)
        if options.users
        else {"operator": access.hashed(str(password))}
    )
    roles = access.read_roles(options.users) if options.users else {}
    plan = None if options.simulation else _plan(site)
    with ExitStack() as stack:
        listener = stack.enter_context(listening(options.host, options.port))
        hook = options.webhook and stack.enter_context(closing(Webhook(options.webhook, site.site)))
        history = stack.enter_context(closing(History(options.history, site.site, at_once=False)))
        state = MonitorState(
            site,
            login,
            history,
            keep_days=options.keep_days,
            notify=hook.post if hook else lambda _: None,
            greeting=lambda: home_assistant.discovery(site) if options.home_assistant else (),
        )
        stack.callback(state.close)
        cookie = f"crowdlight-{listener.getsockname()[1]}"
        guard = RequestGuard(access.Access(users, roles=roles), cookie)
        signs = SignRoutes(state, options.history.with_suffix(".signs.toml"))
        routes = application(state, guard, plan, options.simulation, signs)
        server = served(routes, listener, options.host, options.tls, signs.most_screens)
        with server as address, closing(signs):
            yield RunningMonitor(state, address, password)
