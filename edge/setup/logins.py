"""Keeps cameras' passwords in `secrets.toml`, and away from the page."""

import copy
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote, urlsplit

from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.setup.document import Edit, Row
from edge.setup.draft import Version
from edge.setup.tables import DraftCamera, all_cameras
from edge.site.camera import PI_CAMERA, CameraSettings
from edge.site.secrets import FORMAT, CameraLogin, login_for

HIDDEN = "•••"
_IN_QUERY = re.compile(r"(?i)((?:pass\w*|pwd|pas|token|secret|auth|key)=)[^&]*")
"""Some cameras take their password only in the address."""


def _without_login(source: str) -> str:
    """Even of an address that is not valid, whose password may hold any sign."""
    try:
        address = urlsplit(str(checked(CameraSettings, {"source": source, "area_m2": 1}).source))
    except (CrowdlightError, ValueError):
        return re.sub(r"^(\w+://)?.*@", r"\1", source)
    login, at_sign, _ = address.netloc.rpartition("@")
    return source.replace(login + at_sign, "", 1)


def _shown(source: object) -> object:
    if not isinstance(source, str):
        return source
    return _IN_QUERY.sub(rf"\1{HIDDEN}", _without_login(source) if "@" in source else source)


def _login_in(source: object) -> tuple[str, str] | None:
    try:
        address = urlsplit(str(source))
    except ValueError:
        return None
    return (
        (unquote(address.username), unquote(address.password or "")) if address.username else None
    )


def login_of(version: Version, camera: DraftCamera) -> CameraLogin | None:
    rows = version.secrets.table.get("cameras", ())
    logins = (checked(CameraLogin, row) for row in rows if row["zone"] == camera.zone["id"])
    return login_for({login.name: login for login in logins}, camera.zone["id"], camera.id)


def for_the_page(version: Version) -> tuple[Row, dict[str, str]]:
    """The site's table without any password, and the user name of each camera that has a login."""
    site, users = copy.deepcopy(version.site.table), {}
    for camera in all_cameras(site):
        source = camera.table.get("source")
        if login := login_of(version, camera):
            users[camera.name] = login.username
        elif (pair := _login_in(source)) and _without_login(str(source)) != source:
            users[camera.name] = pair[0]
        if source is not None:
            camera.table["source"] = _shown(source)
    return site, users


def login_edits(version: Version, change: Callable[[Row], Row | None]) -> list[Edit]:
    """`change` gives the keys to set in each login, or None to remove it."""
    edits = []
    for index, row in reversed(list(enumerate(version.secrets.table.get("cameras", ())))):
        if (keys := change(row)) is None:
            edits.append(Edit(("cameras", index)))
        else:
            edits += [Edit(("cameras", index, key), value) for key, value in keys.items()]
    return edits


def _with_login(version: Version, camera: DraftCamera, username: str, password: str) -> Version:
    """Without a user name, the camera's login is removed."""
    place = {"zone": camera.zone["id"]} | (
        {"camera": camera.id} if "cameras" in camera.zone else {}
    )
    names = (camera.id,) if len(camera.zone.get("cameras", ())) > 1 else (camera.id, None)

    def is_own(row: Row) -> bool:
        return bool(row["zone"] == camera.zone["id"] and row.get("camera") in names)

    if not username:
        return version.edited(logins=login_edits(version, lambda r: None if is_own(r) else {}))
    login, rows = (
        {"username": username, "password": password},
        version.secrets.table.get("cameras", ()),
    )
    checked(CameraLogin, place | login)
    if any(map(is_own, rows)):
        return version.edited(logins=login_edits(version, lambda r: login if is_own(r) else {}))
    added = [Edit(("format",), FORMAT), Edit(("cameras", len(rows)), place | login)]
    return version.edited(logins=added)


def connected(
    version: Version, camera: DraftCamera, folder: Path, source: str, username: str, password: str
) -> Version:
    """A login inside the address moves to the secrets. An empty password keeps the known one."""
    old, source = camera.table.get("source", ""), source.strip()
    hidden = {found[1]: found[0] for found in _IN_QUERY.finditer(str(old))}
    source = _IN_QUERY.sub(
        lambda new: hidden.get(new[1], new[0]) if new[0] == new[1] + HIDDEN else new[0], source
    )
    if HIDDEN in source:
        raise CrowdlightError("type the whole address again, with its password")
    parsed = checked(CameraSettings, {"source": source, "area_m2": 1}, folder).source
    known = login_of(version, camera)
    if typed := _login_in(source):
        username, password = typed
    elif not password and known:
        password = known.password.get_secret_value()
    elif not password:
        password = (_login_in(old) or ("", ""))[1]
    if password and not username and not (known or _login_in(old)):
        raise CrowdlightError("the password needs a user name")
    is_local_file = isinstance(parsed, str) and parsed != PI_CAMERA and "://" not in parsed
    value = (
        source if is_local_file else parsed if isinstance(parsed, int) else _without_login(parsed)
    )
    keys: Row = {"source": value}
    if not str(value).startswith(("https://", "rtsps://")):
        keys["certificate_sha256"] = None
    if value != old:
        is_marked = "image_points" in camera.table or "image_outline" in camera.table
        keys["full_view"] = True if value == PI_CAMERA and not is_marked else None
    version = version.edited([Edit((*camera.keys, key), one) for key, one in keys.items()])
    return _with_login(version, camera, username, password)
