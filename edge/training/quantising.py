"""Turns the counting network into 8-bit arithmetic, with onnxruntime's static quantisation."""

import copy
import logging
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import onnx
import torch
from onnx import helper, numpy_helper
from onnxruntime import quantization

from edge.arrays import Floats
from edge.training.export import onnx_model
from edge.training.gate import Gate, GatedCounter
from edge.training.network import Counter
from edge.training.rounding import round_weights


class _Samples:
    """Hands the calibration its pictures, one at a time."""

    def __init__(self, pictures: Floats) -> None:
        self._pictures = iter(pictures)

    def get_next(self) -> dict[str, Floats] | None:
        picture = next(self._pictures, None)
        return None if picture is None else {"picture": picture[None]}


@contextmanager
def _without_warnings() -> Iterator[None]:
    """onnxruntime advises, through the root logger, a step that this network does not need."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _fold_stem(graph: onnx.GraphProto) -> None:
    """The same sums over blocks of 2 x 2 pixels: 8-bit kernels are slow on three channels."""
    stem = next(node for node in graph.node if node.op_type == "Conv")
    stored = next(one for one in graph.initializer if one.name == stem.input[1])
    blocks = numpy_helper.to_array(stored).reshape(-1, 3, 3, 2, 3, 2).transpose(0, 3, 5, 1, 2, 4)
    stored.CopyFrom(numpy_helper.from_array(blocks.reshape(-1, 12, 3, 3), stored.name))
    fold = helper.make_node("SpaceToDepth", stem.input[:1], ["blocks"], "fold", blocksize=2)
    inputs = ["blocks", *stem.input[1:]]
    stem.CopyFrom(helper.make_node("Conv", inputs, stem.output, stem.name, pads=[1] * 4))
    graph.node.insert(0, fold)


def quantised(
    network: Counter, metadata: Mapping[str, Any], samples: Floats, gate: Gate | None = None
) -> bytes:
    """A model file. `samples` are balanced pictures, which guide rounding and set the ranges."""
    network = copy.deepcopy(network)
    round_weights(network, torch.from_numpy(samples))
    model = onnx_model(GatedCounter(network, gate) if gate else network, ["density"], metadata)
    _fold_stem(model.graph)
    names = [node.name for node in model.graph.node]
    last = next(index for index, name in enumerate(names) if name.endswith("/count/Conv"))
    # The count and the gate stay exact, but for the gate's taps on the 8-bit stages.
    exact = [name for name in names[last:] if "/taps" not in name]
    with tempfile.TemporaryDirectory() as folder, _without_warnings():
        path = Path(folder) / "int8.onnx"
        quantization.quantize_static(
            model,
            path,
            _Samples(samples),
            per_channel=True,
            # Weights of 7 bits, since x86 without VNNI overflows as it adds products of 8.
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            op_types_to_quantize=["Conv", "Add", "Relu", "MaxPool", "Resize"],
            nodes_to_exclude=exact,
        )
        return path.read_bytes()
