"""Labelled frames: JPEG files, and `heads.csv` with a row for every head."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Image
from edge.crowd.states import State
from edge.files.pictures import read_picture, save_picture
from edge.files.saving import replacing
from edge.sensing.ground import FEWEST_PIXELS_PER_M
from edge.training.grounds import ground_photos
from simulator.camera.mounts import ground_seen
from simulator.camera.varied import varied_frame
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World
from simulator.loop.cameras import CrowdFigures, view_of
from simulator.loop.installation import pinholes_of
from simulator.scenario.scenario import Scenario


@dataclass(frozen=True)
class LabelledFrame:
    """A rendered picture with its true head points, for training."""

    name: str
    picture: Image
    heads: Floats
    state: State | None = None
    """By the true mean density of the zone, or the part in view. It names the frame's folder."""


def varied_frames(count: int, seed: int, grounds: Path | None = None) -> Iterator[LabelledFrame]:
    """`grounds` is a folder of photos to lay as floors."""
    photos = [read_picture(path) for path in ground_photos(grounds)] if grounds else []
    for number in range(count):
        picture, heads = varied_frame(np.random.default_rng([seed, number]), photos)
        yield LabelledFrame(f"varied-{number:05d}", picture, heads)


def scenario_frames(scenario: Scenario, every_s: int, seed: int) -> Iterator[LabelledFrame]:
    if (site := scenario.site) is None:
        raise scenario.fault("site", "is missing, so there are no cameras")
    world, rng = World(scenario, seed), np.random.default_rng([seed, 2])
    stage, views = CrowdFigures(world, seed), []
    for zone in scenario.zones:
        for name, camera in (cameras := pinholes_of(scenario, zone)).items():
            ground = zone
            if len(cameras) > 1:
                floor = zone.floor.intersection(ground_seen(camera, FEWEST_PIXELS_PER_M))
                ground = replace(zone, outline=floor, floor=floor)
            label = f"{zone.id}-{name}" if len(cameras) > 1 else zone.id
            views.append((label, ground, view_of(scenario, zone, rng, camera)))
    for time_s in range(0, int(scenario.file.seconds) + 1, every_s):
        while world.time_s < time_s - STRIDE_S / 2:
            world.advance()
        stage.follow()
        figures = stage.figures()
        for label, zone, view in views:
            density = zone.mean_density(*figures.position.T)
            state = site.limits_of(site.zone(zone.id)).judge(density, None)
            name = f"{label}-seed{seed}-{time_s:05d}s"
            yield LabelledFrame(name, view.render(figures), view.head_points(figures), state)


def write_frames(folder: Path, frames: Iterable[LabelledFrame]) -> int:
    """A frame with nobody in it gets one row, with no coordinates."""
    count = 0
    with (
        replacing(folder / "heads.csv") as draft,
        draft.open("w", newline="", encoding="utf-8") as file,
    ):
        table = csv.writer(file)
        table.writerow(["image", "x", "y"])
        for frame in frames:
            image = f"{frame.state}/{frame.name}.jpg" if frame.state else f"{frame.name}.jpg"
            save_picture(folder / image, frame.picture)
            rows = [[image, f"{x:.1f}", f"{y:.1f}"] for x, y in frame.heads]
            table.writerows(rows or [[image, "", ""]])
            count += 1
    return count
