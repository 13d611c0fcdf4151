"""The cameras that a node reads for other zones."""

from collections.abc import Callable

from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.link.link import Link
from edge.link.views import MOST_VIEW_BYTES
from edge.sensing.fusion.remote import encoded
from edge.sensing.fusion.source import LocalViewer
from edge.sensing.fusion.view import CameraView
from edge.site.camera import CameraSettings

TOO_LARGE = "its ground is too large to send; give it a smaller outline, or the zone's own node"


class LentCamera:
    """Reads one camera, and sends each new view to the node of the zone that it watches."""

    def __init__(self, zone_id: str, camera: CameraSettings, viewer: LocalViewer) -> None:
        self._zone_id, self._camera, self._viewer = zone_id, camera, viewer
        self.name, self.source = f"{zone_id}/{camera.id}", viewer.source
        self._sent: CameraView | None = None

    def publish(self, link: Link, clock: Callable[[], float]) -> None:
        if (view := self._viewer.view()) is self._sent:
            return
        self._sent, now_s = view, clock()
        try:
            payload = encoded(view, self._camera, now_s)
            fault = TOO_LARGE if len(payload) > MOST_VIEW_BYTES else None
        except ValueError:  # another zone's camera must not stop this node's signals
            fault = "its figures are out of range"
        if fault is not None:
            blind = CameraView(Reading(now_s, State.UNKNOWN, fault))
            payload = encoded(blind, self._camera, now_s)
        link.publish_view(self._zone_id, self._camera.id, payload)
