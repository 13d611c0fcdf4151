"""What must be bought and built for a plan. `docs/install.md` describes each part."""

import math
from collections import Counter
from dataclasses import dataclass

import shapely

from simulator.planning.aiming import POLE_REACH_M
from simulator.planning.plan import Plan
from simulator.scenario.tables import CameraPlacement

CAMERAS_A_PI = 4
PIXELS_A_CORE = 4 * 640 * 480
"""What one core of a PC reads in a second."""


@dataclass(frozen=True)
class Part:
    """One line of the list of parts."""

    name: str
    count: int
    note: str = ""


def hangs_from(camera: CameraPlacement, plan: Plan) -> str:
    floor, foot = plan.scenario.floor, shapely.Point(camera.at)
    if floor.boundary.distance(foot) <= POLE_REACH_M:
        return "pole or wall"
    return "gantry or cable" if floor.contains(foot) else "pole or roof off the floor"


def parts_of(plan: Plan) -> list[Part]:
    site = plan.scenario.site
    assert site is not None
    cameras = [camera for zone in plan.zones for camera in zone.placed.cameras]
    parts = []
    for size, count in sorted(Counter(camera.size for camera in cameras).items()):
        views = [camera.view_deg for camera in cameras if camera.size == size]
        lens = " to ".join(dict.fromkeys(f"{view:.0f}" for view in (min(views), max(views))))
        parts.append(Part(f"Camera, {size[0]} x {size[1]}", count, f"a lens that spans {lens}°"))
    places = {tuple(round(metres) for metres in one.at): one for one in cameras}.values()
    mounts = Counter((hangs_from(one, plan), round(one.height_m)) for one in places)
    parts += [
        Part(f"Mount: {kind}", n, f"{up_m} m up") for (kind, up_m), n in sorted(mounts.items())
    ]
    large = [zone.placed for zone in plan.zones if len(zone.placed.cameras) > CAMERAS_A_PI]
    pixels = [sum(math.prod(camera.size) for camera in zone.cameras) for zone in large]
    cores = math.ceil(max(pixels, default=0) / PIXELS_A_CORE)
    signals, lit = len(plan.scenario.heads), sum(bool(zone.lights) for zone in site.zones)
    parts += [
        Part("Raspberry Pi 4 or 5", len(plan.zones) - len(large), "one for each zone"),
        Part(
            "Computer with GPIO, faster than a Pi",
            len(large),
            f"for a zone of over {CAMERAS_A_PI} cameras; at most about {cores} PC core(s)",
        ),
        Part("Signal, 24 V DC LED", signals, "with a fused supply"),
        Part("Output board, 3 channels, for DC", signals),
        Part("Watchdog relay", 2 * lit, "two for each node with a signal"),
        Part("Flasher", lit),
        Part("Diode", 2 * signals),
        Part("Resistor, 4.7 kΩ", 3 * signals + lit),
        Part("Computer for the broker and the control room", 1),
        Part("Network port", len(cameras) + len(plan.zones) + 1, "with power, for the cameras"),
    ]
    return [part for part in parts if part.count]
