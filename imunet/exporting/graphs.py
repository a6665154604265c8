"""Tracing a torch module into an ONNX graph, and labelling the graph."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from imunet.compiler.saving import declare_untyped
from imunet.errors import ImunetError
from imunet.recording import Array
from imunet.runtime.metadata import METADATA_KEY, ModelInfo
from imunet.version import __version__

# Phone runtimes trail Python's, so these stay put when torch and onnx move on.
OPSET = 17
IR_VERSION = 8
TOLERANCE = 2e-3

# Each tensor's name, and the names of its axes that may have any size.
Tensors = Mapping[str, Mapping[int, str]]


class ParityError(ImunetError):
    """A graph does not give the answers of what it was made from."""


def trace(module: nn.Module, example: Sequence[Tensor], inputs: Tensors, outputs: Tensors) -> onnx.ModelProto:
    buffer = io.BytesIO()
    with _plain_and_quiet():
        torch.onnx.export(
            module.eval(),
            tuple(example),
            buffer,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes={name: dict(axes) for name, axes in {**inputs, **outputs}.items()},
            opset_version=OPSET,
            # The newer exporter fixes an LSTM's output length to the example's, and takes 100 times as long.
            dynamo=False,
        )
    return onnx.load_from_string(buffer.getvalue())


@contextmanager
def _plain_and_quiet() -> Iterator[None]:
    # A failing export would print its whole graph.
    getattr(torch._C, "_jit_set_onnx_log_enabled", bool)(False)
    # Attention's fused kernels have no ONNX form.
    was_fused = torch.backends.mha.get_fastpath_enabled()
    torch.backends.mha.set_fastpath_enabled(False)
    try:
        with warnings.catch_warnings(), torch.no_grad():
            # The warnings are about sizes being baked in, which the parity check tests for directly.
            warnings.simplefilter("ignore")
            yield
    finally:
        torch.backends.mha.set_fastpath_enabled(was_fused)


def declare_residual_shapes(graph: onnx.GraphProto, width: int) -> None:
    """State that both sides of each residual sum have one shape.

    Otherwise ONNX Runtime puts three reshapes around each, which is a fifth of the time for a short chunk.
    """
    activations = {node.output[0] for node in graph.node if node.op_type == "Relu"}
    sums = [node for node in graph.node if node.op_type == "Add" and node.input[1] in activations]
    for name in dict.fromkeys(name for node in sums for name in (*node.input, *node.output)):
        shape: list[str | int] = ["batch", width, 1, "frame"]
        graph.value_info.append(onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape))


def serialise(model: onnx.ModelProto, info: ModelInfo) -> bytes:
    """The finished file: slimmed, checked, and with its metadata."""
    _pool_constants(model.graph)
    declare_untyped(model.graph)
    # A traced graph's names can outweigh a small model's weights, so the inner tensors are numbered.
    names = {each.name: each.name for each in (*model.graph.input, *model.graph.output)}
    rename_tensors(model.graph, lambda name: names.setdefault(name, f"t{len(names)}"))
    model.ir_version, model.producer_name, model.producer_version = IR_VERSION, "imunet", __version__
    onnx.helper.set_model_props(model, {METADATA_KEY: info.to_json()})
    onnx.checker.check_model(model)
    return model.SerializeToString()


def _pool_constants(graph: onnx.GraphProto) -> None:
    """Store each distinct constant once. Tracing writes a node for every 0, 1 and -1."""
    first: dict[bytes, str] = {}
    twins, kept = {}, []
    for node in graph.node:
        if node.op_type != "Constant" or node.attribute[0].name != "value":
            kept.append(node)
            continue
        value = node.attribute[0].t
        value.ClearField("name")
        twins[node.output[0]] = first.setdefault(value.SerializeToString(), node.output[0])
        if twins[node.output[0]] == node.output[0]:
            value.name = node.output[0]
            graph.initializer.append(value)
    del graph.node[:]
    graph.node.extend(kept)
    rename_tensors(graph, lambda name: twins.get(name, name))


def rename_tensors(graph: onnx.GraphProto, new_name: Callable[[str], str]) -> None:
    """Rename every tensor, also in the graphs within nodes, and drop the nodes' own names."""
    for each in (*graph.input, *graph.initializer, *graph.value_info, *graph.output):
        each.name = new_name(each.name)
    for node in graph.node:
        node.ClearField("name")
        node.ClearField("doc_string")
        node.input[:] = [name and new_name(name) for name in node.input]
        node.output[:] = [name and new_name(name) for name in node.output]
        if node.op_type in ("Gather", "Slice"):  # ONNX Runtime 1.19 to 1.21 fuse these, and fail on unnamed ones
            node.name = node.output[0]
        for attribute in node.attribute:
            if attribute.type == onnx.AttributeProto.GRAPH:
                rename_tensors(attribute.g, new_name)


def require_parity(got: Array, expected: Array) -> None:
    error = np.abs(got - expected).max() if got.shape == expected.shape else np.inf
    if not error <= TOLERANCE:
        raise ParityError(
            f"The exported graph differs from the trained model by {error:.2g}, so it was not written. "
            "The checkpoint is intact: export it with the torch version in constraints.txt."
        )


def count_parameters(network: nn.Module) -> int:
    return sum(each.numel() for each in network.parameters())
