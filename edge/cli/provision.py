"""`crowdlight provision`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import SiteFile, checked_name
from edge.provisioning import bundles
from edge.site.brokers import Brokers
from edge.site.settings import load_site
from edge.terminal import printable


def provision(
    site: SiteFile,
    out: Annotated[
        Path | None, typer.Option(help="By default, SITE-provisioned beside it.")
    ] = None,
    operator: Annotated[
        list[str] | None, typer.Option(help="Repeatable. By default one, named control-room.")
    ] = None,
    broker_dir: Annotated[
        str | None, typer.Option(help="Where the broker's files will lie. By default, in place.")
    ] = None,
) -> None:
    """Write each broker's settings, bridges, certificates, logins, and a bundle for each node."""
    settings = load_site(site)
    operators = list(dict.fromkeys(map(checked_name, operator or ["control-room"])))
    out = out or site.with_name(f"{site.stem}-provisioned")
    again = (out / bundles.MARKER).is_dir()
    done = bundles.provision_site(settings, site, out, operators, broker_dir)
    lines = [f"broker: mosquitto -c {folder / 'mosquitto.conf'}" for folder in done.brokers]
    lines.append(f"{len(settings.zones)} node bundle(s): {out / 'nodes'}")
    lines.append(f"{len(operators)} operator login(s): {out / 'operators'}")
    lines.append(f"a read-only login for Home Assistant: {out / bundles.HOME_ASSISTANT}")
    lines.append(f"keep {out / bundles.MARKER} safe, and off the nodes")
    if Brokers(settings).are_bridged:
        lines.append("note: a bridge can hang Mosquitto 2.0.11, so run 2.0.20 or later if you can")
    if done.not_bundled:
        lines.append(
            f"note: {len(done.not_bundled)} file(s) are named by a full path, such as "
            f"{done.not_bundled[0]}; put them there on each computer, or use relative paths"
        )
    if again:
        brokers = [str(folder.relative_to(out.absolute())) for folder in done.changed_brokers]
        lines.append(f"brokers to update since the last run: {', '.join(brokers) or 'none'}")
        nodes = ", ".join(done.changed_nodes) or "none"
        everywhere = len(done.changed_nodes) == len(settings.zones)
        lines.append(f"nodes to update since the last run: {'all' if everywhere else nodes}")
    print("\n".join(map(printable, lines)))
