"""`crowdlight override`."""

import getpass
import sys
import time
from contextlib import closing
from dataclasses import asdict, replace
from enum import StrEnum
from typing import Annotated

import typer

from edge import terminal
from edge.cli.options import SecretsFile, SiteFile, ZoneId
from edge.errors import CrowdlightError
from edge.link.messages import MOST_OVERRIDE_S
from edge.link.operator_link import OperatorLink
from edge.link.orders import OverrideOrder, asking_for_force, give_order, usual_duration_s
from edge.site.secrets import load_secrets
from edge.site.settings import load_site

PATIENCE_S = 4.0
HEARD_PER_S = 1000
"""In a large site, each node's retained presence must be read before the states come through."""


class OverrideAction(StrEnum):
    """What an operator can order."""

    HOLD = "hold"
    SLOW = "slow"
    RELEASE = "release"
    FLASH = "flash"
    EVACUATE = "evacuate"
    FORGET = "forget"
    CLEAR = "clear"


_ACTION_HELP = (
    "evacuate opens the site. forget ends the red that is remembered for a blind zone. "
    "clear hands back to the controller."
)


def override(
    site: SiteFile,
    action: Annotated[OverrideAction, typer.Argument(help=_ACTION_HELP)],
    reason: Annotated[str, typer.Option(help="Stewards will see it.")],
    zone: ZoneId = None,
    everywhere: Annotated[bool, typer.Option("--all", help="Every zone.")] = False,
    seconds: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_OVERRIDE_S, help="By default 60, or 3600 to evacuate."),
    ] = None,
    operator: Annotated[str | None, typer.Option(help="By default, your login.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Confirm opening a crowded or unknown zone.")
    ] = False,
    secrets: SecretsFile = None,
) -> None:
    """Hold, slow, release or flash the signals that guard a zone, or evacuate the site."""
    everywhere |= zone is None and action is OverrideAction.EVACUATE
    if (zone is None) != everywhere:
        raise CrowdlightError("give either --zone ID or --all")
    settings, login = load_site(site), load_secrets(secrets, site)
    link = OperatorLink(settings, login)
    name = operator or (login.username.removeprefix("operator-") if login else getpass.getuser())
    duration_s = seconds or usual_duration_s(action)
    order = OverrideOrder(action.value, zone, name, reason.strip(), duration_s, force)
    nodes, deadline_s = link.nodes_guarding(zone), time.monotonic() + PATIENCE_S
    deadline_s += len(nodes) / HEARD_PER_S
    link.draft(nodes[0], asdict(order))  # refuses a bad name or reason before connecting
    with closing(link.connection):
        link.connection.start()
        while not (link.connection.ready.is_set() and all(map(link.fresh, nodes))):
            if time.monotonic() > deadline_s:
                break
            time.sleep(0.05)
        if not link.connection.ready.is_set():
            cause = "this login" if login else "a client without an operator's secrets.toml"
            brokers = " or ".join(map(str, link.brokers.addresses[:5]))
            raise CrowdlightError(f"no broker at {brokers} takes {cause}, or none is there")
        if not all(map(link.fresh, nodes)):
            for address in link.brokers_down():
                print(f"warning: the broker at {address} does not answer", file=sys.stderr)
        answers = give_order(link, order)
        doubts = [answer for answer in answers if answer.status == "needs-force"]
        question = "; ".join(one.reason for one in doubts) + f". Force {action} there?"
        if doubts and sys.stdin.isatty() and typer.confirm(terminal.printable(question)):
            again = give_order(link, replace(order, force=True), only=asking_for_force(doubts))
            answers = [answer for answer in answers if answer not in doubts] + again
    for answer in answers:
        hint = "; add --force to confirm" if answer.status == "needs-force" else ""
        signal = "" if answer.guards in (zone, answer.node) else f" (for {answer.guards})"
        print(terminal.printable(f"{answer.node}{signal}: {answer.status}: {answer.reason}{hint}"))
    raise typer.Exit(int(any(answer.status != "accepted" for answer in answers)))
