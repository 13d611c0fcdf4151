"""`crowdlight lamp-test` and `lamps-off`."""

from contextlib import closing
from typing import Annotated

import typer

from edge import terminal
from edge.cli.options import Gpio, GpioKind, SiteFile, ZoneId, chosen_zone
from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.lights.lamp_test import step_through_lamps
from edge.lights.panel import LampPanel
from edge.site.settings import load_site


def lamp_test(
    site: SiteFile,
    zone: ZoneId = None,
    gpio: GpioKind = Gpio.REAL,
    seconds: Annotated[float, typer.Option(min=0.1, max=60, help="For each step.")] = 2.0,
) -> None:
    """Step through a node's lamps. It shows green whatever the crowd, so close the path first."""
    own, stop = chosen_zone(load_site(site), zone), terminal.stop_on_signals()
    if not own.lights and not own.arrows:
        raise CrowdlightError(f"{own.id} has no signals to test")

    def announce(index: int, aspect: Aspect) -> None:
        light = own.lights[index]
        pin = light.pins.get(aspect, light.yellow)
        print(f"signal {index + 1}, guarding {light.guards or own.id}: {aspect} (GPIO {pin})")

    def announce_arrow(index: int) -> None:
        arrow = own.arrows[index]
        print(f"arrow {index + 1}, to {', '.join(arrow.leads_to)} (GPIO {arrow.pin})")

    with closing(gpio.pins()) as pins:
        if not step_through_lamps(own, pins, seconds, announce, stop.wait, announce_arrow):
            raise typer.Exit(1)
    checked = all(light.feedback for light in own.lights) and not own.arrows
    print("the feedback inputs agree" if checked else "done; only your eyes can tell if they lit")


def lamps_off(site: SiteFile, zone: ZoneId = None, gpio: GpioKind = Gpio.REAL) -> None:
    """Turn a node's lamps off. systemd runs this after a node has ended, however it ended."""
    own = chosen_zone(load_site(site), zone)
    with closing(gpio.pins()) as pins:
        LampPanel(own, pins).close()
