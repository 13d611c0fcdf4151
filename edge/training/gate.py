"""A small second head that closes the density map over bare ground.

The counting loss only thins the ghosts on a patterned floor, and over a whole picture they still
add up to a crowd. Whether anyone is near is an easier question than how many, and its answer can
be exactly nought.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from edge.training.crops import Pool, batch
from edge.training.network import FEATURES, STAGES, STRIDE, Counter

CHANNELS = (*(outputs for outputs, _ in STAGES), FEATURES)
STEPS_BETWEEN = (4, 2, 1, 2)
"""At which each of the counter's stages is sampled, to give cells of 16 pixels."""
WIDTH, HIDDEN = 64, 32
AROUND_CELLS = 15
SHUT, OPEN = 1.0, 3.0
"""Scores, between which the gate opens evenly. On the validation images it takes off 0.3 %."""
GROUND_SHARE = 0.45
MISS_WEIGHT = 3.0
"""A person taken for ground costs this many ghosts."""
BATCH, PASSES = 48, 8


class Gate(nn.Module):
    """Scores each cell of 16 pixels by how sure it is that someone is there."""

    def __init__(self) -> None:
        super().__init__()
        self.taps = nn.ModuleList(nn.Conv2d(channels, WIDTH, 1) for channels in CHANNELS)
        self.here = nn.Conv2d(WIDTH, HIDDEN, 1)
        self.around = nn.Conv2d(WIDTH, HIDDEN, 1)
        self.score = nn.Conv2d(HIDDEN, 1, 1)

    def forward(self, stages: Sequence[Tensor]) -> Tensor:
        first, *others = (tap(stage) for tap, stage in zip(self.taps, stages, strict=True))
        x = torch.relu_(sum(others, first))
        around = self.around(x)
        for window in ((1, AROUND_CELLS), (AROUND_CELLS, 1)):
            margin = (window[0] // 2, window[1] // 2)
            around = functional.avg_pool2d(around, window, 1, margin, count_include_pad=False)
        score: Tensor = self.score(torch.relu_(self.here(x) + around))
        return score


class GatedCounter(nn.Module):
    """The counter's density map, with nobody where the gate is shut."""

    def __init__(self, counter: Counter, gate: Gate) -> None:
        super().__init__()
        self.counter, self.gate = counter, gate

    def forward(self, picture: Tensor) -> Tensor:
        density, stages = self.counter.with_stages(picture)
        opening = ((self.gate(stages) - SHUT) / (OPEN - SHUT)).clamp(0, 1)
        return density * functional.interpolate(opening, scale_factor=2.0)


@dataclass(frozen=True)
class Examples:
    """What the counter gave for some crops, and the people in them, in cells of 16 pixels."""

    stages: list[Tensor]
    counted: Tensor
    people: Tensor


@torch.no_grad()
def examples(counter: Counter, pools: Sequence[Pool], crops: int, seed: int) -> Examples:
    """Bare ground is drawn more often than in the counter's own training."""
    others = sum(pool.weight for pool in pools if not pool.tiled)
    weight = others * GROUND_SHARE / (1 - GROUND_SHARE)
    pools = [replace(pool, weight=weight) if pool.tiled else pool for pool in pools]
    rng, rows = np.random.default_rng([seed, 0]), []
    for _ in range(max(1, crops // 16)):
        pictures, targets = map(torch.from_numpy, batch(rng, pools, 16, STRIDE))
        density, stages = counter.with_stages(pictures.to(memory_format=torch.channels_last))
        sampled = [s[..., ::n, ::n].half() for s, n in zip(stages, STEPS_BETWEEN, strict=True)]
        sums = [functional.avg_pool2d(one, 2, divisor_override=1) for one in (density, targets)]
        rows.append([*sampled, *sums])
    *stages, counted, people = (torch.cat(column) for column in zip(*rows, strict=True))
    return Examples(stages, counted, people)


def _loss(score: Tensor, counted: Tensor, people: Tensor) -> Tensor:
    """Each cell weighs by what the counter puts there. Only crops with nobody in them may shut."""
    near = functional.max_pool2d(people, 3, 1, 1) > 0.02
    empty = people.sum((1, 2, 3), keepdim=True) == 0
    weight = (counted + 1e-3).sqrt()
    misses, ghosts = functional.softplus(-score) * near, functional.softplus(score) * empty
    return (weight * (MISS_WEIGHT * misses + ghosts)).mean()


def fitted_gate(seen: Examples, seed: int) -> Gate:
    torch.manual_seed(seed)
    gate, steps = Gate(), max(10, PASSES * len(seen.people) // BATCH)
    samples = [stage[:500].float() for stage in seen.stages]
    means = [one.mean((0, 2, 3), keepdim=True) for one in samples]
    spreads = [one.std((0, 2, 3), keepdim=True) + 0.1 * one.std() + 1e-6 for one in samples]
    optimiser = torch.optim.AdamW(gate.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps)
    for _ in range(steps):
        picks = torch.randint(len(seen.people), (BATCH,))
        scaled = zip(seen.stages, means, spreads, strict=True)
        score = gate([(stage[picks] - mean) / spread for stage, mean, spread in scaled])
        optimiser.zero_grad()
        torch.autograd.backward(_loss(score, seen.counted[picks], seen.people[picks]))
        optimiser.step()
        schedule.step()
    # From here on it takes the stages as they are: unscaled, and not yet sampled.
    for tap, mean, spread, step in zip(gate.taps, means, spreads, STEPS_BETWEEN, strict=True):
        assert isinstance(tap, nn.Conv2d) and tap.bias is not None
        tap.weight.data /= spread
        tap.bias.data -= (tap.weight.data * mean).sum((1, 2, 3))
        tap.stride = (step, step)
    return gate
