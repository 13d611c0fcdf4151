"""Judges the view itself: a counting network sees few people in a picture that shows little.

Each limit was set on training pictures, short of where the shipped model's count gives way.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from edge.arrays import Floats, Image
from edge.sensing.covers import Covers, far_band, largest_patch
from edge.sensing.metadata import WORKING_SIZE
from edge.sensing.model import Model
from edge.sensing.quality import BLOCKS, Quality, quality_of
from edge.sensing.standardise import resized, working_size

DOUBT = 4.0
"""In a poor view there may be this many people for each one counted."""


class Severity(IntEnum):
    """How much a flaw hides."""

    POOR = 1
    """The count may be low, by up to `DOUBT` times."""
    PARTIAL = 2
    """Part of the zone is hidden, with any number of people in it."""
    BLIND = 3


@dataclass(frozen=True)
class Flaw:
    """What is wrong with a view, in the words of a reading's reason."""

    severity: Severity
    reason: str


_Table = list[tuple[bool, Severity, str]]
"""Whether each flaw is present. Among the equally severe, the first is named."""


def as_judged(picture: Image, model: Model) -> Image:
    """At the size that the limits were set at. A classifier's own input is too small for them."""
    if model.counts:
        return model.fitted(picture)
    return resized(picture, working_size(picture, (320 * 240, math.prod(WORKING_SIZE)), 16))


def shows_nothing(picture: Image) -> bool:
    """Black or flat all over. As a reference, it would let any plain cover pass for the floor."""
    quality = quality_of(picture)
    return quality.brightest < 20 or quality.brightest - quality.darkest < 5


class ViewCheck:
    """Names the worst flaw of a picture, from the picture alone."""

    def __init__(self) -> None:
        self._excused = np.zeros(BLOCKS, bool)

    def excuse(self, reference: Image) -> None:
        """What is featureless in the reference picture is a plain floor, and not a cover."""
        self._excused = Covers(reference, quality_of(reference)).smooth

    def flaw(self, picture: Image, share: Floats, *, covers: bool = True) -> Flaw | None:
        """The worst, if any. `share` is how much of each block lies in the zone.

        Without `covers` none is looked for, since the floor check finds them better.
        """
        quality = quality_of(picture)
        flaws = _of_light_and_lens(quality)
        if covers:
            flaws += self._of_covers(Covers(picture, quality), quality, share)
        found = (
            Flaw(severity, f"the view is {words}") for present, severity, words in flaws if present
        )
        return max(found, key=lambda flaw: flaw.severity, default=None)

    def _of_covers(self, covers: Covers, quality: Quality, share: Floats) -> _Table:
        patch = largest_patch(covers.blank & ~self._excused, share)
        hidden, far = float(patch.sum()), far_band(covers.smooth & ~self._excused, share)
        pixelated, black = (
            float((share * blocks).sum() / (share.sum() + 1e-9))
            for blocks in (covers.pixelated, covers.black)
        )
        glare = float((patch * quality.level).sum()) > 245 * hidden
        cover = "partly blown out by glare" if glare else "partly covered"
        return [
            (hidden > 0.9, Severity.BLIND, "covered, or a test card"),
            (hidden > 0.22, Severity.PARTIAL, cover),
            (pixelated > 0.15, Severity.PARTIAL, "pixelated"),
            (far > 0.22, Severity.PARTIAL, "covered at its far end"),
            (black > 0.22, Severity.PARTIAL, "partly too dark"),
            (hidden > 0.12, Severity.POOR, cover),
            (far > 0.12, Severity.POOR, "covered at its far end"),
            (black > 0.12, Severity.POOR, "partly too dark"),
        ]


def _of_light_and_lens(quality: Quality) -> _Table:
    span, noise = quality.brightest - quality.darkest, quality.noise
    return [
        (quality.brightest < 20, Severity.BLIND, "too dark"),
        (quality.clipped > 0.85, Severity.BLIND, "blown out"),
        (span < 5, Severity.BLIND, "flat: covered, or a fault of the decoder"),
        (span < 12, Severity.BLIND, "hazy or covered"),
        (quality.sharpness < 0.30, Severity.BLIND, "blurred"),
        (noise > min(28, 2.5 * quality.contrast), Severity.BLIND, "too noisy"),
        (quality.clipped > 0.6, Severity.PARTIAL, "blown out"),
        (quality.brightest < 36, Severity.POOR, "too dark"),
        (quality.clipped > 0.3, Severity.POOR, "blown out"),
        (span < 32, Severity.POOR, "hazy"),
        (quality.sharpness < 0.39, Severity.POOR, "blurred"),
        (noise > min(15, 0.6 * quality.contrast), Severity.POOR, "too noisy"),
        (quality.banding > 0.38, Severity.POOR, "too heavily compressed"),
    ]
