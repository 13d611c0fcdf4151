"""Writes labelled frames: JPEG files, and `heads.csv` with a row for every head."""

import csv
from collections.abc import Iterable
from pathlib import Path

import cv2

from edge.arrays import Floats, Image


def write_frames(folder: Path, frames: Iterable[tuple[str, Image, Floats]]) -> None:
    """A frame with nobody in it gets one row, with no coordinates."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "heads.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["image", "x", "y"])
        for name, picture, heads in frames:
            image = f"{name}.jpg"
            (folder / image).write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())
            rows = [[image, f"{x:.1f}", f"{y:.1f}"] for x, y in heads]
            table.writerows(rows or [[image, "", ""]])
