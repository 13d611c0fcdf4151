"""Tells an installer whether a picture will do as a camera's reference."""

from pathlib import Path

from edge.crowd.levels import FRUIN_LIMITS
from edge.errors import CrowdlightError
from edge.files.pictures import read_picture
from edge.sensing.ground import Ground
from edge.sensing.model import Model
from edge.sensing.quality import BLOCKS
from edge.sensing.view_check import Severity, ViewCheck, as_judged, shows_nothing
from edge.sensing.zone_ground import ZoneGround
from edge.site.camera import Calibration

MOST_DENSITY = FRUIN_LIMITS[2]
"""People/m². More hide so much of the floor that a quiet zone would be unknown."""


def judge_reference(
    path: Path, view: Calibration, model: Model, part_of: ZoneGround | None = None
) -> str:
    """A few words on it. Raises CrowdlightError if it will not do."""
    picture = read_picture(path)
    ground, fitted = (
        Ground(view, (picture.shape[1], picture.shape[0]), part_of),
        as_judged(picture, model),
    )
    if shows_nothing(fitted):
        raise CrowdlightError(f"{path}: it is black or flat, and shows no floor")
    flaw = ViewCheck().flaw(fitted, ground.shares(BLOCKS))
    words = [path.name]
    if model.counts:
        heads = model.density_map(fitted)
        count = float((heads * ground.shares(heads.shape)).sum())
        if count > MOST_DENSITY * ground.area_m2 and not view.reference_is_empty:
            raise CrowdlightError(
                f"{path}: {count:.0f} people hide its floor; if nobody is in it, the model is "
                "counting the floor's pattern, so set reference_is_empty = true"
            )
        words.append(f"{count:.0f} {'ghosts' if view.reference_is_empty else 'people'}")
    if flaw is not None and flaw.severity is not Severity.POOR:
        words.append(f"but see that it shows the floor, since by itself {flaw.reason}")
    return ", ".join(words)
