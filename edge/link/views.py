"""What a camera sees, on its way from the node that runs it to the zone that it watches."""

import math
import struct
from dataclasses import dataclass

from edge.link.client import Packet
from edge.link.sender import Sender
from edge.site.settings import Zone

MOST_VIEW_BYTES = 65_536
_FORMAT = 1
_HEADER = struct.Struct("!B4sQd")
"""The format, and the sender's boot, sequence number and uptime in seconds."""


def view_topic(site: str, node: str, zone: str, camera: str) -> str:
    """It lies under the sending node's zone, where no other node may write."""
    return f"crowdlight/{site}/{node}/view/{zone}/{camera}"


def remote_views(site: str, zone: Zone) -> dict[str, str]:
    """From topic to camera, for those of a zone's cameras that other nodes run."""
    return {
        view_topic(site, camera.node, zone.id, camera.id): camera.id
        for camera in zone.cameras
        if camera.node is not None and camera.node != zone.id
    }


def with_header(payload: bytes, boot: str, seq: int, uptime_s: float) -> bytes:
    if len(payload) > MOST_VIEW_BYTES:
        raise ValueError(f"a view of {len(payload)} bytes is over the limit of {MOST_VIEW_BYTES}")
    return _HEADER.pack(_FORMAT, bytes.fromhex(boot), seq, uptime_s) + payload


@dataclass(frozen=True)
class ReceivedView:
    """A remote camera's payload, with its time on this node's clock."""

    payload: bytes
    received_s: float
    """When it arrived, less any known delay on the way."""


class ViewInbox:
    """Keeps the newest view from each of a zone's cameras that another node runs.

    It drops what is retained, replayed, out of order, malformed or oversized.
    """

    def __init__(self, site: str, zone: Zone) -> None:
        self.cameras_by_topic = remote_views(site, zone)
        self.ignored = 0
        self._senders = {camera: Sender() for camera in self.cameras_by_topic.values()}
        self._newest: dict[str, ReceivedView] = {}

    def newest(self, camera: str, now_s: float) -> ReceivedView | None:
        """However old it is. None while two nodes publish for the camera."""
        view = self._newest.get(camera)
        return None if view is None or self._senders[camera].is_contested(now_s) else view

    def receive(self, packet: Packet, now_s: float) -> None:
        camera, received_s = self.cameras_by_topic[packet.topic], None
        if not packet.retained and 0 <= len(packet.payload) - _HEADER.size <= MOST_VIEW_BYTES:
            version, boot, seq, uptime_s = _HEADER.unpack_from(packet.payload)
            if version == _FORMAT and math.isfinite(uptime_s):
                received_s = self._senders[camera].date(boot.hex(), seq, uptime_s, now_s)
        if received_s is None:
            self.ignored += 1
        else:
            self._newest[camera] = ReceivedView(packet.payload[_HEADER.size :], received_s)
