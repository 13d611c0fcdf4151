"""How the shipped model is made: which pictures, how often, and what its file says."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from edge.errors import CrowdlightError
from edge.files.labels import Labelled, read_labels
from edge.files.pictures import read_picture
from edge.training import counter
from edge.training.clutter import clutter_in
from edge.training.crops import Pool, Scene
from edge.training.export import export
from edge.training.network import STRIDE
from edge.training.shanghaitech import PARTS, shanghaitech

METADATA = {
    "kind": "density",
    "normalisation": "standardise",
    "input_size": counter.INPUT_SIZE,
    "least_input_size": counter.LEAST_INPUT_SIZE,
    "input_multiple": 2 * STRIDE,
}


def _scenes(pictures: Sequence[Labelled]) -> list[Scene]:
    scenes = []
    for labelled in pictures:
        if labelled.heads is None:
            raise CrowdlightError(f"{labelled.path}: training needs head points, not just a count")
        scenes.append(Scene.of(read_picture(labelled.path), labelled.heads))
    return scenes


def train_density_model(
    data: Path,
    frames: Sequence[Path],
    out: Path,
    *,
    steps: int,
    seed: int,
    checkpoint: Path,
    report: Callable[[int, Mapping[str, float]], None],
) -> None:
    """`frames` are tables of head points, such as the simulator writes."""
    crowds, streets = (_scenes(shanghaitech(data, part, "train")) for part in PARTS)
    rng = np.random.default_rng(seed)
    clutter = [one for s in streets + crowds for one in clutter_in(rng, s.picture, s.heads)]
    pools = [Pool(streets, 0.54, (0.55, 1.1), clutter), Pool(crowds, 0.21, (0.6, 1.2), clutter)]
    if more := [scene for table in frames for scene in _scenes(read_labels(table))]:
        pools.append(Pool(more, 0.25, (0.75, 1.3), clutter))
    validation = {f"Part {part}": _scenes(shanghaitech(data, part, "validation")) for part in PARTS}
    network = counter.train_counter(
        pools, validation, steps=steps, seed=seed, checkpoint=checkpoint, report=report
    )
    export(network, out, ["density"], METADATA)
