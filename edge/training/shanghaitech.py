"""The ShanghaiTech data set (Zhang, Zhou, Chen, Gao and Ma, CVPR 2016)."""

from pathlib import Path
from typing import Literal

import numpy as np
from scipy.io import loadmat

from edge.errors import CrowdlightError
from edge.files.labels import Labelled

REPEATS_OF_TEST_IMAGES = {"A": {2, 60, 97, 121, 139, 154}, "B": set()}
VALIDATION_EVERY = 10

Part = Literal["A", "B"]
Split = Literal["train", "validation", "test"]
PARTS: tuple[Part, ...] = ("A", "B")


def shanghaitech(data: Path, part: Part, split: Split) -> list[Labelled]:
    """Every tenth training image is kept apart as the validation split."""
    side = "test_data" if split == "test" else "train_data"
    folder = data / "shanghaitech" / f"part_{part}_final" / side
    numbers = sorted(int(path.stem[4:]) for path in folder.glob("images/IMG_*.jpg"))
    if not numbers:
        raise CrowdlightError(f"{folder}: no ShanghaiTech images here; see docs/model.md")
    if split != "test":
        numbers = [n for n in numbers if n not in REPEATS_OF_TEST_IMAGES[part]]
        numbers = [n for n in numbers if (n % VALIDATION_EVERY == 0) == (split == "validation")]
    labelled = []
    for number in numbers:
        truth = folder / "ground_truth" / f"GT_IMG_{number}.mat"
        try:
            heads = np.asarray(loadmat(truth)["image_info"][0, 0][0, 0][0], float)
        except Exception as error:  # SciPy has no one error for a damaged file
            raise CrowdlightError(f"{truth}: cannot read the head points: {error}") from None
        labelled.append(Labelled(folder / "images" / f"IMG_{number}.jpg", len(heads), heads))
    return labelled
