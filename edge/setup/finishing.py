"""The last steps: check the draft, save it, and provision the site."""

from collections.abc import Sequence
from pathlib import Path

from edge.control.unsafe_settings import unsafe_settings
from edge.errors import CrowdlightError
from edge.provisioning import broker, bundles
from edge.setup.draft import Draft
from edge.setup.problems import Problem, located, validated
from edge.site.brokers import Brokers
from edge.site.settings import Site, load_site
from edge.site_check import site_notes


def _own_notes(site: Site) -> list[str]:
    hosts = {site.mqtt.host, *(sector.mqtt.host for sector in site.sectors if sector.mqtt)}
    notes = [
        f"the broker's address is {host}, which no other computer can reach"
        for host in sorted(filter(broker.is_loopback, hosts))
    ]
    if Brokers(site).are_bridged:
        notes.append("a bridge can hang Mosquitto 2.0.11, so run 2.0.20 or later if you can")
    return notes


def review(draft: Draft) -> tuple[list[Problem], list[str], list[str]]:
    """What forbids saving; and as `check` gives them, the warnings and the notes."""
    table = draft.now.site.table
    site, problems = validated(table, draft.folder)
    if site is None:
        return problems, [], []
    try:
        return [], unsafe_settings(site), _own_notes(site) + site_notes(site)
    except CrowdlightError as error:
        return [located(table, str(error))], [], []


def save(draft: Draft, *, overwrite: bool = False) -> Path | None:
    """Gives the backup of the site file, if it was changed."""
    with draft.lock:
        draft.follow_files()
        if review(draft)[0]:
            raise CrowdlightError("the site is not finished, so it stays a draft")
        return draft.save(overwrite=overwrite)


def provision(
    draft: Draft, operators: Sequence[str], broker_dir: str | None
) -> tuple[Path, bundles.Provisioned]:
    """Saves first. Gives the folder that holds everything, and what was written."""
    with draft.lock:
        save(draft)
        file = draft.site_file
        out = file.with_name(f"{file.stem}-provisioned")
        return out, bundles.provision_site(load_site(file), file, out, operators, broker_dir)
