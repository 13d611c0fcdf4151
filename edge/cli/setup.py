"""`crowdlight setup`."""

from pathlib import Path
from typing import Annotated

import typer

from edge import terminal
from edge.cli.options import Gpio

LOOPBACK = ("127.0.0.1", "::1", "localhost")


def setup(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site file, old or new.")],
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8090,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    tls: Annotated[
        tuple[Path, Path] | None, typer.Option(metavar="CERT KEY", help="Serve HTTPS.")
    ] = None,
    gpio: Annotated[
        Gpio | None,
        typer.Option("--gpio", help="For lamp tests. By default real on a Pi, and else mock."),
    ] = None,
) -> None:
    """Set a site up in the browser: cameras, floors, signals, links, adapting and provisioning."""
    with terminal.needing("monitor"):
        from edge.setup.serving import Options, serving
    options = Options(host, port, tls, None if gpio is None else gpio is Gpio.MOCK)
    stop = terminal.stop_on_signals()
    with terminal.log_to_terminal(), serving(site, options) as running:
        lines = running.greeting().split("\n")
        if host not in LOOPBACK and tls is None:
            lines.append(
                "warning: passwords and pictures cross the network in the clear; add --tls"
            )
        print("\n".join(map(terminal.printable, lines)), flush=True)
        while not stop.wait(0.5):
            pass
