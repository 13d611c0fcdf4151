"""People counted in and out by camera, and the doubts that rest on those counts.

The method was tuned on the slow queue, the two-way run, and PETS lines at the columns 130, 290,
480 and 660. The depth of the bands was chosen on the true positions of all five runs.
"""

import csv
import tempfile
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from edge.crowd.bands import inward_ends
from edge.crowd.boundary import Region
from edge.crowd.crossings import CrossingCounter
from edge.crowd.states import Aspect, State
from edge.crowd.trajectories import measure
from edge.files.video import Video
from edge.link.inbox import Inbox
from edge.link.messages import LightReport, StateMessage, topic
from edge.node.flows import FlowWatch
from edge.sensing.footage import frames_of
from edge.sensing.frames import MOTION_GAP_S, Frame
from edge.sensing.model import Model
from edge.sensing.sensor import Sensor
from edge.site.lines import CountingLine
from simulator.loop.run import Run, Settings
from simulator.scenario.scenario import load_scenario
from tests import juelich, pets, true_crossings
from tests.benchmarks.figures import figure
from tests.benchmarks.model import crowdlight
from tests.benchmarks.motion import filmed
from tests.scenes import Scene
from tests.sites import site, zone

PETS_COLUMNS = (192, 384, 576)
"""The quarters of the picture."""
PETS_LABELLED = range(10, 221, 21)
"""Frames to adapt on. None is one that is counted, but they show the same people."""
LINES = {
    "free walking": ((0, 0), (1.8, 0)),
    "slow queue": ((0, 0), (1.8, 0)),
    "two-way": ((0, 0), (0, 4)),
    "bottleneck": ((-0.6, -0.7), (2.4, -0.7)),
    "gate crush": ((-0.5, 0), (0.5, 0)),
}
"""Across the middle of each corridor, and before each gap."""
SCENARIOS = ("jamarat", "mina", "kumbh", "funfair")


def _counted(sights, outline, lines=()):
    counter = CrossingCounter(outline, [CountingLine(ends=ends) for ends in lines])
    return [counter.complete(sight.reading, sight.people) for sight in sights]


def _error(label, last, true, target=0.10):
    """The errors each way add up, as a share of all true crossings."""
    counted = (last.entered or 0.0, last.left or 0.0)
    words = f"{label}: {counted[0]:.0f} + {counted[1]:.0f} against {true[0]} + {true[1]}, error"
    figure(words, np.abs(np.subtract(counted, true)).sum() / sum(true), "<=", target, ".0%")


def _line(label, sights, outline, tracks, ends):
    true = true_crossings.of_line(tracks, inward_ends(Region(outline), np.array(ends, float)))
    _error(label, _counted(sights, outline, [ends])[-1], true)


def _pets(label, model, references=()):
    tracks, view = pets.load()
    sensor = Sensor(model, view, references=references)
    sights = [sensor.look(frame) for _, frame in frames_of(Video(pets.VIDEO), 1.0)]
    unknown = sum(sight.reading.state is State.UNKNOWN for sight in sights)
    figure(f"{label}: unknown readings of {len(sights)}", unknown, form="d")
    for column in PETS_COLUMNS:
        _line(f"{label}, column {column}", sights, view.ground_points, tracks, pets.line_at(column))


def _adapted_to_pets(folder):
    rows = [("image", "x", "y")]
    for number, (_, picture) in enumerate(Video(pets.VIDEO)):
        if number in PETS_LABELLED:
            cv2.imwrite(str(folder / f"{number}.png"), picture)
            rows += [(f"{number}.png", *head) for head in pets.heads(number)]
    with open(folder / "labels.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    crowdlight("adapt", str(folder / "labels.csv"), "--out", str(folder / "pets.onnx"))
    return Model(folder / "pets.onnx")


def _watched(place, zone_id, readings, lights=None):
    """A zone's doubt in each second, given every zone's readings by way of their messages."""
    watch = FlowWatch(place, zone_id)
    inbox = Inbox(place.site, watch.listens_to)
    for second, own in enumerate(readings[zone_id]):
        for name in watch.listens_to:
            fields = readings[name][second].as_fields()
            said = StateMessage(site=place.site, zone=name, boot="one", seq=second, **fields)
            payload = said.model_dump_json().encode()
            inbox.receive(topic(place.site, name, "state"), payload, retained=False, now_s=second)
        watch.complete(replace(own, time_s=second), inbox, lights[second] if lights else (), second)
        yield watch.doubt


def _frozen(model, seconds=60):
    """One picture of an empty path, with the fresh noise that hides a freeze from other checks."""
    scene, rng = Scene(), np.random.default_rng(0)
    empty = scene.at(0)
    sensor = Sensor(model, scene.calibration, references=[empty])

    def noisy():
        return (empty + rng.normal(0, 2, empty.shape)).clip(0, 255).astype(np.uint8)

    sights = [sensor.look(Frame(noisy(), s, noisy(), MOTION_GAP_S)) for s in range(seconds)]
    assert all(sight.reading.state is State.NORMAL for sight in sights)
    return _counted(sights, scene.calibration.outline)


def crossings():
    model = Model()
    _pets("PETS", model)
    empty = np.median([picture for _, picture in Video(pets.VIDEO)][::10], axis=0).astype(np.uint8)
    _pets("PETS, reference", model, [empty])
    with tempfile.TemporaryDirectory() as folder:
        _pets("PETS, reference, adapted", _adapted_to_pets(Path(folder)), [empty])
    frozen, chain = _frozen(model), site(zone("a"), zone("b", ["a"]))
    for name in juelich.RUNS:
        (tracks, outline), (view, shot) = juelich.load(name), filmed(name)
        truth, sensor = list(measure(tracks, outline)), Sensor(model, view)
        sights = [sensor.look(shot(round(one.time_s * tracks.frame_rate))) for one in truth]
        sensed, true = _counted(sights, outline), true_crossings.of_outline(tracks, outline)
        _line(f"{name}, line", sights, outline, tracks, LINES[name])
        _error(f"{name}, outline", sensed[-1], true)
        _error("  from true positions", truth[-1], true)
        before = [replace(one, left=one.entered, out_per_min=one.in_per_min) for one in truth]
        wolf = sum(map(bool, _watched(chain, "b", {"a": before, "b": sensed})))
        figure("  seconds in which its sound view is doubted", wolf, "<=", 0, "d")
        doubts = list(_watched(chain, "b", {"a": sensed, "b": frozen}))
        first_s = next(second for second, one in enumerate(truth) if (one.left or 0) >= 1)
        doubted_s = next((second for second, doubt in enumerate(doubts) if doubt), np.inf)
        label = "  a frozen view beyond it is doubted, s after the first person left"
        figure(label, float(doubted_s - first_s), "<=", 20, ".0f")


def doubts(scenarios=SCENARIOS):
    """Simulated crowds under their signals, with true sensing, in which no doubt is right."""
    for name in scenarios:
        scenario = load_scenario(name)
        place, record = scenario.site, Run(scenario, Settings()).to_the_end()
        guarded = [
            place.zone(head.node).lights[head.light].guards or head.node for head in scenario.heads
        ]
        lights = [
            [
                LightReport(guards=guards, aspect=aspect, holding=aspect is Aspect.RED)
                for guards, aspect in zip(guarded, aspects, strict=True)
            ]
            for aspects in record.aspects
        ]
        wolves = [
            (one.id, doubt)
            for one in place.zones
            for doubt in _watched(place, one.id, record.truth, lights)
            if doubt
        ]
        total = len(place.zones) * len(lights)
        figure(f"{name}: zone-seconds in doubt, of {total}", len(wolves), "<=", 0, "d")
        for zone_id, doubt in dict.fromkeys(wolves):
            print(f"    {zone_id}: {doubt}")
