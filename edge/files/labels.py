"""Labelled pictures: a CSV file of heads or counts, or a folder for each state."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.crowd.states import KNOWN_STATES, State
from edge.errors import CrowdlightError
from edge.files import pictures
from edge.files.folders import files_in
from edge.files.tables import Row, read_table

MOST_PEOPLE = 100_000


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


def _state_named(folder: Path) -> State | None:
    letters = re.sub("[^a-z]", "", folder.name.lower())
    return next((state for state in KNOWN_STATES if letters == state.replace("-", "")), None)


def read_classes(folders: Sequence[Path]) -> list[tuple[Path, State]]:
    """From the three folders, or the one that holds them. Their names count before their order."""
    for folder in folders:
        if not folder.is_dir():
            raise CrowdlightError(f"{folder}: no such folder")
    given = folders
    if len(folders) == 1:
        folders = [folder for folder in sorted(folders[0].iterdir()) if _state_named(folder)]
    named = [_state_named(folder) for folder in folders]
    states = named if any(named) else list(KNOWN_STATES)
    if len(folders) != len(KNOWN_STATES) or set(states) != set(KNOWN_STATES):
        raise CrowdlightError(
            f"{given[0]}: three folders are needed: normal, semi-crowded, crowded"
        )
    examples = []
    for folder, state in zip(folders, states, strict=True):
        if not (paths := files_in(folder, pictures.SUFFIXES)):
            raise CrowdlightError(f"{folder}: no pictures in this folder")
        examples += [(path, State(str(state))) for path in paths]
    return examples
