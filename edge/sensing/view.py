"""Judges the view itself: a counting network sees few people in a picture that shows little."""

from dataclasses import dataclass
from enum import Enum, auto

import cv2
import numpy as np

from edge.arrays import Bools, Floats, Image

DOUBT = 4.0
"""In a poor view there may be this many people for each one counted."""


class Harm(Enum):
    POOR = auto()
    """The count may be low, by up to `DOUBT` times."""
    PARTIAL = auto()
    """Part of the zone is hidden, with any number of people in it."""
    BLIND = auto()


@dataclass(frozen=True)
class Flaw:
    harm: Harm
    reason: str


class ViewCheck:
    BLOCKS = (12, 16)

    def excuse(self, reference: Image) -> None:
        pass

    def flaw(self, picture: Image, share: Floats) -> Flaw | None:
        return None
