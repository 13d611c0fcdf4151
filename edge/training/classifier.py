"""The Jamarat paper's three-class network, and its training."""

import copy
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import nn
from torch.nn import functional

from edge.arrays import Floats, Image
from edge.crowd.states import KNOWN_STATES, State
from edge.files.pictures import read_picture
from edge.sensing.standardise import resized, standardised
from edge.training.export import export

SIZE = (160, 120)
BATCH = 16
VALIDATION_EVERY = 5
MOST_ZOOM = 1.15
"""A tighter crop would leave out enough people to change the class."""


def paper_network() -> nn.Sequential:
    layers: list[nn.Module] = []
    for inputs, filters in ((3, 32), (32, 64), (64, 128)):
        layers += [nn.Conv2d(inputs, filters, 3, padding=1), nn.MaxPool2d(2), nn.ReLU()]
    cells = (SIZE[0] // 8) * (SIZE[1] // 8)
    layers += [nn.Flatten(), nn.Linear(128 * cells, 128), nn.ReLU(), nn.Dropout(0.2)]
    return nn.Sequential(*layers, nn.Linear(128, len(KNOWN_STATES)))


def _varied(rng: np.random.Generator, picture: Image) -> Floats:
    """Flipped, cropped and scaled."""
    size = np.array(picture.shape[1::-1])
    window = (size / rng.uniform(1, MOST_ZOOM, 2)).astype(int)
    left, top = rng.integers(0, size - window + 1)
    crop = resized(picture[top : top + window[1], left : left + window[0]], SIZE)
    return standardised(cv2.flip(crop, 1) if rng.random() < 0.5 else crop)


def _split(classes: Floats) -> tuple[Floats, Floats]:
    """Every fifth picture of each class is kept apart to choose the best epoch."""
    rows = [np.flatnonzero(classes == number) for number in range(len(KNOWN_STATES))]
    apart = np.concatenate([own[VALIDATION_EVERY - 1 :: VALIDATION_EVERY] for own in rows])
    learnt = np.setdiff1d(np.arange(len(classes)), apart)
    return learnt, apart if len(apart) else learnt


def train_classifier(
    examples: Sequence[tuple[Path, State]],
    out: Path,
    *,
    epochs: int,
    seed: int,
    report: Callable[[int, float], None],
) -> None:
    """`report` gets each epoch and the share of validation pictures that it has right."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    pictures = [resized(read_picture(path), (2 * SIZE[0], 2 * SIZE[1])) for path, _ in examples]
    classes = np.array([KNOWN_STATES.index(state) for _, state in examples])
    learnt, apart = _split(classes)
    # Crowded pictures are the rarest and matter most, so each class is drawn equally often.
    chances = 1 / np.bincount(classes[learnt])[classes[learnt]] / len(KNOWN_STATES)
    network, steps = paper_network(), max(4, math.ceil(len(learnt) / BATCH))
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-4, total_steps=epochs * steps)
    best, best_right = network, -1.0
    for epoch in range(1, epochs + 1):
        network.train()
        for chosen in rng.choice(learnt, (steps, BATCH), p=chances):
            planes = torch.from_numpy(np.stack([_varied(rng, pictures[row]) for row in chosen]))
            scores = network(planes.contiguous(memory_format=torch.channels_last))
            optimiser.zero_grad()
            torch.autograd.backward(functional.cross_entropy(scores, torch.tensor(classes[chosen])))
            optimiser.step()
            schedule.step()
        network.eval()
        with torch.no_grad():
            plain = (torch.from_numpy(standardised(resized(pictures[row], SIZE))) for row in apart)
            right = float(
                np.mean([int(network(one[None]).argmax()) for one in plain] == classes[apart])
            )
        if right >= best_right:
            best, best_right = copy.deepcopy(network), right
        report(epoch, right)
    metadata = {"kind": "classes", "normalisation": "standardise", "input_size": SIZE}
    final = nn.Sequential(best, nn.Softmax(dim=1))
    export(final, out, ["probabilities"], {**metadata, "classes": KNOWN_STATES})
