"""`crowdlight calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import CameraId, SecretsFile, SiteFile, ZoneId, chosen_camera, chosen_zone
from edge.errors import CrowdlightError
from edge.files import video
from edge.files.pictures import read_picture, save_picture
from edge.sensing.cameras.sources import first_frame
from edge.sensing.drawing import with_grid
from edge.sensing.ground import Ground
from edge.sensing.interlace import deinterlaced
from edge.sensing.zone_source import shared_ground
from edge.site import perspective
from edge.site.camera import CROPPED_NOTE, Calibration
from edge.site.secrets import load_camera_logins, login_for
from edge.site.settings import load_site
from edge.terminal import printable


def _report(view: Calibration, ground: Ground) -> list[str]:
    lines = [f"counted area: {ground.area_m2:.1f} m2"]
    if view.image_points is None or view.ground_points is None or ground.mount is None:
        return [
            *lines,
            "note: the grid is a guess from area_m2; add image_points and ground_points",
        ]
    errors_m = perspective.fit(view.image_points, view.ground_points, view.image_size).errors_m
    lines.append(f"camera height: {ground.mount.height_m:.1f} m")
    lines.append(f"fit error: {errors_m.mean():.2f} m on average, {errors_m.max():.2f} m at worst")
    if len(errors_m) == 4:
        lines.append("note: four points always fit exactly; add a fifth to test them")
    else:
        lines += [f"  point {number}: {error:.2f} m" for number, error in enumerate(errors_m, 1)]
    if ground.lens.barrel:
        lines.append(
            f"lens: barrel distortion of {ground.lens.barrel:.0%} in the corners, corrected"
        )
    elif view.image_size is not None and len(errors_m) >= perspective.LEAST_LENS_POINTS:
        lines.append("lens: the points show no distortion")
    else:
        lines.append(
            f"note: a wide lens needs image_size and {perspective.LEAST_LENS_POINTS} points or "
            "more, some near the picture's edges"
        )
    if view.image_size is None:
        lines.append(f"note: add image_size = {list(ground.marked_size)} to the site file")
    return lines + [f"note: {doubt}" for doubt in ground.doubts()]


def calibrate(
    site: SiteFile,
    zone: ZoneId = None,
    frame: Annotated[
        Path | None, typer.Option(help="A photo or video, in place of the zone's camera.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="By default ZONE[-CAMERA]-calibration.png.")
    ] = None,
    save_frame: Annotated[
        Path | None, typer.Option(help="Also save the plain frame, to serve as `reference`.")
    ] = None,
    secrets: SecretsFile = None,
    camera: CameraId = None,
) -> None:
    """Draw a zone's outline and a one-metre grid on a frame, and report the fit."""
    settings = load_site(site)
    own = chosen_zone(settings, zone)
    view = chosen_camera(own, camera)
    name = own.id if len(own.cameras) == 1 else f"{own.id}-{view.id}"
    out = out or Path(f"{name}-calibration.png")
    if out.resolve() in [path.resolve() for path in (frame, save_frame, view.reference) if path]:
        raise CrowdlightError(f"{out}: this would overwrite the plain frame; give another --out")
    if frame is None:
        login = login_for(load_camera_logins(secrets, site, settings), own.id, view.id)
        picture = first_frame(view, login).picture
    elif video.is_video(frame):
        picture = deinterlaced(next(iter(video.Video(frame)))[1])
    else:
        picture = read_picture(frame)
    if save_frame is not None:
        save_picture(save_frame, picture)
    ground = Ground(view, (picture.shape[1], picture.shape[0]), shared_ground(own))
    save_picture(out, with_grid(picture, view, ground))
    notes = [f"note: {CROPPED_NOTE}"] if view.is_cropped else []
    print("\n".join(map(printable, [*_report(view, ground), *notes, f"wrote {out}"])))
