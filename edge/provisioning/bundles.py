"""Writes a folder for each broker, node and operator. A second run keeps the secrets."""

import os
import re
import secrets
import tomllib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from edge.errors import CrowdlightError
from edge.files.saving import make_folder, save
from edge.files.text import read_bytes, read_text
from edge.files.toml import MOST_MB, checked
from edge.provisioning import broker, certificates
from edge.provisioning.broker_folders import BrokerFolders
from edge.provisioning.writing import SharedFile, update
from edge.site import fingerprint
from edge.site.brokers import Brokers
from edge.site.camera import CameraSettings, local_path
from edge.site.secrets import (
    BESIDE_THE_SITE,
    FORMAT,
    CameraLogin,
    load_camera_logins,
    load_secrets,
    login_for,
    save_camera_login,
)
from edge.site.settings import Site, Zone

MARKER = "authority"
HOME_ASSISTANT = "home-assistant"
MOST_FILE_MB = 256
_FOR_PEOPLE = {"name", "on_plan"}


@dataclass(frozen=True)
class Provisioned:
    """The brokers' folders, and what must be installed again since the run before."""

    brokers: list[Path]
    changed_brokers: list[Path]
    changed_nodes: list[str]
    not_bundled: list[Path] = field(default_factory=list)
    """The site file names them by a full path, which is where a node will look."""


def _cameras_by_node(site: Site) -> dict[str, list[tuple[Zone, CameraSettings]]]:
    run: dict[str, list[tuple[Zone, CameraSettings]]] = {zone.id: [] for zone in site.zones}
    for zone in site.zones:
        for camera in zone.cameras:
            run[camera.node or zone.id].append((zone, camera))
    return run


def _own_settings(site: Site) -> dict[str, object]:
    """For each node, all that it takes from the site file beside what is shared."""
    brokers, cameras = Brokers(site), _cameras_by_node(site)
    tables = {zone.id: zone.model_dump(exclude=_FOR_PEOPLE) for zone in site.zones}
    return {
        node: (
            [brokers.addresses[index] for index in brokers.of_zone[node]],
            [tables[node], *(tables[zone.id] for zone, _ in cameras[node])],
        )
        for node in tables
    }


def _earlier_site(out: Path, source: Path) -> tuple[Site | None, fingerprint.SiteHashes | None]:
    """As the run before left it, which may have been the first release's."""
    newest_first = sorted(out.glob("operators/*/site.toml"), key=lambda f: -f.stat().st_mtime)
    for file in newest_first[:1]:
        with suppress(CrowdlightError, ValueError):
            site = checked(Site, tomllib.loads(read_text(file, most_mb=MOST_MB)), source)
            return site, site.hashes().after(fingerprint.hashes_beside(file))
    return None, None


class _Bundles:
    """Writes the folders of nodes and operators, and gathers their passwords."""

    def __init__(self, site_file: Path, hashes: fingerprint.SiteHashes, ca: Path) -> None:
        self._source, self._ca = site_file.absolute().parent, read_bytes(ca, most_mb=1)
        self._site_file = SharedFile(read_bytes(site_file, most_mb=MOST_MB))
        self._hashes = hashes.as_toml()
        self._models: dict[Path, SharedFile] = {}
        self.passwords: dict[str, str] = {}
        self.not_bundled: dict[Path, None] = {}
        quoted = rf"[\"']({re.escape(str(self._source))}/[^\"'\n]+)"
        self._in_full = set(map(Path, re.findall(quoted, read_text(site_file, most_mb=MOST_MB))))

    def login(self, folder: Path, user: str) -> bool:
        """Whether it has changed. The password is new only if the folder has none."""
        known = load_secrets(None, folder / "site.toml") if (folder / "ca.crt").exists() else None
        password = known.password.get_secret_value() if known else secrets.token_urlsafe(24)
        self.passwords[user] = password
        changed = update(folder / "ca.crt", self._ca)
        if known is None:
            login = f'username = "{user}"\npassword = "{password}"\nca_file = "ca.crt"\n'
            save(folder / BESIDE_THE_SITE, f"format = {FORMAT}\n{login}")
        return changed or known is None

    def bundle(
        self,
        folder: Path,
        user: str,
        pictures: Iterable[Path | None],
        models: Iterable[Path | None] = (),
    ) -> bool:
        """Whether anything but the site file has changed."""
        self._site_file.put(folder / "site.toml")
        update(folder / fingerprint.BESIDE_THE_SITE, self._hashes)
        changed = self.login(folder, user)
        for file, inside in self._in_the_site_folder(pictures):
            changed |= update(folder / inside, read_bytes(file, most_mb=MOST_FILE_MB))
        for file, inside in self._in_the_site_folder(models):
            if file not in self._models:
                self._models[file] = SharedFile(read_bytes(file, most_mb=MOST_FILE_MB))
            changed |= self._models[file].put(folder / inside)
        return changed

    def video(self, camera: CameraSettings) -> Path | None:
        """The video file that stands in for a camera on trial, if a bundle can hold it."""
        file = local_path(camera.source)
        if file is None or not file.is_file() or not file.is_relative_to(self._source):
            return None
        is_inside = ".." not in file.relative_to(self._source).parts
        return file if is_inside and file.stat().st_size <= MOST_FILE_MB * 10**6 else None

    def _in_the_site_folder(self, files: Iterable[Path | None]) -> Iterable[tuple[Path, Path]]:
        for file in dict.fromkeys(filter(None, files)):
            if file in self._in_full or not file.is_relative_to(self._source):
                self.not_bundled[file] = None
            if file.is_relative_to(self._source):
                if ".." in (inside := file.relative_to(self._source)).parts:
                    raise CrowdlightError(f"{file}: keep it in or under the site file's folder")
                yield file, inside


def _give_camera_logins(folder: Path, logins: Iterable[CameraLogin | None]) -> bool:
    """Whether they have changed."""
    needed = {login.name: login for login in logins if login}
    if changed := bool(needed) and needed != load_camera_logins(None, folder / "site.toml"):
        save_camera_login(folder / BESIDE_THE_SITE, *needed.values())
    return changed


def _write(
    site: Site, site_file: Path, out: Path, operators: Sequence[str], broker_dir: str | None
) -> Provisioned:
    brokers, logins = BrokerFolders(site, out), load_camera_logins(None, site_file, site)
    ca_key, ca = make_folder(out / MARKER) / "ca.key", out / MARKER / "ca.crt"
    if not (ca_key.exists() and ca.exists()):
        certificates.make_authority(ca_key, ca)
    earlier, earlier_hashes = _earlier_site(out, site_file.absolute().parent)
    hashes = site.hashes().after(earlier_hashes)
    agrees = earlier_hashes is not None and earlier_hashes.shared == hashes.shared
    before, now = _own_settings(earlier) if earlier and agrees else {}, _own_settings(site)
    bundles, cameras, changed_nodes = _Bundles(site_file, hashes, ca), _cameras_by_node(site), []
    for zone in site.zones:
        folder, run = out / "nodes" / zone.id, cameras[zone.id]
        references = [file for _, camera in run for file in camera.references]
        models = [zone.model, *(camera.model or watched.model for watched, camera in run)]
        videos = [bundles.video(camera) for _, camera in run]
        changed = bundles.bundle(folder, broker.node_user(zone.id), references, [*models, *videos])
        changed |= _give_camera_logins(folder, (login_for(logins, z.id, c.id) for z, c in run))
        update(folder / "node.env", f"CROWDLIGHT_ZONE={zone.id}\n")
        if changed or before.get(zone.id) != now[zone.id]:
            changed_nodes.append(zone.id)
    for name in operators:
        bundles.bundle(out / "operators" / name, broker.operator_user(name), [site.display.plan])
    # It gets no site file, which may hold the cameras' passwords.
    bundles.login(out / HOME_ASSISTANT, broker.HOME_ASSISTANT_USER)
    changed_brokers = brokers.write(bundles.passwords, operators, (ca_key, ca), broker_dir)
    return Provisioned(brokers.folders, changed_brokers, changed_nodes, [*bundles.not_bundled])


def provision_site(
    site: Site, site_file: Path, out: Path, operators: Sequence[str], broker_dir: str | None = None
) -> Provisioned:
    """Writes all that the site needs. Only their owner can read the files."""
    out = out.absolute()
    if out.is_dir() and any(out.iterdir()) and not (out / MARKER).is_dir():
        raise CrowdlightError(f"{out}: this folder holds other things; give a new one with --out")
    if not f"{out}{broker_dir}".isprintable():
        raise CrowdlightError(f"{out}: Mosquitto cannot read a path with control characters")
    mask = os.umask(0o077)
    try:
        return _write(site, site_file, out, operators, broker_dir)
    finally:
        os.umask(mask)


def provision(
    site: Site, site_file: Path, out: Path, operators: Sequence[str], broker_dir: str | None
) -> list[Path]:
    """As `provision_site`, but gives only the brokers' folders."""
    return provision_site(site, site_file, out, operators, broker_dir).brokers
