"""`crowdlight node`."""

import signal
import threading
import time
from contextlib import closing
from enum import StrEnum
from typing import Annotated

import typer

from edge.cli.options import ModelFile, SiteFile, ZoneId, chosen_zone
from edge.cli.terminal import log_to_terminal
from edge.lights.pins import mock_pins, real_pins
from edge.node import Node
from edge.sensing.cameras.sources import open_camera
from edge.sensing.model import Model
from edge.sensing.sensor import Sensor
from edge.sensing.source import CameraSource
from edge.site.settings import load_site


class Gpio(StrEnum):
    REAL = "real"
    MOCK = "mock"


def node(
    site: SiteFile,
    zone: ZoneId = None,
    gpio: Annotated[Gpio, typer.Option(help="Mock pins light no lamps.")] = Gpio.REAL,
    model: ModelFile = None,
) -> None:
    """Run one zone's node: camera, model, lamps and MQTT."""
    settings, clock, stop = load_site(site), time.monotonic, threading.Event()
    own = chosen_zone(settings, zone)
    sensor = Sensor(Model(model or own.model), own.camera, settings.limits_of(own), settings.timing)
    # gpiozero tidies up at exit, which these signals would skip, leaving a lamp lit. The handler
    # may interrupt the event's own lock, so another thread sets it.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    log_to_terminal()
    with (
        closing(mock_pins() if gpio is Gpio.MOCK else real_pins()) as pins,
        closing(open_camera(own.camera.source, clock)) as camera,
    ):
        Node(settings, own.id, CameraSource(camera, sensor, clock), pins, clock).run(stop)
