"""`crowdlight analyze`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.progress import Progress

from edge import terminal
from edge.cli.options import ModelFile, ZoneId, checked_area, chosen_camera, chosen_zone
from edge.errors import CrowdlightError
from edge.files import pictures, video
from edge.files.folders import files_in
from edge.sensing.drawing import annotated
from edge.sensing.footage import frames_of
from edge.sensing.frames import Frame
from edge.sensing.fusion.footage import fused_readings
from edge.sensing.model import Model
from edge.sensing.models import Models
from edge.sensing.sensor import Sensor
from edge.sensing.zone_source import camera_sensor
from edge.site.camera import Calibration
from edge.site.settings import load_site
from edge.terminal import AsJson

MARK = ".annotated"
UNREADABLE = frozenset({".heic", ".heif", ".avif", ".dng", ".gif"})
_COLUMNS = {
    "source": "source",
    "time_s": ">time s",
    "state": "state",
    "count": ">people",
    "density": ">per m2",
    "peak_density": ">peak",
    "floor_seen": ">floor seen",
    "level": "level",
    "stage": ">stage",
    "speed": ">m/s",
    "flow": ">flow",
    "counterflow": ">counter",
    "pressure": ">pressure",
    "entered": ">in",
    "left": ">out",
    "crowded_in_s": ">crowded in s",
    "warnings": "warnings",
    "reason": "reason",
}
_SPARE = (
    *("counterflow", "flow", "crowded_in_s", "level", "pressure", "stage"),
    *("left", "entered", "floor_seen", "speed", "peak_density"),
)
"""The order in which columns give way on a narrow terminal."""

Line = dict[str, Any]


def _sensors(
    area: float | None,
    site: Path | None,
    zone: str | None,
    model: Path | None,
    references: list[Path],
    camera: str | None,
) -> Callable[..., Sensor]:
    empty = [pictures.read_picture(path) for path in references]
    if site is not None:
        if area is not None:
            raise CrowdlightError("give --area or --site, not both")
        settings = load_site(site)
        own = chosen_zone(settings, zone)
        chosen = chosen_camera(own, camera)
        loaded = Models(model).of(own, chosen)
        return partial(camera_sensor, settings, own, chosen, loaded, references=empty)
    loaded = Model(model)
    if zone is not None or camera is not None or (area is None and loaded.counts):
        raise CrowdlightError("give the ground in view: --area M2, or --site SITE --zone ID")
    view = Calibration(area_m2=1.0 if area is None else checked_area(area))
    return partial(Sensor, loaded, view, references=empty)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    listed = files_in(path, pictures.SUFFIXES | video.SUFFIXES | UNREADABLE)
    found = [file for file in listed if file.suffix.lower() not in UNREADABLE]
    if others := [file for file in listed if file.suffix.lower() in UNREADABLE]:
        note = f"note: skipped {len(others)} picture(s) such as {others[0]}; convert them to JPEG"
        print(terminal.printable(note), file=sys.stderr)
    return [file for file in found if MARK not in file.stem] or [path]


def _targets(files: list[Path], out: Path) -> list[Path]:
    """Where each drawing goes. No two share a name, and none replaces a source."""
    if out.suffix.lower() in pictures.SUFFIXES | video.SUFFIXES and not out.is_dir():
        if len(files) > 1 or video.is_video(out) != video.is_video(files[0]):
            raise CrowdlightError(f"{out}: one file can hold one source of its kind; give a folder")
        if out.resolve() == files[0].resolve():
            raise CrowdlightError(f"{out}: this would overwrite the source; give another name")
        return [out]
    targets: dict[Path, None] = {}
    for number, file in enumerate(files, 1):
        ending = MARK + (".mp4" if video.is_video(file) else ".jpg")
        plain = out / f"{file.stem}{ending}"
        targets[
            out / f"{file.stem}{MARK}-{number}{plain.suffix}" if plain in targets else plain
        ] = None
    return list(targets)


def _photo(path: Path, sensor: Sensor, target: Path | None) -> Iterator[Line]:
    if path.is_dir():
        raise CrowdlightError(f"{path}: no photos or videos in this folder")
    picture = pictures.read_picture(path)
    sight = sensor.look(Frame(picture, 0.0))
    yield {"source": str(path), "frame": None, "time_s": None, **sight.reading.as_fields()}
    if target is not None:
        pictures.save_picture(target, annotated(picture, sight))


def _video(
    path: Path, sensor: Sensor, target: Path | None, every_s: float, bar: Progress
) -> Iterator[Line]:
    footage = video.Video(path)
    with ExitStack() as stack:
        task = bar.add_task("frames", total=footage.frames or None)
        stack.callback(bar.remove_task, task)
        rate = 1 / max(every_s, 1 / footage.frame_rate)
        add = stack.enter_context(video.video_writer(target, rate)) if target else None
        for number, frame in frames_of(footage, every_s):
            sight = sensor.look(frame)
            place = {"source": str(path), "frame": number, "time_s": round(frame.time_s, 3)}
            yield {**place, **sight.reading.as_fields()}
            if add is not None:
                add(annotated(frame.picture, sight))
            bar.update(task, completed=number + 1)


def _fused(
    paths: list[Path],
    cameras: list[str],
    site: Path,
    zone: str | None,
    model: Path | None,
    every_s: float,
) -> Iterator[Line]:
    if len(set(cameras)) != len(cameras) or len(cameras) != len(paths):
        raise CrowdlightError("name each file's camera once with --camera, in the files' order")
    settings, files = load_site(site), dict(zip(cameras, paths, strict=True))
    own, every_s = chosen_zone(settings, zone), every_s or settings.timing.sense_every_s
    for reading in fused_readings(settings, own, files, Models(model), every_s):
        time_s = round(reading.time_s, 3) if video.is_video(paths[0]) else None
        yield {"source": own.id, "frame": None, "time_s": time_s, **reading.as_fields()}


def _print_table(lines: list[Line]) -> None:
    for line in lines:
        line["warnings"] = ", ".join(line["warnings"]) or None
        line["source"] = Path(line["source"]).name if line["frame"] else line["source"]
    keys = [key for key in _COLUMNS if any(line[key] is not None for line in lines)]
    rows = ([line[key] for key in keys] for line in lines)
    terminal.table(None, [_COLUMNS[key] for key in keys], rows, [_COLUMNS[key] for key in _SPARE])


def analyze(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Photos, folders, videos.")
    ],
    area: Annotated[float | None, typer.Option(metavar="M2", help="The ground in view.")] = None,
    site: Annotated[Path | None, typer.Option(help="Take the calibration from this file.")] = None,
    zone: ZoneId = None,
    model: ModelFile = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(help="A folder or file for copies with the heads and floor drawn on."),
    ] = None,
    every: Annotated[
        float,
        typer.Option(
            metavar="S",
            min=0,
            max=3600,
            help="Seconds between a video's frames: 0 reads all, and 1 reads as a node does.",
        ),
    ] = 0.0,
    reference: Annotated[
        list[Path] | None,
        typer.Option(metavar="PHOTO", help="The same view with few people. May be repeated."),
    ] = None,
    camera: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="One of the zone's cameras. Repeated, once for each file, it fuses the files.",
        ),
    ] = None,
) -> None:
    """Run the node's sensing on photos, folders or videos. Each photo is judged alone."""
    lines: list[Line] = []
    if camera and len(camera) > 1:
        if site is None or area is not None or out or reference:
            raise CrowdlightError(
                "several --camera need --site, and no --area, --out or --reference"
            )
        for line in _fused(paths, camera, site, zone, model, every):
            print(json.dumps(line), flush=True) if as_json else lines.append(line)
        if lines:
            _print_table(lines)
        return
    new_sensor = _sensors(area, site, zone, model, reference or [], camera[0] if camera else None)
    files = [file for path in paths for file in _files(path)]
    targets = [None] * len(files) if out is None else _targets(files, out)
    failed = False
    with terminal.progress() as bar:
        for path, target in bar.track(list(zip(files, targets, strict=True)), description="files"):
            try:
                for line in (
                    _video(path, new_sensor(), target, every, bar)
                    if video.is_video(path)
                    else _photo(path, new_sensor(alone=True), target)
                ):
                    print(json.dumps(line), flush=True) if as_json else lines.append(line)
            except CrowdlightError as error:
                terminal.complain(error)
                failed = True
    if lines:
        _print_table(lines)
    if failed:
        raise typer.Exit(terminal.BAD_INPUT)
