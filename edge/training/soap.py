"""SOAP (Vyas et al., 2024): Adam along the principal axes of each layer's gradients.

Without normalisation layers the channels are strongly correlated, and plain Adam crawls. The
kernel's two sides count as one axis here, which keeps a step at a third of pytorch-optimizer's.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.95, 0.99
NEW_AXES_EVERY = 25


def _cube(weights: Tensor) -> Tensor:
    """Outputs x kernel x inputs. Of a bias or channels-last weights, a view."""
    if weights.dim() == 1:
        return weights.view(-1, 1, 1)
    return weights.permute(0, 2, 3, 1).flatten(1, 2)


def _turned(cube: Tensor, axes: Sequence[Tensor]) -> Tensor:
    return axes[1].T @ (axes[0].T @ cube.flatten(1)).view(cube.shape) @ axes[2]


def _follow_axes(state: dict[str, Any], gradient: Tensor) -> None:
    for side, spread in enumerate(state["spreads"]):
        rows = gradient.flatten(0, 1).T if side == 2 else gradient.movedim(side, 0).flatten(1)
        spread.addmm_(rows, rows.T, beta=MEMORY, alpha=1 - MEMORY)
    if state["steps"] % NEW_AXES_EVERY == 0 or state["steps"] in (1, 3, 10):
        axes = [torch.linalg.eigh(spread.double())[1].float() for spread in state["spreads"]]
        turn = [old.T @ new for old, new in zip(state["axes"], axes, strict=True)]
        state["mean"] = _turned(state["mean"], turn)
        state["square"] = _turned(state["square"], [one.square() for one in turn])
        state["axes"] = axes


class Soap(torch.optim.Optimizer):
    """For biases, and for convolutions whose weights are stored channels last."""

    def __init__(self, groups: list[dict[str, Any]]) -> None:
        super().__init__(groups, {"lr": 0.0})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    _cube(weights).sub_(self._direction(weights), alpha=group["lr"])

    def _direction(self, weights: Tensor) -> Tensor:
        assert weights.grad is not None
        gradient, state = _cube(weights.grad).contiguous(), self.state[weights]
        if not state:
            state.update(steps=0, mean=0 * gradient, square=0 * gradient)
            state["axes"] = [torch.eye(side) for side in gradient.shape]
            state["spreads"] = [0 * one for one in state["axes"]]
        steps = state["steps"] = state["steps"] + 1
        if weights.dim() > 1:
            _follow_axes(state, gradient)
        gradient = _turned(gradient, state["axes"])
        mean = state["mean"].lerp_(gradient, 1 - MOMENTUM) / (1 - MOMENTUM**steps)
        square = state["square"].lerp_(gradient.square(), 1 - MEMORY) / (1 - MEMORY**steps)
        return _turned(mean.div_(square.sqrt_().add_(1e-9)), [one.T for one in state["axes"]])
