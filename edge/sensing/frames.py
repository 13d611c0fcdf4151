"""What a camera hands to a node."""

from dataclasses import dataclass
from typing import Protocol

from edge.arrays import Image

MOTION_GAP_S = 0.2
"""Between the two pictures that motion is measured on. Less is noisy; more loses the heads."""


@dataclass(frozen=True)
class Frame:
    picture: Image
    time_s: float
    """When it was taken, on the node's clock."""
    earlier: Image | None = None
    """Of the same view, but it may be smaller, and grey."""
    gap_s: float = 0.0
    """How long before `picture` the earlier one was taken."""


class NoPicture(Exception):
    """The message is the reason that the zone's state will carry."""


class Camera(Protocol):
    def newest(self) -> Frame:
        """Never waits. Raises NoPicture."""

    def close(self) -> None: ...
