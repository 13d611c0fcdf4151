"""What `crowdlight-sim plan` gives: sensing on its cameras, and drawings."""

import itertools
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from edge.crowd.reading import Reading
from edge.crowd.states import Aspect, State
from edge.sensing.frames import Frame
from edge.sensing.fusion.fuser import Fuser
from edge.sensing.fusion.view import CameraView
from edge.sensing.model import Model
from edge.sensing.zone_source import zone_source
from simulator.camera.appearance import Wardrobe, dress
from simulator.camera.figures import Figures
from simulator.camera.mounts import counted_ground, pinhole_of
from simulator.crowd.entrances import standing_room
from simulator.loop.cameras import view_of
from simulator.loop.run import Control, Run, Sensing, Settings
from simulator.scenario.scenario import load_scenario
from tests.benchmarks.figures import figure
from tests.needs import DATA
from tests.simulator.maps import PLANS, plan_scenario, street

SITES = {
    "avenue": (24, 9, 3, 30, 50, [[0, 4], [30, 24], [200, 24], [220, 0]], 520),
    "100 x 20 m": (20, 8, 1, 100, 30, [[0, 4], [30, 20], [200, 20], [220, 0]], 520),
}
DENSITIES = (0.5, 1, 2, 3, 4)
SEAMS = 6
PATCH_M, PATCH_DENSITY = 2.0, 5.0


def _command(*words):
    command = [sys.executable, "-m", "simulator", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def _planned(path, out):
    start_s, done = time.monotonic(), _command("plan", path, "--out", out)
    assert not done.returncode, done.stderr
    return load_scenario(out / "scenario.toml"), time.monotonic() - start_s


class Stills:
    """One zone's planned cameras, read by the calibrations in the site file that `plan` wrote."""

    def __init__(self, scenario, placed, model):
        self.rng, self.now_s = np.random.default_rng(5), 0.0
        self.site, self.zone, self.placed = scenario.site, scenario.site.zone(placed.id), placed
        self._views = {
            c.id: view_of(scenario, placed, self.rng, pinhole_of(c)) for c in placed.cameras
        }
        self._floor = scenario.floor.intersection(placed.outline.buffer(6)).buffer(-0.2)
        self._pose(np.empty((0, 2)))
        empty = {name: [view.render(self._figures)] for name, view in self._views.items()}
        cameras = {name: _Camera(self, name) for name in self._views}
        self.source = zone_source(
            self.site, self.zone, cameras, model, lambda: self.now_s, references=empty
        )

    def crowd(self, density, shape=None):
        shape = shape or self._floor
        return standing_room(shape, round(density * shape.area), 0.17, self.rng)

    def read(self, places):
        self.now_s += 1
        self._pose(places)
        return self.source.read()

    def views(self):
        return {name: viewer.view() for name, viewer in self.source.viewers.items()}

    def fused(self, views):
        """By a fuser with no memory of earlier crowds."""
        fuser = Fuser(
            self.zone, self.source.ground, self.site.limits_of(self.zone), self.site.timing
        )
        return fuser.fuse(views, self.now_s).reading

    def frame(self, name):
        return Frame(self._views[name].render(self._figures), self.now_s)

    def _pose(self, places):
        count, normal = len(places), self.rng.normal
        looks = dress(self.rng, count, Wardrobe(white=0.6, dark=0.2, headwear=0.39))
        sizes = np.full(count, 0.19)
        self._figures = Figures(places, normal(0, 0.4, count), normal(0, 0.1, count), sizes, looks)


class _Camera:
    def __init__(self, stills, name):
        self.newest = lambda: stills.frame(name)


def _means(stills):
    """The error at each density, and how often a blind camera would have let a crowd pass."""
    errors, mild = [], []
    for density in DENSITIES:
        places = stills.crowd(density)
        sensed = stills.read(places).density or np.nan
        errors.append(sensed / stills.placed.mean_density(*places.T) - 1)
        if density in (0.5, 3):  # in a thin crowd, the crush may be just where nobody sees
            views = stills.views()
            blind = CameraView(Reading(stills.now_s, State.UNKNOWN, "unplugged"))
            states = (stills.fused(views | {name: blind}).state for name in views)
            mild += [state not in (State.CROWDED, State.UNKNOWN) for state in states]
    return errors, mild


def _patches(stills):
    """For patches on seams: whether each made the zone crowded, and its sensed peak."""
    grounds = [counted_ground(one) for one in stills.placed.cameras]
    inner = stills.placed.floor.buffer(-PATCH_M)
    seams = [a.intersection(b).intersection(inner) for a, b in itertools.combinations(grounds, 2)]
    seams = [seam for seam in seams if seam.area > 4]
    for number in stills.rng.permutation(len(seams))[:SEAMS]:
        patch, around = seams[number].centroid.buffer(PATCH_M), stills.crowd(0.5)
        around = around[~shapely.contains_xy(patch.buffer(0.3), *around.T)]
        stills.read(np.vstack([around, stills.crowd(PATCH_DENSITY, patch)]))
        reading = stills.fused(stills.views())
        yield reading.state is State.CROWDED, reading.peak_density or 0.0


def _greens_in_the_loop(scenario, placed):
    """Seconds of green, with real nodes and lamps, over a crowd that only a blind camera faces."""
    camera, *others = placed.cameras
    alone = placed.floor.difference(shapely.union_all([counted_ground(one) for one in others]))
    standing = {"shape": alone, "people": round(4.5 * alone.buffer(-0.2).area), "demand": None}
    entrance = scenario.file.entrances[0].model_copy(update=standing)
    settings = Settings(Control.CASCADE, Sensing.CAMERA, blind=(f"{placed.id}/{camera.id}", 0))
    record = Run(scenario.but(entrances=(entrance,), seconds=6), settings).to_the_end()
    signal = [head.guards for head in scenario.heads].index(placed.id)
    assert record.truth[placed.id][0].state is State.CROWDED
    return sum(shown[signal] is Aspect.GREEN for shown in record.aspects)


def sensing_after_plan(name, scenario):
    errors, mild, found, model = [], [], [], Model(threads=1)
    for placed in scenario.zones:
        stills = Stills(scenario, placed, model)
        own, missed = _means(stills)
        errors, mild = [*errors, own], mild + missed
    found += _patches(stills)
    figure(f"{name}: cameras", sum(len(zone.cameras) for zone in scenario.zones), form="d")
    for density, own in zip(DENSITIES, np.transpose(errors), strict=True):
        worst = max(own[np.isfinite(own)], key=abs, default=np.nan)
        label = f"{name}: error of the mean at {density:g} /m2, worst zone ({worst:+.1%})"
        figure(label, abs(worst), "<=", 0.1, ".1%")
    label = f"{name}: of these {np.size(errors)} readings, unknown"
    figure(label, int(np.isnan(errors).sum()), "<=", 0, "d")
    peaks = [peak for _, peak in found]
    label = f"{name}: patches of 5 /m2 on seams found, read as {min(peaks):.1f} to {max(peaks):.1f}"
    figure(label, sum(crowded for crowded, _ in found), ">=", len(found), "d")
    figure(
        f"{name}: of {len(mild)} cases of one blind camera, mild states", sum(mild), "<=", 0, "d"
    )
    greens_s = _greens_in_the_loop(scenario, scenario.zones[0])
    figure(f"{name}: seconds of green over a crush under a blind camera", greens_s, "<=", 0, "d")


def plan():
    for name, sizes in SITES.items():
        with tempfile.TemporaryDirectory() as folder:
            scenario, took_s = _planned(street(Path(folder), *sizes), Path(folder) / "plan")
            figure(f"{name}: seconds for plan", took_s, "<", 180, ".0f")
            sensing_after_plan(name, scenario)


def drawings():
    files = sorted(path.name for path in (DATA / "plans").iterdir())
    ran = 0
    for name in files:
        with tempfile.TemporaryDirectory() as folder:
            path = plan_scenario(DATA, Path(folder), name, seconds=2 * PLANS[name][-1])
            done = _command("run", path, "--out", folder)
            summary = Path(folder) / "summary.json"
            served = 0 if done.returncode else json.loads(summary.read_text())["served"]
        print(f"    {name}: {served} served {done.stderr.strip() if done.returncode else ''}")
        ran += served > 0
    figure("drawings that load, and that people walk through", ran, ">=", len(files), "d")
