"""Eight-bit models."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper
from onnxruntime import quantization

from imunet.errors import ImunetError
from imunet.exporting.graphs import serialise
from imunet.recording import Array
from imunet.runtime.model import Model

LEAST_AGREEMENT = 0.9
SMALLEST_WEIGHT = 256


class _Calibration(quantization.CalibrationDataReader):
    def __init__(self, model: Model, windows: Array) -> None:
        state = {f"state_{index}": each for index, each in enumerate(model.fresh_state())}
        self._feeds = ({"signal": window[None], **state} for window in windows)

    def get_next(self) -> dict[str, Array] | None:
        return next(self._feeds, None)


def quantise(model: Model, windows: Array) -> Model:
    """Quantise a classifier statically, with ranges from real `[window, channel, time]` input.

    Dynamic quantisation can write convolutions that then fail to load. The first convolution keeps float input,
    because one 8-bit range cannot hold both a push-up and a jump.
    """
    graph = onnx.load_from_string(model.content)
    for number, node in enumerate(graph.graph.node):
        node.name = f"node_{number}"
    inner = [node.name for node in graph.graph.node if node.op_type == "Conv"][1:-1]
    if inner:
        with tempfile.TemporaryDirectory() as folder, _without_its_advice():
            quantization.quantize_static(
                graph,
                Path(folder, "int8.onnx"),
                _Calibration(model, windows),
                nodes_to_quantize=inner,
                per_channel=True,
                # On x86 without VNNI, full-range weights overflow the 16-bit sums.
                reduce_range=True,
                activation_type=quantization.QuantType.QUInt8,
            )
            graph = onnx.load(Path(folder, "int8.onnx"))
            del graph.graph.value_info[:]
    small = with_int8_weights(Model(serialise(graph, model.info)))
    before, after = (
        each.classify(windows, each.fresh_state(len(windows)))[0].argmax(axis=-1) for each in (model, small)
    )
    if (agreement := np.mean(before == after)) < LEAST_AGREEMENT:
        raise ImunetError(
            f"The int8 model labels only {agreement:.0%} of real frames as the float model does, so it was not "
            "written. Export without --int8."
        )
    return small


@contextmanager
def _without_its_advice() -> Iterator[None]:
    """The quantiser writes to the root logger, which would then give itself a handler if it had none."""
    root, handler, others = (
        logging.getLogger(),
        logging.NullHandler(),
        lambda record: "onnxruntime" not in record.pathname,
    )
    root.addHandler(handler)
    root.addFilter(others)
    try:
        yield
    finally:
        root.removeFilter(others)
        root.removeHandler(handler)


def with_int8_weights(model: Model) -> Model:
    """Store the float weights of convolutions and recurrent layers as int8. The runtime restores floats as it loads."""
    proto = onnx.load_from_string(model.content)
    if (info := model.info.classifier) is None:
        _shrink_weights(proto.graph, model.has_finder, model.has_finder)
    else:
        _shrink_weights(proto.graph, matrices=info.parameters is not None, grouped=False)
    for branch in [each.g for node in proto.graph.node if node.op_type == "If" for each in node.attribute]:
        _shrink_weights(branch, model.has_finder, model.has_finder)
    if info is not None and info.naming_head is not None:
        info = info.model_copy(update={"naming_head": info.naming_head.in_int8()})
    return Model(serialise(proto, model.info.model_copy(update={"weights": "int8", "classifier": info})), model.source)


def _shrink_weights(graph: onnx.GraphProto, matrices: bool, grouped: bool) -> None:
    """The matrices of a baseline or a counting head must stay exact, and so must the sums of fixed, grouped filters."""
    weights = {name for node in graph.node if node.op_type in ("LSTM", "GRU") for name in node.input[1:3]}
    weights |= {node.input[1] for node in graph.node if node.op_type in ("MatMul", "Gemm") and matrices}
    convolutions = [node for node in graph.node if node.op_type == "Conv"]
    weights |= {node.input[1] for node in convolutions if grouped or helper.get_node_attr_value(node, "group") == 1}
    for tensor in [each for each in graph.initializer if each.name in weights]:
        values, name = numpy_helper.to_array(tensor), tensor.name
        if values.size >= SMALLEST_WEIGHT:
            per_row = tuple(range(1 + (values.shape[0] <= 2), values.ndim))
            scale = np.abs(values).max(axis=per_row, keepdims=True) / 127
            # The live graph stores in two bytes what fits them exactly.
            scale = scale.clip(min=1e-7).astype(np.float16).astype(np.float32)
            steps = np.round(values / scale).clip(-127, 127).astype(np.int8)
            tensor.CopyFrom(numpy_helper.from_array(steps, f"{name}_int8"))
            graph.initializer.append(numpy_helper.from_array(scale, f"{name}_scale"))
            graph.node.insert(0, helper.make_node("Mul", [f"{name}_steps", f"{name}_scale"], [name]))
            graph.node.insert(
                0, helper.make_node("Cast", [f"{name}_int8"], [f"{name}_steps"], to=onnx.TensorProto.FLOAT)
            )
