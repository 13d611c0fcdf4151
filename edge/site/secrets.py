"""Logins to the broker and to cameras. They are kept out of the site file, which everyone has."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.files.text import read_text
from edge.files.toml import MOST_MB, KeyFault, Table, read_toml, suggestion
from edge.site.settings import MOST_ZONES, Site
from edge.site.values import File, Id, Text, Whole

FORMAT = 1
BESIDE_THE_SITE = "secrets.toml"

_Format = Annotated[Whole, Field(ge=1, le=FORMAT)]


def _typeable(text: str | SecretStr) -> str | SecretStr:
    plain = text if isinstance(text, str) else text.get_secret_value()
    if not plain.isprintable():
        raise ValueError("holds a control character; put text with a \\ in 'single quotes'")
    if len(plain) > 200:
        raise ValueError("is over the limit of 200 characters")
    return text


class Secrets(Table):
    """A node's or an operator's login to the broker."""

    format: _Format
    username: Text
    password: SecretStr
    ca_file: File | None = None
    """With it, the connection uses TLS and trusts only brokers that this authority has signed."""


class CameraLogin(Table):
    """The login to a zone's cameras, as it is typed into a camera's own page."""

    zone: Id
    camera: Id | None = None
    """By default, every camera of the zone that has no login of its own."""
    username: Annotated[Text, AfterValidator(_typeable)]
    password: Annotated[SecretStr, AfterValidator(_typeable)]

    @property
    def name(self) -> str:
        return self.zone if self.camera is None else f"{self.zone}/{self.camera}"


class _SecretsFile(Table):
    format: _Format
    username: Text | None = None
    password: SecretStr | None = None
    ca_file: File | None = None
    cameras: Annotated[tuple[CameraLogin, ...], Field(max_length=4 * MOST_ZONES)] = ()

    @model_validator(mode="after")
    def _whole_logins(self) -> Self:
        if self.username or self.password is not None or self.ca_file or not self.cameras:
            for key in ("username", "password"):
                if getattr(self, key) is None:
                    raise KeyFault([key], "is missing; add it")
        places: dict[str, int] = {}
        for index, login in enumerate(self.cameras):
            if places.setdefault(login.name, index) != index:
                message = f"{login.name} is listed twice; remove one, or name each one's camera"
                raise KeyFault(["cameras", index, "zone"], message)
        return self


def _read(path: Path | None, site: Path) -> tuple[Path, _SecretsFile | None]:
    """From `path`, or from beside the site file if there is one."""
    place = path or site.with_name(BESIDE_THE_SITE)
    is_there = path is not None or place.exists()
    return place, read_toml(place, _SecretsFile, newest_format=FORMAT) if is_there else None


def load_secrets(path: Path | None, site: Path) -> Secrets | None:
    """The login to the broker, from `path`, or from beside the site file if there is one."""
    path, file = _read(path, site)
    if file is None or file.username is None:
        return None
    if file.ca_file is not None and not file.ca_file.is_file():
        raise CrowdlightError(f"{path}: ca_file: there is no {file.ca_file}")
    return Secrets.model_validate(file.model_dump(exclude={"cameras"}))


def load_camera_logins(
    path: Path | None, site_file: Path, site: Site | None = None
) -> dict[str, CameraLogin]:
    """By ZONE or ZONE/CAMERA, from the same file. What the `site` does not have is refused."""
    path, file = _read(path, site_file)
    logins = {login.name: login for login in file.cameras} if file else {}
    if site is None:
        return logins
    zones = {zone.id: zone for zone in site.zones}
    for index, login in enumerate(logins.values()):
        if login.zone not in zones:
            cause = f"the site has no zone {login.zone}; {suggestion(login.zone, list(zones))}"
            raise CrowdlightError(f"{path}: cameras[{index}].zone: {cause}")
        try:
            if login.camera is not None:
                zones[login.zone].camera_named(login.camera)
        except CrowdlightError as error:
            raise CrowdlightError(f"{path}: cameras[{index}].camera: {error}") from None
    return logins


def login_for(logins: Mapping[str, CameraLogin], zone: str, camera: str) -> CameraLogin | None:
    return logins.get(f"{zone}/{camera}") or logins.get(zone)


def logins_of_node(logins: Mapping[str, CameraLogin], site: Site, node: str) -> list[CameraLogin]:
    """Those that one zone's node needs, and no others."""
    needed = (login_for(logins, zone.id, camera.id) for zone, camera in site.cameras_run_by(node))
    return list({login.name: login for login in needed if login}.values())


def _toml(keys: Mapping[str, object]) -> str:
    return "".join(f"{key} = {json.dumps(one, ensure_ascii=False)}\n" for key, one in keys.items())


def save_camera_login(path: Path, login: CameraLogin, *more: CameraLogin) -> None:
    """Makes them the only camera logins in a node's valid secrets file, and keeps the broker's."""
    broker = tomllib.loads(read_text(path, most_mb=MOST_MB))
    broker.pop("cameras", None)
    cameras = (
        {**one.model_dump(exclude_none=True), "password": one.password.get_secret_value()}
        for one in (login, *more)
    )
    save(path, _toml(broker) + "".join(f"\n[[cameras]]\n{_toml(camera)}" for camera in cameras))
