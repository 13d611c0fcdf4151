"""Writes a folder for each of a site's brokers."""

import getpass
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from edge.control.listening import listened_to
from edge.errors import CrowdlightError
from edge.files.saving import make_folder
from edge.files.text import read_text
from edge.link.bridges import bridges
from edge.provisioning import broker, certificates
from edge.provisioning.writing import update
from edge.site.brokers import Brokers
from edge.site.settings import Site

SPARE_FILES = 1024


def _kept(path: Path) -> str:
    return read_text(path, most_mb=16) if path.exists() else ""


class BrokerFolders:
    """Each broker's settings, certificate, passwords, access list and bridges."""

    def __init__(self, site: Site, out: Path) -> None:
        """Refuses bridges that could never connect, before anything is written."""
        self._site, brokers = site, Brokers(site)
        self._addresses = brokers.addresses
        self._bridges = bridges(site, brokers, listened_to(site)) if brokers.are_bridged else {}
        self.folders = [
            (out if sector is None else out / "sectors" / sector)
            / ("broker" if number == 1 else f"broker-{number}")
            for sector, number in brokers.named_by
        ]
        for index, sources in self._bridges.items():
            for source in sources:
                to, origin = self._addresses[index], self._addresses[source]
                if broker.is_loopback(origin.host) and not broker.is_loopback(to.host):
                    raise CrowdlightError(
                        f"the broker at {to} cannot reach the one at {origin}, which is loopback; "
                        "give [mqtt] and each sector's mqtt a host on the site's network"
                    )

    def write(
        self,
        passwords: Mapping[str, str],
        operators: Sequence[str],
        authority: tuple[Path, Path],
        broker_dir: str | None,
    ) -> list[Path]:
        """Gives the folders that have changed. `authority` is its key and its certificate."""
        site, users, changed = self._site, {}, []
        for index in self._bridges:
            file = self.folders[index] / "bridge-password"
            password = _kept(file).strip() or secrets.token_urlsafe(24)
            update(file, f"{password}\n")
            users[broker.bridge_user(self._addresses[index])] = password
        # Every broker takes every node, so that one with an earlier site file is not locked out.
        earlier = "".join(_kept(folder / "passwords") for folder in self.folders)
        hashed = broker.password_file(passwords, earlier)
        access = broker.access_list(site, operators)
        open_files = 2 * len(site.zones) + SPARE_FILES
        for index, (address, folder) in enumerate(zip(self._addresses, self.folders, strict=True)):
            # Run in place by root, Mosquitto would turn into a user who cannot read these files.
            place, owner = (
                (PurePosixPath(broker_dir), None) if broker_dir else (folder, getpass.getuser())
            )
            settings = broker.configuration(address, place, owner, len(site.zones))
            for source, topics in self._bridges.get(index, {}).items():
                login = (user := broker.bridge_user(address), users[user])
                settings += broker.bridge(self._addresses[source], topics, login, place)
            readers = {
                broker.bridge_user(self._addresses[other]): sources[index]
                for other, sources in self._bridges.items()
                if index in sources
            }
            files = {
                "mosquitto.conf": settings,
                "passwords": hashed + broker.password_file({u: users[u] for u in readers}, earlier),
                "acl": access + broker.bridge_access(readers),
                "ca.crt": _kept(authority[1]),
                "open-files.conf": f"[Service]\nLimitNOFILE={open_files}\n",
            }
            news = [update(folder / name, content) for name, content in files.items()]
            if not certificates.has_broker_certificate(folder, address.host, authority[1]):
                certificates.make_broker_certificate(
                    make_folder(folder), [address.host], *authority
                )
                news.append(True)
            changed += [folder] if any(news) else []
        return changed
