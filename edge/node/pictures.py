"""Answers an operator's request for one camera's picture."""

from collections.abc import Mapping, Sequence

import cv2

from edge.files.pictures import small_jpeg
from edge.link.link import Link
from edge.link.messages import MOST_PICTURE_BYTES, CommandMessage, Verdict
from edge.node.lent_cameras import LentCamera
from edge.sensing.drawing import with_maps
from edge.sensing.fusion.source import FusedSource
from edge.sensing.source import CameraSource, Source
from edge.site.settings import Zone

MOST_SIDE_PX = 1280


def cameras_by_name(zone: Zone, source: Source, lent: Sequence[LentCamera]) -> dict[str, Source]:
    own = source.cameras if isinstance(source, FusedSource) else {zone.camera.id: source}
    return {**own, **{camera.name: camera.source for camera in lent}}


def send_picture(
    link: Link, cameras: Mapping[str, Source], command: CommandMessage
) -> tuple[Verdict, str]:
    name = command.camera or next((name for name in cameras if "/" not in name), "")
    if (source := cameras.get(name)) is None:
        return "refused", f"this node has no such camera; it has {', '.join(cameras) or 'none'}"
    if (picture := source.picture) is None:
        return "refused", "the camera gives no picture"
    size, sight = picture.shape[1::-1], source.sight if isinstance(source, CameraSource) else None
    if command.overlay and sight is not None:
        # This runs in the deciding thread, which drawing on a 4K frame would hold up.
        scale = min(1.0, MOST_SIDE_PX / max(size))
        picture = with_maps(cv2.resize(picture, None, fx=scale, fy=scale), sight)
    link.publish_picture(
        command.id,
        size,
        small_jpeg(picture, most_bytes=int(0.7 * MOST_PICTURE_BYTES)),
        camera=name,
        count=sight.reading.count if sight else None,
        floor_seen=sight.reading.floor_seen if sight else None,
    )
    return "accepted", "sent"
