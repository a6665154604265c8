"""Building a finished ONNX graph, such as a network, into the one being traced."""

from collections.abc import Sequence

import onnx_ir as ir
from onnx_ir.passes import common as passes
from onnxscript import optimizer

from imunet.compiler.tensors import SCOPE, Tensor

Shape = Sequence[int | str | None]


class Subgraph:
    """Calling it, with its inputs in order, copies its nodes into the graph being written."""

    def __init__(self, model: ir.Model) -> None:
        self._model = model

    def __call__(self, *inputs: Tensor) -> list[Tensor]:
        graph, host = self._model.graph.clone(), SCOPE.get().builder.graph
        for own, given in zip(graph.inputs, inputs, strict=True):
            own.replace_all_uses_with(given.value)
        nodes, outputs, weights = list(graph), list(graph.outputs), list(graph.initializers.values())
        graph.outputs.clear()
        graph.initializers.clear()
        graph.remove(nodes)
        for each in weights:
            each.name = f"weight_{len(host.initializers)}"
            host.register_initializer(each)
        host.extend(nodes)
        return [Tensor(each) for each in outputs]


def prune(model: ir.Model, inputs: Sequence[ir.Value], outputs: Sequence[ir.Value]) -> None:
    model.graph.outputs[:] = outputs
    passes.RemoveUnusedNodesPass()(model)
    model.graph.inputs[:] = inputs


def pin_transposes(graph: ir.Graph) -> None:
    """Keep ONNX Runtime from moving the transposes of a graph that is to be a branch, with a reshape to the same shape.

    It names the constants of a move within a branch like those outside, and its usability checker then fails.
    """
    for node in [each for each in graph if each.op_type == "Transpose"]:
        if not node.outputs[0].is_graph_output() and any(each.op_type != "Reshape" for each in node.successors()):
            same = ir.node("Constant", [], {"value_ints": [0] * len(node.attributes["perm"].as_ints())})
            pin = ir.node("Reshape", [None, *same.outputs])
            node.outputs[0].replace_all_uses_with(pin.outputs[0])
            pin.replace_input_with(0, node.outputs[0])
            graph.insert_after(node, [same, pin])


def specialised(model: ir.Model, shapes: Sequence[Shape]) -> ir.Model:
    """Where all sizes are known, the nodes that work them out go. They can be half of a network's."""
    for node in model.graph:
        for value in node.outputs:
            value.shape = None
    for value, shape in zip(model.graph.inputs, shapes, strict=True):
        value.shape = ir.Shape(shape)
    if None not in shapes[0]:
        optimizer.fold_constants(model, onnx_shape_inference=True, should_fold=_may_fold)
        passes.RemoveUnusedNodesPass()(model)
        passes.LiftConstantsToInitializersPass(lift_all_constants=True, size_limit=0)(model)
        passes.DeduplicateInitializersPass()(model)
    else:
        pin_transposes(model.graph)
    return model


def _may_fold(node: ir.Node) -> bool | None:
    """Eight-bit weights must stay eight-bit."""
    is_small = node.op_type == "DequantizeLinear" or any(
        each and each.dtype == ir.DataType.INT8 for each in node.inputs
    )
    return False if is_small else True if node.op_type == "ConstantOfShape" else None
