"""From one camera's labelled frames to a model that is adapted to it."""

from collections.abc import Sequence

import numpy as np

from edge.errors import CrowdlightError
from edge.files.labels import Labelled
from edge.files.pictures import read_picture
from edge.sensing.adaptation import thumbnail
from edge.sensing.fitting import Example, Fitted, fit_adaptation
from edge.sensing.model import Model
from edge.sensing.plausibility import check_adaptation, check_labels

LEAST_FRAMES = 5
MOST_FRAMES = 200
OUTSIDE_MARGIN = 0.05


def check_adaptable(model: Model) -> None:
    if not model.counts:
        raise CrowdlightError(
            f"{model.path}: a three-class model cannot be adapted; train it again"
        )


def check_enough(frames: int, source: object = None) -> None:
    if not LEAST_FRAMES <= frames <= MOST_FRAMES:
        raise CrowdlightError(
            ("" if source is None else f"{source}: ")
            + f"{frames} frame(s); label from {LEAST_FRAMES} to {MOST_FRAMES}; about 20 is best"
        )


def example_of(model: Model, labelled: Labelled) -> Example:
    picture = read_picture(labelled.path)
    height, width = picture.shape[:2]
    heads = None if labelled.heads is None else labelled.heads / (width, height)
    if heads is not None and (np.abs(heads - 0.5) > 0.5 + OUTSIDE_MARGIN).any():
        cause = f"head points lie outside the {width} x {height} picture; give x, y in its pixels"
        raise CrowdlightError(f"{labelled.path}: {cause}")
    if labelled.heads is not None and len(labelled.heads) > 1 and labelled.heads.max() <= 1:
        raise CrowdlightError(f"{labelled.path}: head points are between 0 and 1; give pixels")
    return Example(
        model.unadapted(picture), thumbnail(model.fitted(picture)), labelled.count, heads
    )


def checked_fit(examples: Sequence[Example], names: Sequence[str]) -> Fitted:
    """Refuses labels, and a fit, that would teach the model to overlook people."""
    check_labels(examples, names)
    fitted = fit_adaptation(examples)
    check_adaptation(fitted.adaptation, examples)
    return fitted


def adapted_file(model: Model, fitted: Fitted) -> bytes:
    if not round(fitted.error_after, 2) < round(fitted.error_before, 2):  # as it is printed
        raise CrowdlightError("adapting makes the error worse, so nothing was written")
    return model.file_with(fitted.adaptation)
