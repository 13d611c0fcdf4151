"""Labelled pictures: users' CSV files and the ShanghaiTech data set."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from edge.arrays import Floats
from edge.errors import CrowdlightError
from edge.files.tables import Row, read_table

REPEATS_OF_TEST_IMAGES = {"A": {2, 60, 97, 121, 139, 154}, "B": set()}
VALIDATION_EVERY = 10
MOST_PEOPLE = 100_000

Part = Literal["A", "B"]
Split = Literal["train", "validation", "test"]


@dataclass(frozen=True)
class Labelled:
    path: Path
    count: float
    heads: Floats | None
    """N x 2 pixels, or None where only the count is known."""


def _labelled(path: Path, rows: list[Row]) -> Labelled:
    first = rows[0]
    if "x" in first.cells or "count" not in first.cells:
        marked = [row for row in rows if row.text("x") or row.text("y")]
        heads = np.array([[row.number("x"), row.number("y")] for row in marked]).reshape(-1, 2)
        return Labelled(path, len(heads), heads)
    count = first.number("count", whole=True)
    if not 0 <= count <= MOST_PEOPLE:
        raise first.error(f"count is {count:g}; it must be from 0 to {MOST_PEOPLE}")
    for row in rows[1:]:
        if row.number("count", whole=True) != count:
            raise row.error(f"{path.name} already has another count, on line {first.line}")
    return Labelled(path, count, None)


def read_labels(path: Path) -> list[Labelled]:
    """Columns `image,x,y` (a row without coordinates is an empty frame) or `image,count`."""
    by_image: dict[str, list[Row]] = {}
    for row in read_table(path, ("image", "x", "y"), ("image", "count")):
        if not row.text("image"):
            raise row.error("the image's name is missing")
        by_image.setdefault(os.path.normpath(row.text("image").replace("\\", "/")), []).append(row)
    if not by_image:
        raise CrowdlightError(f"{path}: the table has a header and no rows")
    for name, rows in by_image.items():
        if not os.path.isfile(path.parent / name):
            raise rows[0].error(f"no image {name[:200]!r}; paths are relative to this file")
    return [_labelled(path.parent / name, rows) for name, rows in by_image.items()]


def shanghaitech(data: Path, part: Part, split: Split) -> list[Labelled]:
    """Every tenth training image is kept apart as the validation split."""
    from scipy.io import loadmat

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
