"""The Jülich trajectories, played through the mock camera and the node's sensing."""

import numpy as np
import shapely

from edge.crowd.states import Alarm
from edge.crowd.trajectories import measure
from edge.sensing.frames import MOTION_GAP_S, Frame
from edge.sensing.model import Model
from edge.sensing.sensor import Sensor
from tests import juelich
from tests.benchmarks.figures import figure
from tests.scenes import Scene

SIGNS = {Alarm.STOP_AND_GO, Alarm.TURBULENCE}


def filmed(name, **mounting):
    """A run's calibration, and a function that gives the camera's Frame for a frame's number."""
    tracks, outline = juelich.load(name)
    # The picture lies along the zone, and takes in two metres around it.
    width, depth = np.ptp(outline, axis=0)
    mounting = {"heading_deg": 90 if width >= depth else 0, **mounting}
    scene = Scene(shapely.Polygon(outline).buffer(2, join_style="mitre"), **mounting)
    gap = round(MOTION_GAP_S * tracks.frame_rate)
    way = {}
    for person in np.unique(tracks.person):
        dx, dy = np.diff(tracks.position[tracks.person == person][[0, -1]], axis=0)[0]
        way[person] = np.arctan2(dy, dx)

    def picture(frame):
        rows = tracks.frame == frame
        who, pace = (
            tracks.person[rows],
            np.nan_to_num(np.hypot(*tracks.velocity[rows].T)).clip(0, 1),
        )
        stride = 0.3 * pace * np.sin(5.5 * frame / tracks.frame_rate + who)
        facing = np.array([way[person] for person in who])
        return scene.view.render(scene.figures(tracks.position[rows], who, facing, stride))

    def shot(frame):
        rate = tracks.frame_rate
        return Frame(picture(frame), frame / rate, picture(frame - gap), gap / rate)

    return scene.calibration.model_copy(update={"outline": outline}), shot


def played(model, name, **mounting):
    """Pairs of true and sensed readings, a second apart."""
    tracks, outline = juelich.load(name)
    view, shot = filmed(name, **mounting)
    sensor = Sensor(model, view)
    return [
        (truth, sensor.look(shot(round(truth.time_s * tracks.frame_rate))).reading)
        for truth in measure(tracks, outline)
    ]


def motion(model=None, **mounting):
    for name in juelich.RUNS:
        pairs = played(model or Model(), name, **mounting)
        busy = [pair for pair in pairs if pair[0].count >= 3 and pair[0].speed is not None]
        seen = [pair for pair in busy if pair[1].speed is not None]
        figure(f"{name}: seconds with no figures", len(busy) - len(seen), form="d")
        for key in ("density", "speed"):
            true, sensed = np.mean([[getattr(one, key) for one in pair] for pair in seen], axis=0)
            target = max(0.15, 0.05 / true) if key == "speed" else 0.15
            label = f"{name}: {key} {sensed:.2f} against {true:.2f}, error"
            figure(label, abs(sensed / true - 1), "<=", target, ".0%")
        raised = set().union(*(sensed.warnings for _, sensed in pairs))
        print(f"    raised: {', '.join(sorted(raised)) or 'nothing'}")
        if name in ("free walking", "two-way"):
            figure(f"{name}: stop-and-go or turbulence alarms", len(raised & SIGNS), "<=", 0, "d")
        if name == "gate crush":
            figure(
                f"{name}: alarms", len(raised & (SIGNS | {Alarm.CRITICAL_DENSITY})), ">=", 1, "d"
            )
