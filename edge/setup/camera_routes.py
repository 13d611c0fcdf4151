"""The routes of one camera: its address, its picture, its floor, its references and its frames."""

import base64

import cv2

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.files.pictures import decode_picture, read_picture
from edge.sensing.cameras.live import STARTING
from edge.sensing.frames import NoPicture
from edge.setup import changes, floor, logins, requests
from edge.setup.cameras import MOST_WIDTH, CameraWork, shrunk
from edge.setup.collector import Collector
from edge.setup.document import Row, at
from edge.setup.draft import Draft
from edge.setup.tables import DraftCamera
from edge.setup.uploads import Uploads
from edge.setup.wording import worded


def shown(picture: Image, most_side: int = MOST_WIDTH) -> Row:
    """`size` is the picture's own, in which the page gives its clicks."""
    jpeg = cv2.imencode(".jpg", shrunk(picture, most_side), [cv2.IMWRITE_JPEG_QUALITY, 85])[1]
    return {"size": picture.shape[1::-1], "jpeg": base64.b64encode(jpeg.tobytes()).decode()}


class CameraRoutes:
    """Each method is a route. One that gives None is answered with the draft's state."""

    def __init__(
        self, draft: Draft, work: CameraWork, collector: Collector, uploads: Uploads
    ) -> None:
        self._draft, self._work, self._collector, self._uploads = draft, work, collector, uploads

    def connect(self, sent: requests.Connection) -> None:
        camera, draft = self._camera(sent), self._draft
        login = (sent.username.strip(), sent.password)
        draft.change(logins.connected(draft.now, camera, draft.folder, sent.source, *login))
        if self._camera(sent).table["source"] != camera.table.get("source"):
            self._work.forget_still(camera)

    def remove_camera(self, sent: requests.Camera) -> None:
        self._draft.change(changes.remove_camera(self._draft.now, self._camera(sent)))

    def picture(self, sent: requests.Camera) -> Row:
        """The live picture; or why there is none, with an earlier one if one is kept."""
        camera = self._camera(sent)
        try:
            return shown(self._work.live(camera))
        except NoPicture as fault:
            kept = self._work.kept(camera)
            why = {"why": worded(str(fault)), "waiting": str(fault) == STARTING}
            return why if kept is None else why | shown(kept)

    def set_still(self, sent: requests.Picture) -> Row:
        self._work.keep_still(self._camera(sent), self._picture(sent))
        return {}

    def floor(self, sent: requests.Size) -> Row:
        draft = self._draft
        with draft.lock:
            site, camera = draft.now.site.table, self._camera(sent)
        view = floor.floor_view(site, camera, draft.folder, sent.size)
        fault = view.get("fault")
        return view | {"notes": list(map(worded, view["notes"])), "fault": fault and worded(fault)}

    def on_floor(self, sent: requests.Click) -> Row:
        return {"metres": floor.on_floor(self._camera(sent), sent.pixel)}

    def references(self, sent: requests.Camera) -> Row:
        camera, rows = self._camera(sent), []
        for path in self._work.references(camera):
            row: Row = {}
            try:
                row |= shown(read_picture(path), 480)
                row["verdict"] = worded(self._work.judged(camera, path).replace(", but", "; but"))
            except CrowdlightError as error:
                row["fault"] = worded(str(error))
            rows.append(row)
        return {"references": rows}

    def add_reference(self, sent: requests.Picture) -> None:
        self._work.add_reference(self._camera(sent), self._picture(sent), is_empty=sent.is_empty)

    def remove_reference(self, sent: requests.Numbered) -> None:
        self._work.remove_reference(self._camera(sent), sent.number or 0)

    def frames(self, sent: requests.Camera) -> Row:
        camera = self._camera(sent)
        album = self._work.album(camera)
        order, fault = album.collecting, self._collector.faults.get(camera.name)
        return {
            "frames": [
                {"number": number, "heads": len(marks.heads), "checked": marks.checked}
                for number, marks in album.frames().items()
            ],
            "collecting": order and order.model_dump(),
            "fault": worded(fault) if order and fault else None,
            "model": at(self._draft.now.site.table, camera.model_keys),
            "model_keys": camera.model_keys,
        }

    def collect(self, sent: requests.Order) -> Row:
        self._collector.order(sent.zone, sent.camera, sent.every_s, sent.frames)
        return self.frames(sent)

    def add_frame(self, sent: requests.Picture) -> Row:
        self._work.add_frame(self._camera(sent), self._picture(sent))
        return self.frames(sent)

    def remove_frames(self, sent: requests.Numbered) -> Row:
        self._work.album(self._camera(sent)).remove(sent.number)
        return self.frames(sent)

    def frame(self, sent: requests.Numbered) -> Row:
        album, number = self._work.album(self._camera(sent)), sent.number or 0
        marks = album.marks(number).model_dump()
        return marks | shown(read_picture(album.picture_file(number)))

    def correct(self, sent: requests.Correction) -> Row:
        album = self._work.album(self._camera(sent))
        return album.correct(sent.number, sent.add, sent.remove, sent.checked).model_dump()

    def adapt(self, sent: requests.Camera) -> Row:
        fitted = self._work.adapt(self._camera(sent))
        return {
            "before": round(fitted.error_before, 1),
            "after": round(fitted.error_after, 1),
            "most_removed": round(fitted.adaptation.most_removed, 1),
        }

    def _camera(self, sent: requests.Camera) -> DraftCamera:
        return self._work.named(sent.zone, sent.camera)

    def _picture(self, sent: requests.Picture) -> Image:
        if sent.upload is not None:
            return decode_picture(self._uploads.take(sent.upload), "the photo")
        try:
            return self._work.live(self._camera(sent))
        except NoPicture as fault:
            raise CrowdlightError(str(fault)) from None
