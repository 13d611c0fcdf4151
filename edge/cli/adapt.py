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
from edge.sensing import adapting
from edge.sensing.model import Model
from edge.site.settings import load_site


def _check_units(frames: list[Labelled]) -> None:
    """Even a small picture is some hundreds of pixels wide."""
    heads = np.vstack([np.empty((0, 2)), *(one.heads for one in frames if one.heads is not None)])
    if len(heads) < adapting.LEAST_FRAMES or not 1 < heads.max() <= 100:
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
    adapting.check_adaptable(base)
    _check_units(frames)
    adapting.check_enough(len(frames), labels)
    with terminal.progress() as bar:
        tracked = bar.track(frames, description="frames")
        examples = [adapting.example_of(base, frame) for frame in tracked]
        if len({example.density.shape for example in examples}) > 1:
            print("note: the frames differ in shape; they should all come from one camera")
        fitted = adapting.checked_fit(examples, [str(frame.path) for frame in frames])
    print(f"mean error on {len(frames)} frames before: {fitted.error_before:.2f} people")
    print(f"cross-validated error after: {fitted.error_after:.2f} people")
    save(out, adapting.adapted_file(base, fitted))
    print(f"it never removes more than {fitted.adaptation.most_removed:.1f} people from a frame")
    print(f"wrote {terminal.printable(out)}; {use}")
