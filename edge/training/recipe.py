"""How the shipped model is made: which pictures, how often, and what its file says."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch

from edge.errors import CrowdlightError
from edge.files.labels import Labelled, read_labels
from edge.files.pictures import read_picture
from edge.files.saving import save
from edge.training import counter
from edge.training.clutter import clutter_in
from edge.training.crops import Pool, Scene, batch
from edge.training.gate import examples, fitted_gate
from edge.training.grounds import empty_floor, ground_photos
from edge.training.network import STRIDE
from edge.training.overhead import TABLE, overhead_stills
from edge.training.quantising import quantised
from edge.training.shanghaitech import PARTS, shanghaitech

CALIBRATION_CROPS = 120
MOST_GATE_CROPS = 12_000
"""They take 2 GB. A short run takes two for each of its steps."""
METADATA = {
    "kind": "density",
    "normalisation": "balance",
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


def _pools(data: Path, frames: Sequence[Path], rng: np.random.Generator) -> list[Pool]:
    crowds, streets = (_scenes(shanghaitech(data, part, "train")) for part in PARTS)
    clutter = [one for s in streets + crowds for one in clutter_in(rng, s.picture, s.heads)]
    pools = [Pool(streets, 0.54, (0.55, 1.1), clutter), Pool(crowds, 0.16, (0.6, 1.2), clutter)]
    if more := [scene for table in frames for scene in _scenes(read_labels(table))]:
        pools.append(Pool(more, 0.2, (0.75, 1.3), clutter))
    if (data / "grounds").is_dir():
        grounds = [read_picture(one) for one in ground_photos(data / "grounds")]
        clutter += [empty_floor(rng, grounds, 200) for _ in range(len(clutter) // 3)]
        bare = [Scene.of(one, np.empty((0, 2))) for one in grounds]
        pools.append(Pool(bare, 0.07, (1.0, 1.0), tiled=True))
    if (data / TABLE).is_file():
        pools.append(
            Pool([Scene.of(*one) for one in overhead_stills(rng, data)], 0.03, (0.55, 1.1))
        )
    return pools


@contextmanager
def _without_subnormals() -> Iterator[None]:
    """They slow training down. The setting holds for all that the thread does afterwards."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@_without_subnormals()
def train_density_model(
    data: Path,
    frames: Sequence[Path],
    out: Path,
    *,
    steps: int,
    seed: int,
    checkpoint: Path,
    report: Callable[[int, Mapping[str, float]], None],
    start: Path | None = None,
) -> None:
    """`frames` are tables of head points, such as the simulator writes."""
    pools = _pools(data, frames, np.random.default_rng(seed))
    validation = {f"Part {part}": _scenes(shanghaitech(data, part, "validation")) for part in PARTS}
    network = counter.train_counter(
        pools, validation, steps=steps, seed=seed, checkpoint=checkpoint, report=report, start=start
    )
    gate = None
    if any(pool.tiled for pool in pools):
        gate = fitted_gate(examples(network, pools, min(2 * steps, MOST_GATE_CROPS), seed), seed)
    samples = batch(np.random.default_rng(seed), pools, CALIBRATION_CROPS, STRIDE)[0]
    save(out, quantised(network, METADATA, samples, gate))
