"""From a traced graph to a file. Names, shapes and default attributes would add a fifth to an int8 model."""

from collections.abc import Iterator, Mapping
from itertools import chain, count, product
from string import ascii_letters, digits

import numpy as np
import onnx
import onnx_ir as ir
from onnx_ir.passes import common as passes

from imunet.compiler.tensors import DOUBLE, FLOAT, INT32, OPSET, Tensor
from imunet.version import __version__

IR_VERSION = 8
ML_OPSET = 3
LETTERS = ascii_letters + digits
CAST_BYTES = 32
# What a convolution or a pooling takes for each axis, unless it is told otherwise.
USUAL_PER_AXIS = {"dilations": 1, "strides": 1, "pads": 0}
UNTYPED = {"SVMClassifier", "Normalizer", "Scaler"}

# Each output, and its shape.
Outputs = Mapping[str, tuple[Tensor, list]]


def as_model(graph: ir.Graph, outputs: Outputs, prefix: str = "") -> onnx.ModelProto:
    """The inner tensors get short names that start with `prefix`."""
    graph.outputs.extend(tensor.value for tensor, _ in outputs.values())
    model = ir.Model(graph, ir_version=IR_VERSION, producer_name="imunet", producer_version=__version__)
    passes.RemoveUnusedNodesPass()(model)
    passes.DeduplicateInitializersPass()(model)
    names = (prefix + "".join(each) for length in count(2) for each in product(LETTERS, repeat=length))
    for each in model.graphs():
        _narrow_constants(each)
        # No other graph sees the names of an innermost one, so all of those can have the shortest.
        is_innermost = each is not graph and not any(each.subgraphs())
        _rename(each, chain(LETTERS * is_innermost, names), keeps_inputs=each is graph)
    for node in graph.all_nodes():
        graph.opset_imports.setdefault(node.domain, ML_OPSET)
    for name, (tensor, shape) in outputs.items():
        tensor.value.name, tensor.value.shape = name, ir.Shape(shape)
    proto = ir.to_proto(model)
    _slim(proto.graph)
    return proto


def declare_untyped(graph: onnx.GraphProto) -> None:
    """State the types that ONNX cannot infer. Without them, ONNX Runtime's usability checker fails."""
    declared = {each.name for each in (*graph.value_info, *graph.output)}
    for name in (node.output[-1] for node in graph.node if node.op_type in UNTYPED and node.output[-1] not in declared):
        graph.value_info.append(onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None))


def _narrow_constants(graph: ir.Graph) -> None:
    """An array that fits a smaller type exactly is stored in that. The runtime widens it as it loads."""
    for value in list(graph.initializers.values()):
        assert value.const_value is not None
        array, users = value.const_value.numpy(), value.consumers()
        if array.dtype not in (FLOAT, DOUBLE, INT32) or not users or any("Linear" in each.op_type for each in users):
            continue
        with np.errstate(all="ignore"):
            exact = [each for each in (array.astype(np.int8), array.astype(np.float16)) if np.array_equal(each, array)]
        if exact and exact[0].nbytes + CAST_BYTES < array.nbytes:
            cast = ir.node("Cast", [None], {"to": int(value.const_value.dtype)})
            value.replace_all_uses_with(cast.outputs[0])
            cast.replace_input_with(0, value)
            value.const_value = narrow = ir.tensor(exact[0])
            value.type = ir.TensorType(narrow.dtype)
            graph.insert_before(graph[0], cast)


def _rename(graph: ir.Graph, names: Iterator[str], keeps_inputs: bool) -> None:
    used = {value for node in graph.all_nodes() for value in node.inputs}
    weights = [value for value in graph.initializers.values() if value in used]
    graph.initializers.clear()
    values = [*weights, *(() if keeps_inputs else graph.inputs), *(each for node in graph for each in node.outputs)]
    for value in sorted(values, key=lambda each: -len(each.uses())):
        value.name = next(names)
    graph.initializers.update({str(value.name): value for value in weights})
    for node in graph:
        # ONNX Runtime 1.19 to 1.21 fuse these, and fail on unnamed ones.
        node.name = node.outputs[0].name if node.op_type in ("Gather", "Slice") else None


def _slim(graph: onnx.GraphProto) -> None:
    del graph.value_info[:]
    declare_untyped(graph)
    for each in (*graph.input, *graph.output, *graph.initializer, *graph.node):
        each.ClearField("metadata_props")
    for tensor in [each for each in graph.initializer if each.data_type in (each.INT32, each.INT64) and each.raw_data]:
        # As a list, a small integer takes one byte. A negative one takes ten, which would swell the int32 biases.
        values = onnx.numpy_helper.to_array(tensor)
        if tensor.data_type == tensor.INT64 or values.min() >= 0:
            getattr(tensor, f"{values.dtype}_data").extend(values.flat)
            tensor.ClearField("raw_data")
    for node in graph.node:
        for attribute in list(node.attribute):
            if attribute.HasField("g"):
                _slim(attribute.g)
                for value in (*attribute.g.input[2:], *attribute.g.output):
                    value.ClearField("type")
            elif not node.domain and _is_default(node.op_type, attribute):
                node.attribute.remove(attribute)


def _is_default(operator: str, attribute: onnx.AttributeProto) -> bool:
    if attribute.name in USUAL_PER_AXIS:
        return set(attribute.ints) == {USUAL_PER_AXIS[attribute.name]}
    if (operator, attribute.name) == ("Conv", "kernel_shape"):
        return True
    usual = onnx.defs.get_schema(operator, OPSET).attributes[attribute.name].default_value
    return usual.type == attribute.type == attribute.INT and usual.i == attribute.i
