"""The scenario file and the site file of a plan: the user's own, with what was planned."""

import hashlib
import itertools
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.files.text import read_bytes, read_text
from edge.files.toml import MOST_MB, checked
from edge.site.camera import PI_CAMERA, PI_FULL_WIDTH, local_path
from edge.site.settings import Site, Zone
from edge.site.values import with_slashes
from simulator.loop.cameras import corners_of
from simulator.loop.installation import GROUND_KEYS, camera_keys
from simulator.planning.plan import Plan, ZonePlan, stand_in_source
from simulator.planning.rewriting import plain, rewritten
from simulator.scenario.scenario import Scenario
from simulator.scenario.shapes import ShapeReader, is_file, listed

SCENARIO_FILE, SITE_FILE, INPUTS = "scenario.toml", "site.toml", "inputs"
MOST_INPUT_MB = 256
_STAMP = "# Written by crowdlight-sim plan: "
_NOT_MEASURED = (
    "# Planned cameras are calibrated from the map. Once each is up, give it its source and a\n"
    "# reference, and measure its points again, before anyone obeys the lamps.\n"
)
_IN_METRES = "# Every shape here is in metres, in the frame that the report's plan shows.\n"
_ACCESS_KEYS = ("source", "node", "certificate_sha256", "head_height_m", "model")


def _stamped(text: str) -> str:
    return f"{_STAMP}{hashlib.sha256(text.encode()).hexdigest()[:8]}\n{text}"


def _own_text(path: Path | None) -> str:
    text = read_text(path, most_mb=MOST_MB) if path else ""
    text = text.partition("\n")[2] if text.startswith(_STAMP) else text
    return text.replace(_NOT_MEASURED, "").replace(_IN_METRES, "")


def _shape_keys(table: dict[str, Any], scenario: Scenario) -> Iterator[tuple[Any, Any, Any]]:
    """The holder and the key of each shape, line and point that was given, and it in metres."""
    file = scenario.file
    for key in ("walkable", "obstacles"):
        if key in table["map"]:
            own = table["map"][key] = listed(table["map"][key])
            yield from zip(itertools.repeat(own), itertools.count(), getattr(file.map, key))
    for kind in ("places", "entrances", "barricades", "zones"):
        for keys, item in zip(table.get(kind, ()), getattr(file, kind), strict=False):
            names = keys.keys() & {"shape", "around", "line", "outline", "arrows_seen_from"}
            yield from ((keys, name, getattr(item, name)) for name in sorted(names))
            lines = keys.get("stop_lines", ())
            yield from ((lines, n, item.stop_lines[n]) for n in range(len(lines)))


class _Inputs:
    """Copies of the files that a file in `folder` names, so that the plan can be handed on."""

    def __init__(self, folder: Path, files: dict[str, bytes]) -> None:
        self._folder, self.files = folder, files

    def add(self, name: str, content: bytes) -> str:
        names = (f"{INPUTS}/{f'{n}-' * (n > 1)}{name}" for n in itertools.count(1))
        free = next(one for one in names if self.files.get(one, content) == content)
        self.files[free] = content
        return free

    def copy(self, name: str) -> str:
        path = with_slashes(self._folder, name)
        return self.add(path.name, read_bytes(path, most_mb=MOST_INPUT_MB))

    def moved(self, name: str) -> str:
        """A full path is a place on the node. A file that is not there yet keeps its place too."""
        path = with_slashes(self._folder, name)
        is_own = not os.path.isabs(name) and path.is_file()
        return self.copy(name) if is_own else os.path.abspath(path)

    def in_metres(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return np.reshape(value, (2, 2) if len(value) == 4 else 2).round(3).tolist()
        if value.geom_type == "Polygon" and not value.interiors and len(value.exterior.coords) < 30:
            return shapely.get_coordinates(value)[:-1].round(4).tolist()
        return self.add("shape.wkt", shapely.to_wkt(value, rounding_precision=-1).encode())


def reader_of(path: Path) -> ShapeReader:
    """It knows the units and the origin of the scenario in that file."""
    reader = ShapeReader(path.parent)
    reader.settle(tomllib.loads(_own_text(path)))
    return reader


def _scenario_text(plan: Plan, path: Path, inputs: _Inputs) -> str:
    text = _own_text(path)
    table, reader = tomllib.loads(text), reader_of(path)
    if not reader.is_in_metres:
        table["map"].pop("units", None)
    for holder, key, metres in _shape_keys(table, plan.scenario):
        if not reader.is_in_metres:
            holder[key] = inputs.in_metres(metres)
        elif is_file(given := holder[key]):
            is_name = isinstance(given, str)
            holder[key] = (
                inputs.copy(given) if is_name else given | {"file": inputs.copy(given["file"])}
            )
    for entrance in (one for one in table["entrances"] if "timetable" in one):
        entrance["timetable"] = inputs.copy(entrance["timetable"])
    table["site"] = SITE_FILE
    if "preset" in (behaviour := plan.scenario.file.behaviour).model_fields_set:
        table.setdefault("behaviour", {})["preset"] = behaviour.preset.value
    given = {keys["id"]: keys for keys in table.setdefault("zones", [])}
    placings = {placing.id: placing for placing in plan.scenario.file.zones}
    for placed in (zone.placed for zone in plan.zones):
        if (keys := given.get(placed.id)) is None:
            table["zones"].append(keys := {"id": placed.id})
        keys.setdefault("outline", corners_of(placed.outline))
        if plan.is_proposal:
            keys["stop_lines"] = list(map(inputs.in_metres, placings[placed.id].stop_lines))
        if _is_implied(plan, placed.id):
            keys.pop("cameras", None)
        else:
            keys.pop("camera", None)
            keys["cameras"] = [
                {"id": one.id, "at": one.at}
                | one.model_dump(exclude={"outline"})
                | ({"outline": corners_of(one.outline)} if one.outline else {})
                for one in placed.cameras
            ]
    return ("" if reader.is_in_metres else _IN_METRES) + rewritten(text, table)


def _is_implied(plan: Plan, zone_id: str) -> bool:
    """Cameras that only the site file describes stay there alone."""
    had = next(zone for zone in plan.scenario.zones if zone.id == zone_id).cameras
    own = next(zone for zone in plan.zones if zone.placed.id == zone_id)
    return own.is_measured and own.placed.cameras != had


def _cameras_in(keys: dict[str, Any]) -> list[dict[str, Any]]:
    return list(keys.get("cameras") or [keys["camera"]])


def _move_paths(table: dict[str, Any], inputs: _Inputs) -> None:
    """`provision` bundles only the files that lie in or under the site file's folder."""
    holders = [(table.get("display", {}), "plan")]
    for keys in table["zones"]:
        holders.append((keys, "model"))
        for own in _cameras_in(keys):
            holders += [(own, "model"), (own, "reference")]
            if "more_references" in own:
                own["more_references"] = list(map(inputs.moved, own["more_references"]))
    for holder, key in holders:
        if key in holder:
            holder[key] = inputs.moved(holder[key])


def _plan_zone(keys: dict[str, Any], zone: Zone, plan: ZonePlan, *, on_plan: bool) -> None:
    if plan.holds != zone.holds:
        keys["holds"] = plan.holds
    if on_plan:
        keys["on_plan"] = corners_of(plan.placed.outline)
    if plan.lines is not None:
        lines = [{k: v for k, v in vars(line).items() if v} for line in plan.lines]
        keys.update({"lines": lines}) if lines else keys.pop("lines", None)
    if plan.is_measured:
        return
    given = {camera.id: own for camera, own in zip(zone.cameras, _cameras_in(keys), strict=True)}

    def access(name: str) -> dict[str, Any]:
        own = {key: value for key, value in given.get(name, {}).items() if key in _ACCESS_KEYS}
        is_pi = str(own.get("source")).strip().lower() == PI_CAMERA
        wide = {"full_view": True} if given.get(name, {}).get("full_view") and is_pi else {}
        return {"source": stand_in_source(zone.id, name)} | own | wide

    planned = camera_keys(plan.placed, plan.placed.cameras, access)
    for holder in (planned, *_cameras_in(planned)):
        if not holder.get("obstacles", True):
            del holder["obstacles"]
        if holder.get("full_view"):  # its pictures are this wide
            scale = PI_FULL_WIDTH / holder["image_size"][0]
            holder["image_size"] = [round(side * scale) for side in holder["image_size"]]
            holder["image_points"] = (np.array(holder["image_points"]) * scale).round(1).tolist()
    for key in GROUND_KEYS:
        keys.pop(key, None)
    keys.update(planned)


def _site_text(plan: Plan, out: Path, inputs: _Inputs) -> str:
    site, text = plan.scenario.site, _own_text(plan.scenario.file.site)
    assert site is not None
    table = tomllib.loads(text) or site.model_dump(mode="json", exclude_defaults=True)
    # With a picture of the site, outlines on the control room's map are in its pixels.
    has_own_map = site.display.plan is not None or not all(
        shapely.Polygon(zone.on_plan).intersects(own.placed.outline.point_on_surface())
        for zone, own in zip(site.zones, plan.zones, strict=True)
        if zone.on_plan
    )
    for keys, zone, own in zip(table["zones"], site.zones, plan.zones, strict=True):
        for given, camera in zip(_cameras_in(keys), zone.cameras, strict=True):
            if video := local_path(camera.source):
                given["source"] = os.path.abspath(video)
        on_plan = not has_own_map and (plan.options.afresh or not zone.on_plan)
        _plan_zone(keys, zone, own, on_plan=on_plan)
    _move_paths(table, inputs)
    checked(Site, plain(table), out)
    return _NOT_MEASURED + rewritten(text, table)


def check_folder(scenario: Scenario, path: Path, out: Path) -> None:
    for name, own in itertools.product((SCENARIO_FILE, SITE_FILE), (path, scenario.file.site)):
        if own is not None and (out / name).resolve() == own.resolve():
            raise CrowdlightError(f"{out / name}: the plan would overwrite it; give another --out")


def _set_aside(path: Path, content: bytes) -> list[str]:
    """A file that someone has worked on is never overwritten."""
    if not path.is_file():
        return []
    old = read_bytes(path, most_mb=MOST_INPUT_MB)
    if old in (content, _stamped(old.decode(errors="replace").partition("\n")[2]).encode()):
        return []
    names = (path.with_name(f"{path.stem}.old-{n}{path.suffix}") for n in itertools.count(1))
    save(kept := next(one for one in names if not one.exists()), old)
    return [f"{path} had changes of its own, and is kept as {kept.name}"]


def _untried(plan: Plan) -> Iterator[str]:
    """The trials send everyone the shortest way, so a narrowing on another goes unnoticed."""
    signed = (zone for fork in plan.scenario.forks for branch in fork.branches for zone in branch)
    idle = [one for one in dict.fromkeys(signed) if plan.findings.zones[one].passes_per_s is None]
    if idle:
        yield (
            f"arrows lead to {', '.join(idle)}, where the trials sent too few people to test "
            "holds; lower it before any narrowing, and try it with crowdlight-sim run"
        )


def write_files(plan: Plan, path: Path, out: Path) -> list[str]:
    """`path` is the scenario's. Gives notes for the user."""
    own, copies, notes = plan.scenario.file.site, dict[str, bytes](), list(_untried(plan))
    texts = {
        SITE_FILE: _site_text(plan, out, _Inputs((own or path).parent, copies)),
        SCENARIO_FILE: _scenario_text(plan, path, _Inputs(path.parent, copies)),
    }
    for name, text in texts.items():
        if len(text.encode()) > 0.99 * MOST_MB * 1e6:
            raise CrowdlightError(f"{name} would be over {MOST_MB} MB; plan the site in parts")
    files = copies | {name: _stamped(text).encode() for name, text in texts.items()}
    for name, content in files.items():
        notes += _set_aside(out / name, content)
        save(out / name, content)
    if own is not None and own.with_name("secrets.toml").exists():
        notes.append(
            f"secrets.toml is not copied; give the nodes --secrets {own.with_name('secrets.toml')}"
        )
    return notes
