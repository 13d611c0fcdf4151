"""`crowdlight node`."""

import logging
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import Gpio, GpioKind, ModelFile, SecretsFile, SiteFile, ZoneId, chosen_zone
from edge.files.saving import make_folder
from edge.node import health
from edge.node.cameras import open_cameras
from edge.node.node import Node
from edge.node.runner import Runner
from edge.node.saved_state import default_folder
from edge.sensing.models import Models
from edge.site.secrets import load_camera_logins, load_secrets
from edge.site.settings import load_site
from edge.terminal import log_to_terminal, stop_on_signals


def node(
    site: SiteFile,
    zone: ZoneId = None,
    gpio: GpioKind = Gpio.REAL,
    model: ModelFile = None,
    secrets: SecretsFile = None,
    state_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where reds and overrides outlive the process. By default $RUNTIME_DIRECTORY, "
            "or else a private folder in your runtime directory.",
        ),
    ] = None,
) -> None:
    """Run one zone's node: cameras, model, lamps and MQTT."""
    health.share_one_heap()
    settings, login, clock = load_site(site), load_secrets(secrets, site), time.monotonic
    own = chosen_zone(settings, zone)
    logins = load_camera_logins(secrets, site, settings)
    kept_in = make_folder(state_dir or default_folder()).resolve()
    models = Models(model)
    stop = stop_on_signals()
    with log_to_terminal(), ExitStack() as stack:
        # Opening real pins changes the working directory, so files are read first.
        source, lent = open_cameras(stack, settings, own.id, models, clock, logins, kept_in)
        pins = stack.enter_context(closing(gpio.pins()))
        if settings.controller == "paper":
            logging.getLogger(__name__).warning("the paper's rule is a baseline, and reacts late")
        running = Node(settings, own.id, source, pins, clock, login, kept_in, lent)
        if not Runner(running, stop).run():
            raise typer.Exit(1)
