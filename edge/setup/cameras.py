"""The work that is done with a draft's cameras: looking, taking references, and adapting."""

import threading
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import cv2

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.files.pictures import read_picture, save_picture
from edge.files.saving import save
from edge.files.text import read_bytes
from edge.sensing import adapting
from edge.sensing.fitting import Fitted
from edge.sensing.frames import NoPicture
from edge.sensing.model import Model
from edge.sensing.reference_check import judge_reference
from edge.setup import disk
from edge.setup.album import Album, jpeg
from edge.setup.document import Edit
from edge.setup.draft import Draft
from edge.setup.floor import shared_ground
from edge.setup.logins import login_of
from edge.setup.previews import Previews
from edge.setup.problems import unfinished
from edge.setup.tables import DraftCamera, camera_named
from edge.site.camera import MOST_MORE_REFERENCES
from edge.site.values import with_slashes

STILL_EVERY_S = 10.0
MOST_WIDTH = 1920
"""Of a picture as it is kept and shown. The model works at under half of this."""


def shrunk(picture: Image, most_side: int = MOST_WIDTH) -> Image:
    if (scale := most_side / max(picture.shape)) >= 1:
        return picture
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


class CameraWork:
    """Joins a draft's cameras to their pictures and their models."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self.previews = draft, Previews()
        self._albums_lock = threading.RLock()
        self._model = lru_cache(maxsize=2)(Model)
        self._still_s: dict[Path, float] = {}

    def named(self, zone: str, camera: str) -> DraftCamera:
        return camera_named(self._draft.now.site.table, zone, camera)

    def album(self, camera: DraftCamera) -> Album:
        return Album(self._draft.pictures_folder(camera.name), self._albums_lock)

    def model(self, camera: DraftCamera) -> Model:
        name = camera.table.get("model") or camera.zone.get("model")
        return self._model(with_slashes(self._draft.folder, name) if name else None)

    def live(self, camera: DraftCamera) -> Image:
        """Raises NoPicture. Now and then the picture is kept, for when the camera is away."""
        try:
            settings = camera.connection(self._draft.folder)
            login = login_of(self._draft.now, camera)
        except CrowdlightError as error:
            raise NoPicture(str(error)) from None
        picture, still = self.previews.picture(settings, login), self.album(camera).still
        if time.monotonic() - self._still_s.get(still, -STILL_EVERY_S) >= STILL_EVERY_S:
            self.keep_still(camera, picture)
        return picture

    def keep_still(self, camera: DraftCamera, picture: Image) -> None:
        with self._albums_lock:
            save(still := self.album(camera).still, jpeg(picture))
            self._still_s[still] = time.monotonic()

    def forget_still(self, camera: DraftCamera) -> None:
        self._still_s.pop(still := self.album(camera).still, None)
        still.unlink(missing_ok=True)

    def kept(self, camera: DraftCamera) -> Image | None:
        """The last still, or else the reference."""
        for path in (self.album(camera).still, *self.references(camera)):
            with suppress(CrowdlightError):
                return read_picture(path)
        return None

    def references(self, camera: DraftCamera) -> list[Path]:
        return [with_slashes(self._draft.folder, name) for name in self._reference_names(camera)]

    def judged(self, camera: DraftCamera, path: Path) -> str:
        """What `doctor` would say of it, without the file's name."""
        for problem in unfinished(camera):
            if problem.step == "floor":
                raise CrowdlightError(f"{problem.cause}; finish the floor first")
        view = camera.calibration(self._draft.folder, reference=path)
        shared = shared_ground(self._draft.now.site.table, camera)
        try:
            return (
                judge_reference(path, view, self.model(camera), shared)
                .removeprefix(path.name)
                .strip(", ")
            )
        except CrowdlightError as error:
            raise CrowdlightError(str(error).removeprefix(f"{path}: ")) from None

    def add_reference(self, camera: DraftCamera, picture: Image, *, is_empty: bool) -> None:
        """`is_empty` holds for the camera only while it holds for each of its references."""
        with self._draft.lock:
            camera = self.named(camera.zone["id"], camera.id)
            if len(names := self._reference_names(camera)) > MOST_MORE_REFERENCES:
                raise CrowdlightError(f"there may be no more than {MOST_MORE_REFERENCES + 1}")
            is_empty = is_empty and (not names or camera.table.get("reference_is_empty") is True)
            save_picture(trial := self.album(camera).still.with_name("trial.png"), picture)
            try:
                table = {**camera.table, "reference_is_empty": is_empty}
                self.judged(DraftCamera(camera.id, table, camera.keys, camera.zone), trial)
                name = self._stored(camera, "references", ".png", read_bytes(trial, most_mb=200))
            finally:
                trial.unlink()
            self._set_references(camera, list(dict.fromkeys([*names, name])), is_empty)

    def remove_reference(self, camera: DraftCamera, index: int) -> None:
        """The file stays, since the saved site or a backup may name it."""
        names = [name for n, name in enumerate(self._reference_names(camera)) if n != index]
        self._set_references(camera, names, camera.table.get("reference_is_empty") is True)

    def add_frame(self, camera: DraftCamera, picture: Image) -> None:
        self.album(camera).add(shrunk(picture), self.model(camera))

    def adapt(self, camera: DraftCamera) -> Fitted:
        model, frames = self.model(camera), self.album(camera).labelled()
        adapting.check_adaptable(model)
        adapting.check_enough(len(frames))
        examples = [adapting.example_of(model, frame) for frame in frames.values()]
        fitted = adapting.checked_fit(examples, [f"frame {number}" for number in frames])
        name = self._stored(camera, "models", ".onnx", adapting.adapted_file(model, fitted))
        with self._draft.lock:
            keys = self.named(camera.zone["id"], camera.id).model_keys
            self._draft.edit([Edit(keys, name)])
        return fitted

    def _stored(self, camera: DraftCamera, folder: str, suffix: str, content: bytes) -> str:
        """Under a name of its own, so that no file of the saved site is replaced."""
        name = f"{folder}/{camera.zone['id']}-{camera.id[:20]}-{disk.digest(content)}{suffix}"
        disk.write(self._draft.folder / name, content)
        return name

    def _reference_names(self, camera: DraftCamera) -> list[str]:
        names = (camera.table.get("reference"), *camera.table.get("more_references", ()))
        return list(filter(None, names))

    def _set_references(self, camera: DraftCamera, names: list[str], is_empty: bool) -> None:
        keys = {
            "reference": names[0] if names else None,
            "more_references": names[1:] or None,
            "reference_is_empty": (bool(names) and is_empty) or None,
        }
        edits = [Edit((*camera.keys, key), value) for key, value in keys.items()]
        self._draft.edit(edits)
