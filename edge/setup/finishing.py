"""The last steps: check the draft, save it, and provision the site."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge.control.unsafe_arrows import unsafe_arrows
from edge.control.unsafe_settings import unsafe_settings
from edge.errors import CrowdlightError
from edge.files.text import read_text
from edge.provisioning import broker, bundles
from edge.setup.draft import Draft
from edge.setup.problems import Problem, located, validated
from edge.site.brokers import Brokers
from edge.site.settings import Site, load_site
from edge.site_check import site_notes

USUAL_OPERATOR = "control-room"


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
        return [], unsafe_settings(site) + unsafe_arrows(site), _own_notes(site) + site_notes(site)
    except CrowdlightError as error:
        return [located(table, str(error))], [], []


def save(draft: Draft, *, overwrite: bool = False) -> Path | None:
    """Gives the backup of the site file, if it was changed."""
    with draft.lock:
        draft.follow_files()
        if review(draft)[0]:
            raise CrowdlightError("the site is not finished, so it stays a draft")
        return draft.save(overwrite=overwrite)


def _out(draft: Draft) -> Path:
    return draft.site_file.with_name(f"{draft.site_file.stem}-provisioned")


def last_provisioned(draft: Draft) -> tuple[list[str], str | None]:
    """The operators and the broker's folder of the run before, by the page or the command.

    They are read from the broker's files, since an operator who was dropped keeps a bundle.
    """
    out = _out(draft)
    for file in (*out.glob("broker/mosquitto.conf"), *out.glob("sectors/*/broker/mosquitto.conf")):
        with suppress(CrowdlightError):
            settings, access = (read_text(f, most_mb=16) for f in (file, file.with_name("acl")))
            operators = re.findall(f"(?m)^user {re.escape(broker.operator_user(''))}(.+)$", access)
            folder = re.search("(?m)^acl_file (.+)/acl$", settings)
            runs_in_place = re.search("(?m)^user ", settings)
            return operators or [USUAL_OPERATOR], folder[
                1
            ] if folder and not runs_in_place else None
    return [USUAL_OPERATOR], None


def provision(
    draft: Draft, operators: Sequence[str], broker_dir: str | None
) -> tuple[Path, bundles.Provisioned]:
    """Saves first. Gives the folder that holds everything, and what was written."""
    with draft.lock:
        save(draft)
        file, out = draft.site_file, _out(draft)
        return out, bundles.provision_site(load_site(file), file, out, operators, broker_dir)
