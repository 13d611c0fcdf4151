"""`crowdlight monitor` and `add-user`."""

import gc
import getpass
import sys
from pathlib import Path
from typing import Annotated

import typer

from edge import terminal
from edge.cli.options import SecretsFile, SiteFile, checked_name
from edge.errors import CrowdlightError
from edge.monitor import access
from edge.monitor.roles import Role
from edge.site.secrets import load_secrets
from edge.site.settings import load_site

USERS = "users.toml"
COLLECT_AFTER_OBJECTS = 50_000
UsersFile = Annotated[Path | None, typer.Option(help=f"By default, {USERS} beside the site file.")]


def monitor(
    site: SiteFile,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8080,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    history: Annotated[Path | None, typer.Option(help="By default, beside the site file.")] = None,
    keep_days: Annotated[int, typer.Option(min=1, max=3650, help="Of history.")] = 14,
    users: UsersFile = None,
    secrets: SecretsFile = None,
    webhook: Annotated[
        str | None, typer.Option(envvar="CROWDLIGHT_WEBHOOK", help="Post alarms here.")
    ] = None,
    home_assistant: Annotated[
        bool, typer.Option("--home-assistant", help="Announce sensors.")
    ] = False,
    tls: Annotated[
        tuple[Path, Path] | None, typer.Option(metavar="CERT KEY", help="Serve HTTPS.")
    ] = None,
) -> None:
    """Serve the control room's page at /, and Prometheus metrics at /metrics."""
    settings, login = load_site(site), load_secrets(secrets, site)
    with terminal.needing("monitor"):
        from edge.monitor.serving import Options, serving
    users = users or (beside if (beside := site.with_name(USERS)).exists() else None)
    history = history or site.with_suffix(".history.sqlite")
    options = Options(history, host, port, users, keep_days, webhook, home_assistant, tls)
    stop = terminal.stop_on_signals()
    with terminal.log_to_terminal(), serving(settings, login, options) as running:
        # Each state lives for a second, so at 3,000 a second collections would come often and
        # walk the whole site each time.
        gc.freeze()
        gc.set_threshold(COLLECT_AFTER_OBJECTS)
        print(running.greeting(), flush=True)
        while not stop.wait(0.5):
            pass


def add_user(
    site: SiteFile,
    name: str,
    users: UsersFile = None,
    role: Annotated[
        Role | None,
        typer.Option(
            case_sensitive=False, help="By default the user's present role, or supervisor."
        ),
    ] = None,
) -> None:
    """Give someone a login to the control room, or a new password. It is read from the terminal."""
    load_site(site)
    checked_name(name)
    if not sys.stdin.isatty():
        password = sys.stdin.readline().rstrip("\r\n")
    elif (password := getpass.getpass("password: ")) != getpass.getpass("again: "):
        raise CrowdlightError("the two passwords differ")
    role = access.add_user(path := users or site.with_name(USERS), name, password, role)
    print(terminal.printable(f"{name} is in {path} as {role}; restart the monitor"))
