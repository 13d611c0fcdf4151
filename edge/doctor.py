"""Checks a node before it goes into service. Each failure comes with its remedy."""

import queue
import secrets
import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from gpiozero import Factory

from edge.arrays import Image
from edge.crowd.states import State
from edge.errors import CrowdlightError
from edge.lights.panel import LampPanel
from edge.link.client import Connector, Refused
from edge.link.messages import topic
from edge.node import health, root_disk
from edge.sensing.cameras.sources import first_frame
from edge.sensing.coverage import NEEDS_SIZES, coverage
from edge.sensing.frames import Frame
from edge.sensing.ground import Ground
from edge.sensing.model import Model
from edge.sensing.models import Models
from edge.sensing.reference_check import judge_reference
from edge.sensing.tiles import Tiling
from edge.sensing.zone_ground import ZoneGround
from edge.sensing.zone_source import camera_sensor, shared_ground
from edge.site.brokers import mqtt_of
from edge.site.camera import ASK_FOR_REFERENCE, CameraSettings
from edge.site.secrets import CameraLogin, Secrets, login_for
from edge.site.settings import Address, Site, Zone

WARM_C = 75.0


@dataclass(frozen=True)
class Finding:
    """The result of one check."""

    subject: str
    verdict: str
    """ok, note, FAILED or unchecked."""
    detail: str


class _Unchecked(Exception):
    pass


class _Advice(Exception):
    pass


_Check = tuple[str, Callable[[], str], str]
"""Its subject, the check, and the remedy if it fails."""


@dataclass
class _Camera:
    """One that the node reads, and what the checks so far have found."""

    zone: Zone
    settings: CameraSettings
    part_of: ZoneGround | None
    frame: Frame | None = None
    ground: Ground | None = None
    model: Model | None = None

    def seen(self) -> Frame:
        if self.frame is None:
            raise _Unchecked("there is no picture")
        return self.frame


class Doctor:
    """Runs each check of one node."""

    def __init__(
        self,
        site: Site,
        zone: Zone,
        model: Path | None,
        pins: Callable[[], Factory],
        login: Secrets | None,
        camera_logins: Mapping[str, CameraLogin] | None = None,
    ) -> None:
        self._site, self._zone, self._models = site, site.zone(zone.id), Models(model)
        self._pins, self._login, self._camera_logins = pins, login, camera_logins or {}
        self._cameras = [
            _Camera(watched, camera, shared_ground(watched))
            for watched, camera in site.cameras_run_by(zone.id)
        ]

    def findings(self) -> Iterator[Finding]:
        checks = self._of_each("camera", self._camera, "check its power, its cable and its source")
        checks += self._of_each(
            "calibration", self._calibration, "see it with crowdlight calibrate"
        )
        if (ground := shared_ground(self._zone)) is not None:
            checks.append(("coverage", partial(self._coverage, ground), "see crowdlight check"))
        checks.append(
            ("model", self._speed, "use a smaller picture or a faster board, or a sound model")
        )
        checks += self._of_each(
            "reference", self._reference, "take it again, in good light and with few people"
        )
        checks += self._of_each("view", self._view, "clean, light, focus or aim the camera")
        checks.append(("pins", self._open_pins, "stop the node first, if it is running"))
        for address in mqtt_of(self._site, self._zone.id).addresses:
            remedy = "start it, and check [mqtt], the network and secrets.toml"
            checks.append(("broker", lambda at=address: self._broker(at), remedy))  # type: ignore[misc]
        checks.append(("heat", self._heat, "shade and cool the board, and check its power supply"))
        checks.append(
            (
                "root",
                self._root,
                "with a network, run raspi-config nonint enable_overlayfs again, and reboot",
            )
        )
        for subject, check, remedy in checks:
            try:
                yield Finding(subject, "ok", check())
            except _Unchecked as why:
                yield Finding(subject, "unchecked", str(why))
            except _Advice as advice:
                yield Finding(subject, "note", str(advice))
            except CrowdlightError as error:
                has_remedy = subject.startswith(("camera", "coverage")) and "; " in str(error)
                detail = str(error) if has_remedy else f"{error}. Remedy: {remedy}"
                yield Finding(subject, "FAILED", detail)

    def _of_each(self, subject: str, check: Callable[[_Camera], str], remedy: str) -> list[_Check]:
        def named(own: _Camera) -> str:
            if own.zone is not self._zone:
                return f"{subject} {own.zone.id}/{own.settings.id}"
            return f"{subject} {own.settings.id}" if len(own.zone.cameras) > 1 else subject

        return [(named(own), partial(check, own), remedy) for own in self._cameras]

    def _camera(self, own: _Camera) -> str:
        login = login_for(self._camera_logins, own.zone.id, own.settings.id)
        own.frame = first_frame(own.settings, login)
        return "{1} x {0}".format(*own.frame.picture.shape)

    def _calibration(self, own: _Camera) -> str:
        height, width = own.seen().picture.shape[:2]
        ground = own.ground = Ground(own.settings, (width, height), own.part_of)
        if doubts := ground.doubts():
            raise CrowdlightError("; ".join(doubts))
        how = "calibrated" if own.settings.calibrated else "by area alone, so no local peak"
        return f"{ground.area_m2:.0f} m2, {how}"

    def _coverage(self, zone: ZoneGround) -> str:
        grounds = {
            c.settings.id: c.ground for c in self._cameras if c.zone is self._zone and c.ground
        }
        for camera in self._zone.cameras:
            if camera.id not in grounds:
                if camera.image_size is None:
                    raise _Unchecked(NEEDS_SIZES)
                grounds[camera.id] = Ground(camera, camera.image_size, zone)
        if (found := coverage(zone, grounds)).has_gap:
            raise CrowdlightError(str(found))
        return str(found)

    def _speed(self) -> str:
        took_s, period_s = sum(map(self._frame_s, self._cameras)), self._site.timing.sense_every_s
        each = "a frame" if len(self._cameras) == 1 else f"for {len(self._cameras)} cameras"
        words = f"{1000 * took_s:.0f} ms {each}, of the {period_s:g} s between readings"
        if took_s > 0.75 * period_s:
            raise CrowdlightError(words)
        return words

    def _frame_s(self, own: _Camera) -> float:
        model = own.model = self._models.of(own.zone, own.settings)
        picture = own.frame.picture if own.frame else np.zeros((480, 640, 3), np.uint8)
        run: Callable[[Image], object] = model.density_map if model.counts else model.classify
        if model.counts and own.ground is not None:
            tiling = Tiling(own.ground, (picture.shape[1], picture.shape[0]), model)
            run = partial(tiling.density_map, fitted=picture)
        times_s = []
        for _ in range(5):
            start_s = time.perf_counter()
            run(picture)
            times_s.append(time.perf_counter() - start_s)
        return statistics.median(times_s)

    def _reference(self, own: _Camera) -> str:
        camera, model = own.settings, own.model
        if not camera.references:
            raise _Unchecked(ASK_FOR_REFERENCE)
        if model is None:
            raise _Unchecked("there is no model")
        return "; ".join(judge_reference(p, camera, model, own.part_of) for p in camera.references)

    def _view(self, own: _Camera) -> str:
        if own.model is None:
            raise _Unchecked("there is no model")
        sensor = camera_sensor(self._site, own.zone, own.settings, own.model, alone=True)
        reading = sensor.look(own.seen()).reading
        if reading.state is State.UNKNOWN:
            raise CrowdlightError(reading.reason)
        return f"{reading.state}: {reading.reason}"

    def _open_pins(self) -> str:
        with closing(self._pins()) as pins, closing(LampPanel(self._zone, pins)):
            arrows = f" and {len(self._zone.arrows)} arrows" if self._zone.arrows else ""
            return f"{len(self._zone.lights)} signal(s){arrows} opened, and left dark"

    def _broker(self, address: Address) -> str:
        """Sends an empty health message, which nothing acts on, to prove the access list too."""
        answers: queue.Queue[str | None] = queue.Queue()
        try:
            line = Connector(self._login).dial(address, f"crowdlight-doctor-{secrets.token_hex(4)}")
        except Refused as why:
            raise CrowdlightError(f"{address} {why}") from None
        try:
            line.client.on_publish = lambda *args: answers.put(args[3].is_failure and str(args[3]))
            line.client.publish(topic(self._site.site, self._zone.id, "health"), b"", 1)
            refusal = answers.get(timeout=3)
        except queue.Empty:
            refusal = "no answer"
        finally:
            line.hang_up()
        if refusal:
            raise CrowdlightError(f"{address} takes no message for {self._zone.id}: {refusal}")
        return f"{address}, {'with' if self._login and self._login.ca_file else 'without'} TLS"

    def _heat(self) -> str:
        temperature_c, throttling = health.temperature_c(), health.throttling()
        if temperature_c is None and not throttling:
            raise _Unchecked("this computer does not tell its temperature")
        words = "" if temperature_c is None else f"{temperature_c:.0f} C"
        if (temperature_c or 0.0) >= WARM_C or throttling:
            raise CrowdlightError(", ".join(filter(None, (words, *(throttling or ())))))
        return words

    def _root(self) -> str:
        try:
            if root_disk.is_read_only():
                return "read-only"
            if root_disk.overlay_was_asked_for():
                raise CrowdlightError("writable, although the overlay is switched on")
        except OSError:
            raise _Unchecked("this computer does not list its mounts") from None
        raise _Advice("writable, so a power cut can corrupt it; turn on the overlay when all works")
