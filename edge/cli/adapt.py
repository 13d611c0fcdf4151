"""`crowdlight adapt`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from edge import terminal
from edge.cli.options import CameraId, ModelFile, ZoneId, chosen_camera, chosen_zone
from edge.errors import CrowdlightError
from edge.files.labels import Labelled, read_labels
from edge.files.pictures import read_picture
from edge.files.saving import save
from edge.sensing.adaptation import thumbnail
from edge.sensing.fitting import Example, fit_adaptation
from edge.sensing.model import Model
from edge.sensing.plausibility import check_adaptation, check_labels
from edge.site.settings import load_site

LEAST_FRAMES = 5
MOST_FRAMES = 200
OUTSIDE_MARGIN = 0.05


def _example(model: Model, labelled: Labelled) -> Example:
    picture = read_picture(labelled.path)
    height, width = picture.shape[:2]
    heads = None if labelled.heads is None else labelled.heads / (width, height)
    if heads is not None and (np.abs(heads - 0.5) > 0.5 + OUTSIDE_MARGIN).any():
        cause = f"head points lie outside the {width} x {height} picture; give x, y in its pixels"
        raise CrowdlightError(f"{labelled.path}: {cause}")
    if labelled.heads is not None and len(labelled.heads) > 1 and labelled.heads.max() <= 1:
        raise CrowdlightError(f"{labelled.path}: head points are between 0 and 1; give pixels")
    return Example(
        model.unadapted(picture), thumbnail(model.fitted(picture)), labelled.count, heads
    )


def _check_units(frames: list[Labelled]) -> None:
    """Even a small picture is some hundreds of pixels wide."""
    heads = np.vstack([np.empty((0, 2)), *(one.heads for one in frames if one.heads is not None)])
    if len(heads) < LEAST_FRAMES or not 1 < heads.max() <= 100:
        return
    if max(read_picture(frames[0].path).shape) > 200:
        raise CrowdlightError("no head point is past 100, so they seem to be per cent; give pixels")


def adapt(
    labels: Annotated[
        Path,
        typer.Argument(
            metavar="LABELS",
            help="A table of image,x,y or image,count; an export of CVAT, Label Studio or VIA; "
            "or a folder of labelme files.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.onnx", help="Where to write the model.")],
    model: ModelFile = None,
    images: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The pictures, if not beside the labels.")
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A label that marks people, where there are several."),
    ] = None,
    site: Annotated[
        Path | None, typer.Option(help="Start from the model that this file gives the camera.")
    ] = None,
    zone: ZoneId = None,
    camera: CameraId = None,
) -> None:
    """Fit the model to one camera, from about 20 labelled frames."""
    if out.suffix.lower() != ".onnx":
        raise CrowdlightError(f"{out}: name the adapted model FILE.onnx")
    use = "use it with --model, or as the camera's model in the site file"
    if site is not None:
        own = chosen_zone(load_site(site), zone)
        view = chosen_camera(own, camera)
        model, use = (
            model or view.model or own.model,
            f"set it as the model of {own.id}'s camera {view.id}",
        )
    elif zone is not None or camera is not None:
        raise CrowdlightError("--zone and --camera need --site")
    frames, base = read_labels(labels, images=images, labels=label or ()), Model(model)
    if not base.counts:
        raise CrowdlightError(f"{base.path}: a three-class model cannot be adapted; train it again")
    _check_units(frames)
    if not LEAST_FRAMES <= len(frames) <= MOST_FRAMES:
        limits = f"label from {LEAST_FRAMES} to {MOST_FRAMES}; about 20 is best"
        raise CrowdlightError(f"{labels}: {len(frames)} frame(s); {limits}")
    with terminal.progress() as bar:
        examples = [_example(base, frame) for frame in bar.track(frames, description="frames")]
        if len({example.density.shape for example in examples}) > 1:
            print("note: the frames differ in shape; they should all come from one camera")
        check_labels(examples, [str(frame.path) for frame in frames])
        fitted = fit_adaptation(examples)
    check_adaptation(fitted.adaptation, examples)
    print(f"mean error on {len(frames)} frames before: {fitted.error_before:.2f} people")
    print(f"cross-validated error after: {fitted.error_after:.2f} people")
    if not fitted.error_after < fitted.error_before:
        raise CrowdlightError("adapting makes the error worse, so nothing was written")
    save(out, base.file_with(fitted.adaptation))
    print(f"it never removes more than {fitted.adaptation.most_removed:.1f} people from a frame")
    print(f"wrote {terminal.printable(out)}; {use}")
