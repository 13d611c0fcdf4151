"""The counting network: three stages of a narrowed ResNet-18 and a small head."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

STRIDE = 8
STEM = 32
STEM_KERNEL = 6
"""Even, so that the 8-bit model can run it as a 3 x 3 kernel over blocks of 2 x 2 pixels."""
STAGES = ((32, 32), (96, 64), (192, 96))
"""Channels on each stage's residual path, and inside its blocks."""
FEATURES = 32
OUTPUT_SCALE = 0.1
"""People per cell for each unit of the last layer, which keeps its weights near the others'."""


class Block(nn.Module):
    """A residual block. The `first` of a stage has a layer on its shortcut at any width."""

    def __init__(
        self, inputs: int, inner: int, outputs: int, stride: int, *, first: bool = False
    ) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(inputs, inner, 3, stride, 1)
        self.conv2 = nn.Conv2d(inner, outputs, 3, 1, 1)
        plain = inputs == outputs and not first
        self.shortcut = nn.Identity() if plain else nn.Conv2d(inputs, outputs, 1, stride)

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu_(self.conv2(torch.relu_(self.conv1(x))) + self.shortcut(x))


class Counter(nn.Module):
    """Maps a balanced picture to people per 8 x 8 cell.

    There is no batch normalisation: batch statistics would differ between photos and rendered
    frames, and on a CPU the layer costs as much as the convolutions do.
    """

    def __init__(
        self, stages: Sequence[tuple[int, int]] = STAGES, stem_kernel: int = STEM_KERNEL
    ) -> None:
        super().__init__()
        self.scale = OUTPUT_SCALE
        self.stem = nn.Conv2d(3, STEM, stem_kernel, 2, (stem_kernel - 1) // 2)
        blocks, inputs = [], STEM
        for stage, (outputs, inner) in enumerate(stages):
            blocks += [Block(inputs, inner, outputs, 2 if stage else 1, first=True)]
            blocks += [Block(outputs, inner, outputs, 1)]
            inputs = outputs
        self.blocks = nn.ModuleList(blocks)
        self.narrow = nn.Conv2d(stages[2][0], 64, 1)
        self.context = nn.Conv2d(64, 64, 3, padding=2, dilation=2)
        self.detail = nn.Conv2d(stages[1][0], 64, 1)
        self.mix = nn.Conv2d(64, 64, 3, padding=1)
        self.features = nn.Conv2d(64, FEATURES, 3, padding=1)
        self.count = nn.Conv2d(FEATURES, 1, 1)
        for layer in (self.narrow, self.context, self.detail, self.mix, self.features):
            nn.init.kaiming_normal_(layer.weight, a=1.0)
        assert self.count.bias is not None
        nn.init.constant_(self.count.bias, -2.0)

    def enter(self, picture: Tensor) -> Tensor:
        return functional.max_pool2d(torch.relu_(self.stem(picture)), 3, 2, 1)

    def forward(self, picture: Tensor) -> Tensor:
        return self.with_stages(picture)[0]

    def with_stages(self, picture: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The density map, and the output of each stage and of the head."""
        x, outputs = self.enter(picture), []
        for block in self.blocks:
            x = block(x)
            outputs.append(x)
        coarse = torch.relu_(self.narrow(x))
        coarse = functional.interpolate(coarse + self.context(coarse), scale_factor=2.0)
        x = torch.relu_(self.mix(torch.relu_(self.detail(outputs[3]) + coarse)))
        features = torch.relu_(self.features(x))
        density = functional.softplus(self.count(features).float()) * self.scale
        return density, [*outputs[1::2], features]
