"""Trains the counting network. A run that is stopped goes on from its checkpoint."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from edge.errors import CrowdlightError
from edge.files.saving import replacing
from edge.sensing.metadata import WORKING_SIZE
from edge.sensing.standardise import balanced, resized, working_size
from edge.training.crops import Pool, Scene, batch
from edge.training.network import STRIDE, Counter
from edge.training.pruning import inherit, pretrained_weights
from edge.training.slimming import slim, wide_counter
from edge.training.soap import Soap

BATCH = 10
WARM_UP_STEPS = 150
RELATIVE_RATE = 0.012
"""The step as a share of each layer's weights, which differ widely in size after pruning."""
TUNING_SHARE = 0.35
"""Of the rates, for a network that starts from one that already counts."""
BIAS_RATE = 3e-4
FROZEN_AFTER = 0.3
"""After this share of the run the first stage stays as it is, which makes steps quicker."""
DECAY_SLOPE = 1.5
"""The rate holds, and then falls over the last two thirds of the run."""
SAVE_EVERY = 250
VALIDATE_EVERY = 1000
INPUT_SIZE = WORKING_SIZE
LEAST_INPUT_SIZE = (320, 240)
_PIXELS = (math.prod(LEAST_INPUT_SIZE), math.prod(INPUT_SIZE))


def loss(density: Tensor, target: Tensor) -> Tensor:
    """Poisson loss on each cell, and absolute error on the counts of larger and larger blocks."""
    each = (density - target * torch.log(density + 1e-6)).sum((1, 2, 3))
    for block in (4, 8, density.shape[-1]):
        error = functional.avg_pool2d(density - target, block, divisor_override=1)
        each = each + 0.25 * error.abs().sum((1, 2, 3))
    # Dense crops would drown the sparse ones. Weighing by the true count would teach it to
    # count low, so weigh by its own.
    return (each * (density.detach().sum((1, 2, 3)) + 15).rsqrt()).mean()


def has_bfloat16() -> bool:
    """Where the processor lacks it, bfloat16 is emulated and far slower than float32."""
    return bool(torch.cpu._is_avx512_bf16_supported())


def _planes(array: np.ndarray) -> Tensor:
    return torch.from_numpy(array).contiguous(memory_format=torch.channels_last)


@torch.no_grad()
def _counts(network: Counter, scenes: Sequence[Scene]) -> np.ndarray:
    """The network's counts, and the true ones."""
    pairs = []
    for scene in scenes:
        picture = resized(scene.picture, working_size(scene.picture, _PIXELS, 2 * STRIDE))
        pairs.append((float(network(_planes(balanced(picture)[None])).sum()), len(scene.heads)))
    return np.array(pairs).T


def count_error(network: Counter, scenes: Sequence[Scene]) -> float:
    given, true = _counts(network, scenes)
    return float(np.abs(given - true).mean())


def _remove_bias(network: Counter, scenes: Sequence[Scene]) -> None:
    """It counts a few per cent low in pictures that it has not seen, the dangerous side."""
    given, true = _counts(network, scenes)
    network.scale *= float(np.clip(np.median(true / (given + 1e-6)), 0.9, 1.1))


def _optimiser(network: Counter) -> torch.optim.Optimizer:
    groups = []
    for weights in network.parameters():
        if weights.requires_grad:
            size = float(weights.detach().square().mean().sqrt())
            peak = RELATIVE_RATE * size if weights.dim() > 1 else BIAS_RATE
            groups.append({"params": [weights], "peak": peak})
    return Soap(groups)


def _resumed(checkpoint: Path) -> dict[str, Any] | None:
    if not checkpoint.exists():
        return None
    try:
        saved: dict[str, Any] = torch.load(checkpoint)
        Counter().load_state_dict(saved["average"])
    except Exception:  # torch has no one error for a file that is not its own
        raise CrowdlightError(f"{checkpoint}: not a checkpoint of this network") from None
    return saved


def train_counter(
    pools: Sequence[Pool],
    validation: Mapping[str, Sequence[Scene]],
    *,
    steps: int,
    seed: int,
    checkpoint: Path,
    report: Callable[[int, Mapping[str, float]], None],
    start: Path | None = None,
) -> Counter:
    """The running average of the weights. `report` gets each step, and any validation errors.

    It starts from the first release's model file `start`, or else from ImageNet's ResNet-18.
    """
    torch.manual_seed(seed)
    network = Counter()
    saved = _resumed(checkpoint)
    if saved is None:
        sample = torch.from_numpy(batch(np.random.default_rng(seed), pools, 96, STRIDE)[0])
        if start is None:
            inherit(network, pretrained_weights(), sample[::2])
        else:
            slim(network, wide_counter(start), sample)
    network.stem.requires_grad_(False)
    for weights in network.parameters():
        if weights.dim() == 4:
            weights.data = weights.data.contiguous(memory_format=torch.channels_last)
    average, optimiser = copy.deepcopy(network), _optimiser(network)
    if saved is not None:
        network.load_state_dict(saved["network"])
        average.load_state_dict(saved["average"])
        optimiser.load_state_dict(saved["optimiser"])
    for step in range(saved["step"] + 1 if saved else 1, steps + 1):
        share = min(step / WARM_UP_STEPS, 1.0, DECAY_SLOPE * (1 - step / steps) + 0.01)
        for group in optimiser.param_groups:
            group["lr"] = group["peak"] * share * (1 if start is None else TUNING_SHARE)
        network.blocks[:2].requires_grad_(start is None or step <= FROZEN_AFTER * steps)
        pictures, targets = batch(np.random.default_rng([seed, step]), pools, BATCH, STRIDE)
        optimiser.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
            density = network(_planes(pictures))
        torch.autograd.backward(loss(density, torch.from_numpy(targets)))
        torch.nn.utils.clip_grad_norm_(network.parameters(), 50.0)
        optimiser.step()
        for mean, now in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(now.data, max(0.003, 8 / (step + 8)))
        if step % SAVE_EVERY == 0 or step == steps:
            parts = {"network": network, "average": average}
            state = {name: part.state_dict() for name, part in parts.items()}
            with replacing(checkpoint) as draft:
                torch.save({**state, "optimiser": optimiser.state_dict(), "step": step}, draft)
        due = validation if step % VALIDATE_EVERY == 0 or step == steps else {}
        report(step, {name: count_error(average, scenes) for name, scenes in due.items()})
    _remove_bias(average, [scene for scenes in validation.values() for scene in scenes])
    return average
