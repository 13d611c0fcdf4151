"""Starts the whole set-up page."""

import fcntl
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from edge.errors import CrowdlightError
from edge.files.saving import make_folder
from edge.lights.pins import mock_pins, real_pins
from edge.monitor import access
from edge.monitor.guard import RequestGuard
from edge.monitor.http_server import listening, served
from edge.setup import lamps
from edge.setup.camera_routes import CameraRoutes
from edge.setup.cameras import CameraWork
from edge.setup.collector import Collector
from edge.setup.draft import Draft
from edge.setup.site_routes import SiteRoutes
from edge.setup.uploads import Uploads
from edge.setup.web import USER, application


@dataclass(frozen=True)
class Options:
    """The settings of `crowdlight setup`."""

    host: str = "127.0.0.1"
    port: int = 8090
    tls: tuple[Path, Path] | None = None
    """The certificate and its key."""
    mock_pins: bool | None = None
    """By default, on any computer that is no Raspberry Pi."""
    lamp_step_s: float = lamps.STEP_S


@dataclass(frozen=True)
class RunningSetup:
    """A set-up page that is being served, and how to reach it."""

    draft: Draft
    address: str
    password: str
    """Made up for this run."""

    @property
    def link(self) -> str:
        """It logs in by itself. A browser sends no server the part after the #."""
        return f"{self.address}#password={self.password}"

    def greeting(self) -> str:
        lines = [
            f"set-up: {self.link}",
            f"or open {self.address} and give the password {self.password}",
        ]
        if self.draft.set_aside:
            lines.append(f"the draft could not be read, and is kept as {self.draft.set_aside}")
        elif self.draft.is_unsaved:
            lines.append("carrying on with the draft that was not saved")
        return "\n".join(lines)


@contextmanager
def _sole_use(draft: Draft) -> Iterator[None]:
    make_folder(draft.work).chmod(0o700)  # it holds passwords, and pictures of people
    with (draft.work / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CrowdlightError(
                f"{draft.site_file}: another setup has it open; use that one"
            ) from None
        yield


@contextmanager
def serving(site_file: Path, options: Options) -> Iterator[RunningSetup]:
    draft, password = Draft(site_file), secrets.token_urlsafe(9)
    is_mock = not lamps.is_raspberry_pi() if options.mock_pins is None else options.mock_pins
    with ExitStack() as stack:
        stack.enter_context(_sole_use(draft))
        listener = stack.enter_context(listening(options.host, options.port))
        draft.create_file()
        work, uploads = CameraWork(draft), Uploads()
        collector = stack.enter_context(closing(Collector(draft, work)))
        lamp_test = lamps.LampTest(
            mock_pins if is_mock else real_pins,
            lambda: not is_mock and lamps.is_node_running(),
            options.lamp_step_s,
        )
        guard = RequestGuard(
            access.Access({USER: access.hashed(password)}),
            f"crowdlight-setup-{listener.getsockname()[1]}",
        )
        site = SiteRoutes(draft, uploads, lamp_test, is_mock)
        routes = application(draft, site, CameraRoutes(draft, work, collector, uploads), guard)
        address = stack.enter_context(served(routes, listener, options.host, options.tls))
        stack.callback(lamp_test.close)  # first, since the server may wait for a slow request
        yield RunningSetup(draft, address, password)
