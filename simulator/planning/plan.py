"""Makes the plan of a site from its scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote

import shapely

from edge.files.toml import checked
from edge.site.camera import MOST_OBSTACLES
from edge.site.settings import Site, Zone
from edge.site.zone_cameras import MOST_CAMERAS
from simulator.camera.mounts import as_measured
from simulator.crowd.journey import routes_of
from simulator.crowd.world import World
from simulator.loop.cameras import ground_keys
from simulator.loop.installation import is_on_map, lines_on_map, placements_of
from simulator.planning.aiming import HIGHEST_M
from simulator.planning.coverage import Coverage, coverage_of
from simulator.planning.holds import Findings, find_holds, overloaded
from simulator.planning.openings import Opening, lines_of
from simulator.planning.proposal import HEARTBEAT_PIN, PINS, ProposedZone, propose
from simulator.planning.queues import Queues, find_queues
from simulator.planning.tiling import cameras_for
from simulator.planning.trials import MOST_WORK, Trials
from simulator.planning.ways import Throat, Way, throats_of, ways_of
from simulator.scenario.scenario import PlacedZone, Scenario
from simulator.scenario.tables import CameraPlacement, ZonePlacement

MOST_UNSEEN = 0.01
"""The share of a zone that its own cameras may miss, and be kept."""
MOST_M2_A_CAMERA = 300
"""On more, heads are too small for the model."""
MOST_DIFFERENCE = 0.15


@dataclass(frozen=True)
class Options:
    """The options of `plan`."""

    height_m: float = HIGHEST_M
    spare: bool = False
    """Two cameras see all ground, so that a zone goes on when one is blind."""
    afresh: bool = False
    """Replace the cameras, lines and `holds` that the files have already."""
    seed: int = 0
    threads: int = 1
    most_work: float = MOST_WORK


@dataclass(frozen=True)
class ZonePlan:
    """What is planned for one zone."""

    placed: PlacedZone
    """With its cameras."""
    is_measured: bool
    """The site file's calibrations of them stand."""
    coverage: Coverage
    lines: Sequence[Opening] | None
    """None if the site file's stand."""
    holds: float


@dataclass(frozen=True)
class Plan:
    """All that is found for a site."""

    scenario: Scenario
    """With any proposed zones."""
    options: Options
    is_proposal: bool
    zones: tuple[ZonePlan, ...]
    ways: Sequence[Way]
    throats: Sequence[Throat]
    findings: Findings
    queues: Queues
    notes: tuple[str, ...]


def _with_zones(scenario: Scenario, proposed: Sequence[ProposedZone]) -> Scenario:
    zones: list[dict[str, Any]] = []
    for zone in proposed:
        upstream = list(dict.fromkeys(one.neighbour for one in zone.signals if one.neighbour))
        lights = [
            dict(zip(("red", "yellow", "green"), pins, strict=True))
            | ({"stands_in": one.neighbour} if one.neighbour and len(upstream) > 1 else {})
            for one, pins in zip(zone.signals, PINS, strict=False)
        ]
        camera = {"source": stand_in_source(zone.id, "1"), "area_m2": zone.outline.area}
        zones.append({"id": zone.id, "upstream": upstream, "lights": lights, "camera": camera})
        zones[-1] |= {"heartbeat_pin": HEARTBEAT_PIN} if lights else {}
    site = checked(Site, {"format": 1, "site": scenario.file.scenario, "zones": zones})
    placings = tuple(
        ZonePlacement.model_validate(
            {"id": one.id, "outline": one.outline, "stop_lines": [s.ends for s in one.signals]}
        )
        for one in proposed
    )
    return Scenario(scenario.name, scenario.file.model_copy(update={"zones": placings}), site)


def stand_in_source(zone: str, camera: str) -> str:
    """On this computer, so that a node that is started too soon calls no stranger."""
    return f"http://127.0.0.1:8081/{quote(zone)}/{quote(camera)}.mjpg"


def _cameras(
    scenario: Scenario, zone: Zone, placed: PlacedZone, options: Options
) -> tuple[Sequence[CameraPlacement], bool]:
    """Those that it has, if they see enough of it, and whether they are the site file's."""
    measured = tuple(map(as_measured, zone.cameras)) if is_on_map(zone, placed) else ()
    for cameras in () if options.afresh else (measured, placements_of(scenario, placed)):
        coverage = coverage_of(placed.floor, cameras, scenario.floor)
        lost = coverage.blind.area + options.spare * sum(part.area for part in coverage.only_by)
        is_too_wide = any(part.area > MOST_M2_A_CAMERA for part in coverage.seen)
        if cameras and lost <= MOST_UNSEEN * placed.floor.area and not is_too_wide:
            same = [one.id for one in cameras] == [one.id for one in placed.cameras]
            return placed.cameras if same else cameras, cameras is measured
    cameras = ()
    if placed.floor.area <= MOST_CAMERAS * MOST_M2_A_CAMERA:
        cameras = cameras_for(placed.floor, scenario.floor, options.height_m, spare=options.spare)
    if not 0 < len(cameras) <= MOST_CAMERAS:
        cause = f"{zone.id} has {placed.floor.area:,.0f} m2, and needs over {MOST_CAMERAS} cameras"
        raise scenario.fault("zones", f"{cause}; divide it")
    # A camera that the user has already keeps its name, by which its login is found.
    names = list(dict.fromkeys([*(one.id for one in zone.cameras), *(one.id for one in cameras)]))
    return [one.model_copy(update={"id": n}) for one, n in zip(cameras, names, strict=False)], False


def _solid_taken_for_floor(zone: PlacedZone) -> float:
    """As a share of the true floor."""
    listed = ground_keys(zone)["obstacles"]
    if len(listed) < MOST_OBSTACLES:
        return 0.0
    solid_m2 = sum(shapely.Polygon(corners).area for corners in listed)
    return float((zone.outline.area - solid_m2) / zone.floor.area - 1)


def _notes(plans: Sequence[ZonePlan], scenario: Scenario, findings: Findings) -> list[str]:
    assert scenario.site is not None
    notes, guarded = [], {signal.guards for signal in scenario.heads}
    for plan, zone in zip(plans, scenario.site.zones, strict=True):
        found = findings.zones[zone.id].people
        if abs(plan.holds - found) > MOST_DIFFERENCE * found:
            notes.append(
                f"{zone.id} keeps your holds = {plan.holds:g}, where the plan finds {found}"
            )
        if not plan.is_measured and any(c.calibrated or c.reference for c in zone.cameras):
            notes.append(
                f"{zone.id} has new cameras, so its calibrations and references are left out"
            )
        if zone.lines and plan.lines is not None:
            notes.append(f"{zone.id} has new counting lines, in the map's metres")
        if not plan.is_measured and (extra := _solid_taken_for_floor(plan.placed)) > MOST_UNSEEN:
            notes.append(
                f"{zone.id} has over the {MOST_OBSTACLES} obstacles that a site file takes, so its "
                f"node reckons with {extra:.0%} too much floor and reads too low; divide the zone"
            )
        if zone.id not in guarded:
            notes.append(f"no signal guards {zone.id}, so nothing keeps it to what it holds")
    return notes


def make_plan(
    scenario: Scenario, options: Options, starting: Callable[[str], None] = lambda step: None
) -> Plan:
    starting("tracing the ways")
    routes = routes_of(scenario)
    World(overloaded(scenario, 1.0)[0], 0, routes=routes)  # refuses an entrance with no way out
    ways, is_proposal = ways_of(scenario, routes[0].ways), not scenario.zones
    if is_proposal:
        scenario = _with_zones(scenario, propose(scenario, ways))
    assert scenario.site is not None
    starting("placing cameras")
    pairs = list(zip(scenario.site.zones, scenario.zones, strict=True))
    cameras = [_cameras(scenario, zone, placed, options) for zone, placed in pairs]

    starting("finding what each zone holds")
    throats, lines = throats_of(ways), lines_of(scenario, ways)
    narrowest_m = scenario.file.narrowest_m or (throats[0].width_m if throats else 0.0)
    trials = Trials(routes, options.seed, options.threads, options.most_work)
    findings, plans = find_holds(scenario, ways, narrowest_m, trials), []
    for (zone, placed), (own, is_measured) in zip(pairs, cameras, strict=True):
        keeps_lines = not options.afresh and lines_on_map(zone, placed)
        plans.append(
            ZonePlan(
                replace(placed, cameras=tuple(own)),
                is_measured,
                coverage_of(placed.floor, own, scenario.floor),
                None if keeps_lines else lines[zone.id],
                (None if options.afresh else zone.holds) or findings.zones[zone.id].people,
            )
        )

    starting("looking for queues")
    seen: Any = shapely.union_all([part for plan in plans for part in plan.coverage.seen])
    queues = find_queues(scenario, {p.placed.id: p.holds for p in plans}, seen, trials)
    notes = tuple(_notes(plans, scenario, findings))
    return Plan(
        scenario, options, is_proposal, tuple(plans), ways, throats, findings, queues, notes
    )
