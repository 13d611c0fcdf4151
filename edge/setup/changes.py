"""Adds, renames and removes zones, cameras and sectors, with all that refers to them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.setup.document import Edit, Keys, Row, at
from edge.setup.draft import Version
from edge.setup.logins import login_edits
from edge.setup.tables import DraftCamera, cameras_of, zone_index
from edge.site.sectors import MOST_SECTORS, Sector
from edge.site.settings import MOST_ZONES
from edge.site.zone_cameras import MOST_CAMERAS


def _check_room(rows: list[Row], most: int) -> None:
    if len(rows) >= most:
        raise CrowdlightError(f"there may be no more than {most}")


def _check_new_id(rows: list[Row], new_id: str) -> None:
    checked(Sector, {"id": new_id})
    # Ids name the bundles' folders, and some disks do not tell capitals from small letters.
    if any(row["id"].lower() == new_id.lower() for row in rows):
        raise CrowdlightError(f"the id {new_id} is taken; choose another")


def _mentions(site: Row, zone_id: str) -> Iterator[Keys]:
    """Where other keys name a zone. Later items come first, so that removing keeps the places."""
    for index, zone in enumerate(site["zones"]):
        own: Keys = ("zones", index)
        places = [(*own, "upstream", n) for n in range(len(zone.get("upstream", ())))]
        for n in range(len(zone.get("lights", ()))):
            places += [(*own, "lights", n, "guards"), (*own, "lights", n, "stands_in")]
        places += [(*own, "lines", n, "neighbour") for n in range(len(zone.get("lines", ())))]
        for n, arrow in enumerate(zone.get("arrows", ())):
            branch, zones = (*own, "arrows", n, "leads_to"), arrow.get("leads_to", ())
            places += (
                [branch] if isinstance(zones, str) else [(*branch, k) for k in range(len(zones))]
            )
        places += [(*camera.keys, "node") for camera in cameras_of(site, index)]
        yield from (keys for keys in reversed(places) if at(site, keys) == zone_id)


def add_zone(version: Version, zone_id: str) -> Version:
    zones = version.site.table.get("zones", [])
    _check_room(zones, MOST_ZONES)
    _check_new_id(zones, zone_id)
    zone = {"id": zone_id, "camera": {}}
    return version.edited(
        [Edit(("zones", len(zones)), zone) if zones else Edit(("zones",), [zone])]
    )


def rename_zone(version: Version, zone_id: str, new_id: str) -> Version:
    site = version.site.table
    index = zone_index(site, zone_id)
    _check_new_id([zone for zone in site["zones"] if zone["id"] != zone_id], new_id)
    edits = [Edit(keys, new_id) for keys in (("zones", index, "id"), *_mentions(site, zone_id))]
    logins = login_edits(version, lambda row: {"zone": new_id} if row["zone"] == zone_id else {})
    folders = {
        (new_id + name[len(zone_id) :] if name.startswith(f"{zone_id}/") else name): folder
        for name, folder in version.folders.items()
        if new_id == zone_id or not name.startswith(f"{new_id}/")
    }
    return replace(version.edited(edits, logins), folders=folders)


def remove_zone(version: Version, zone_id: str) -> Version:
    site = version.site.table
    index = zone_index(site, zone_id)
    mentions = [keys for keys in _mentions(site, zone_id) if keys[1] != index]
    for keys in mentions:
        # Without the key, the signal would answer to the crowd of another zone.
        if keys[-1] == "guards":
            other = at(site, (*keys[:2], "id"))
            raise CrowdlightError(f"a signal of {other} guards this zone; change that signal first")
        if "leads_to" in keys and (keys[-1] == "leads_to" or len(at(site, keys[:-1])) == 1):
            other = at(site, (*keys[:2], "id"))
            raise CrowdlightError(
                f"an arrow of {other} leads only to this zone; change or remove that arrow first"
            )
    logins = login_edits(version, lambda row: None if row["zone"] == zone_id else {})
    folders = {n: one for n, one in version.folders.items() if not n.startswith(f"{zone_id}/")}
    edits = [*map(Edit, mentions), Edit(("zones", index))]
    return replace(version.edited(edits, logins), folders=folders)


def _numbered(cameras: list[DraftCamera]) -> list[Edit]:
    """A camera without an id goes by its place in the list, which is about to change."""
    return [Edit((*camera.keys, "id"), camera.id) for camera in cameras]


def add_camera(version: Version, zone_id: str) -> Version:
    index = zone_index(version.site.table, zone_id)
    cameras = cameras_of(version.site.table, index)
    _check_room([camera.table for camera in cameras], MOST_CAMERAS)
    edits, logins = _numbered(cameras), []
    if "cameras" not in cameras[0].zone:
        first = cameras[0]
        if "model" in first.zone and first.model_keys[:-1] == first.zone_keys:  # it suits no other
            edits += [Edit((*first.keys, "model"), first.zone["model"]), Edit(first.model_keys)]
        edits.append(Edit(("zones", index, "cameras"), first_from="camera"))
    rows = [row for row in version.secrets.table.get("cameras", ()) if row["zone"] == zone_id]
    if len(cameras) == len(rows) == 1:  # else the new camera would be sent the first one's login
        logins = login_edits(version, lambda r: {"camera": cameras[0].id} if r in rows else {})
    new_id = next(str(n) for n in count(len(cameras) + 1) if all(str(n) != c.id for c in cameras))
    edits.append(Edit(("zones", index, "cameras", len(cameras)), {"id": new_id}))
    return version.edited(edits, logins)


def remove_camera(version: Version, camera: DraftCamera) -> Version:
    cameras = cameras_of(version.site.table, zone_index(version.site.table, camera.zone["id"]))
    if len(cameras) == 1:
        raise CrowdlightError("a zone needs a camera")
    place = (camera.zone["id"], camera.id)
    logins = login_edits(version, lambda r: None if (r["zone"], r.get("camera")) == place else {})
    folders = {name: one for name, one in version.folders.items() if name != camera.name}
    edits = [*_numbered(cameras), Edit(camera.keys)]
    return replace(version.edited(edits, logins), folders=folders)


def add_sector(version: Version, sector_id: str) -> Version:
    sectors = version.site.table.get("sectors", [])
    _check_room(sectors, MOST_SECTORS)
    _check_new_id(sectors, sector_id)
    return version.edited([Edit(("sectors", len(sectors)), {"id": sector_id})])


def remove_sector(version: Version, sector_id: str) -> Version:
    site = version.site.table
    zones, sectors = enumerate(site.get("zones", ())), enumerate(site.get("sectors", ()))
    edits = [Edit(("zones", n, "sector")) for n, zone in zones if zone.get("sector") == sector_id]
    edits += [Edit(("sectors", n)) for n, sector in sectors if sector["id"] == sector_id][-1:]
    return version.edited(edits)
