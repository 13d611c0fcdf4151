"""What still keeps a draft from being a valid site, and on which step of the page to mend it."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.setup.document import Row
from edge.setup.tables import DraftCamera, cameras_of, is_placed
from edge.site.settings import MOST_ZONES, Site, Zone

_STEPS = {
    "camera": ("name", "holds", "sector", "id", "source", "certificate_sha256", "node", "limits"),
    "reference": ("reference", "more_references", "reference_is_empty"),
    "signals": ("lights", "arrows", "heartbeat_pin", "key_switch"),
    "map": ("upstream", "on_plan"),
    "adapt": ("model",),
}
"""A zone's other keys are about its floor."""


@dataclass(frozen=True)
class Problem:
    """One fault of the draft."""

    cause: str
    step: str = "site"
    zone: str | None = None
    camera: str | None = None
    key: str | None = None


def located(site: Row, message: str) -> Problem:
    """From a message that begins with a key's place, as the site file's errors do."""
    found = re.fullmatch(r"([\w.\[\]]+): (.*?)(?: \(and \d+ more\))?", message, re.DOTALL)
    if found is None:
        return Problem(message)
    names, cause = re.findall(r"[^\W\d]\w*", found[1]), found[2]
    numbers = [int(number) for number in re.findall(r"\[(\d+)\]", found[1])]
    if names[0] != "zones" or not numbers:
        return Problem(cause, key=names[-1])
    zone = site["zones"][numbers[0]]
    step = next((step for step, keys in _STEPS.items() if set(keys) & set(names)), "floor")
    camera = None
    if "cameras" in names and len(numbers) > 1:
        camera = cameras_of(site, numbers[0])[numbers[1]].id
    key = names[-1] if names[-1] not in ("zones", "camera", "cameras") else None
    return Problem(cause, step, zone["id"], camera, key)


def unfinished(camera: DraftCamera) -> Iterator[Problem]:
    table = camera.table
    where = (camera.zone["id"], camera.id if "cameras" in camera.zone else None)
    if "source" not in table:
        yield Problem("the camera has no address yet", "camera", *where)
    places = table.get("ground_points", ())
    if missing := [number for number, one in enumerate(places, 1) if not is_placed(one)]:
        yield Problem(f"floor point {missing[0]} needs its place in metres", "floor", *where)
    elif len(places) < 4 and (places or "area_m2" not in table):
        yield Problem("mark four or more points on the floor", "floor", *where)


@lru_cache(maxsize=2 * MOST_ZONES)
def _zone(table: str, folder: Path) -> Zone | str:
    """Each key stroke checks the draft, and fitting a camera's points is slow."""
    try:
        return checked(Zone, json.loads(table), folder)
    except CrowdlightError as error:
        return str(error)


def validated(site: Row, folder: Path) -> tuple[Site | None, list[Problem]]:
    """The site, or else the problems of each zone and the first of the rest."""
    problems, zones = [], []
    for index, table in enumerate(site.get("zones", ())):
        if to_do := [one for camera in cameras_of(site, index) for one in unfinished(camera)]:
            problems += to_do
        elif isinstance(zone := _zone(json.dumps(table), folder), str):
            problems.append(located(site, f"zones[{index}].{zone}"))
        else:
            zones.append(zone)
    if not site.get("zones"):
        problems.append(Problem("add a zone"))
    try:
        if not problems:
            return checked(Site, {**site, "zones": zones}, folder), []
        stand_in = {"id": "zone", "camera": {"source": 0, "area_m2": 1}}
        checked(Site, {**site, "zones": [stand_in]}, folder)
    except CrowdlightError as error:
        problems.insert(0, located(site, str(error)))
    return None, problems
