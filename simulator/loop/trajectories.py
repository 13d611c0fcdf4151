"""Writes `trajectories.txt` as PedPy loads it."""

from typing import TextIO

from simulator.camera.figures import HEAD_SHARE
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World

HEAD_M = round(1.71 * HEAD_SHARE, 2)


def write_header(file: TextIO) -> None:
    file.write(f"# framerate: {1 / STRIDE_S:g}\n# id frame x/m y/m z/m\n")


def write_frame(file: TextIO, world: World) -> None:
    rows, people = world.walkers()
    places = sorted(zip(rows.tolist(), people["x"].tolist(), people["y"].tolist(), strict=True))
    file.writelines(f"{row + 1} {world.stride} {x:.4f} {y:.4f} {HEAD_M}\n" for row, x, y in places)
