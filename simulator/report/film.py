"""The animation of the path and its lamps, as data for `film.js`."""

import base64
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_hex

from edge.arrays import Floats
from simulator.loop.record import RunRecord
from simulator.report import colours, page
from simulator.scenario.scenario import Scenario

SHADES = 32
MOST_GLIDE_S = 2
"""Between snapshots further apart, a straight line would lead through walls."""


def _run(name: str, record: RunRecord, origin: Floats, unit_m: float) -> dict[str, Any]:
    """Each person in each snapshot is four 16-bit numbers: who, x, y and shade."""
    shots = record.snapshots
    position = (np.vstack([shot.position for shot in shots]) - origin) / unit_m
    shade = np.concatenate([shot.density for shot in shots]) / colours.HOTTEST * SHADES
    who = np.concatenate([shot.rows for shot in shots]) % 2**16
    people = np.column_stack([who, position.round(), shade.clip(0, SHADES - 1)]).astype("<u2")
    return {
        "name": name,
        "every": shots[1].time_s - shots[0].time_s if len(shots) > 1 else 1,
        "starts": np.cumsum([0, *(len(shot.rows) for shot in shots)]).tolist(),
        "people": base64.b64encode(people.tobytes()).decode(),
        "aspects": record.aspects,
        "exposure": [round(exposure) for exposure in record.exposure_person_s],
    }


def _label_place(outline: Any, floor: Any) -> Any:
    """Under the zone, unless the name would then stand on the next one."""
    x, bottom = outline.centroid.x, outline.bounds[1]
    is_free = not floor.intersects(shapely.Point(x, bottom - 1))
    return shapely.Point(x, bottom) if is_free else outline.point_on_surface()


def film(scenario: Scenario, runs: Mapping[str, RunRecord]) -> str:
    origin, corner = np.reshape(scenario.floor.bounds, (2, 2))
    width, height = corner - origin
    unit_m = max(width, height) / 65_000

    def points(shape: Any) -> Any:
        return (shapely.get_coordinates(shape) - origin).round(2).tolist()

    played = [_run(name, record, origin, unit_m) for name, record in runs.items()]
    data = {
        "width": width,
        "height": height,
        "unit": unit_m,
        "seconds": max(1, *(record.times_s[-1] for record in runs.values())),
        "glide": all(run["every"] <= MOST_GLIDE_S + 0.1 for run in played),
        "heat": [to_hex(colours.HEAT(shade / (SHADES - 1))) for shade in range(SHADES)],
        "lamps": colours.LAMPS,
        "floor": [points(ring) for ring in shapely.get_parts(scenario.floor.boundary)],
        "zones": [
            {
                "id": zone.id,
                "outline": points(zone.outline),
                "label": points(_label_place(zone.outline, scenario.floor))[0],
            }
            for zone in scenario.zones
        ],
        "heads": [(np.reshape(signal.line, (2, 2)) - origin).tolist() for signal in scenario.heads],
        "runs": played,
    }
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    key = "Each dot is a person: blue has room, orange is at 4 people/m², dark red at 6 or more."
    return (
        page.paragraph(key)
        + '<div id=controls><button></button><input type=range aria-label="Time"><output></output>'
        + f'</div><div id=screens></div><script id=film type="application/json">{text}</script>'
        + f"<script>{Path(__file__).with_suffix('.js').read_text('utf-8')}</script>"
    )
