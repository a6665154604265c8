"""Putting a counting head into a classifier's file."""

import numpy as np
import onnx
from onnx import helper, numpy_helper

from imunet.exporting.graphs import rename_tensors, serialise
from imunet.runtime.model import Model


def with_counter(classifier: Model, counter: Model) -> Model:
    """One graph with both. The head runs only when `set_signal` is not empty, so classifying pays nothing for it."""
    merged = onnx.load_from_string(classifier.content)
    original = onnx.load_from_string(counter.content).graph
    head = onnx.load_from_string(counter.content).graph
    rename_tensors(head, lambda name: name if name == "set_signal" else f"head_{name}")
    del head.input[:]
    nothing = numpy_helper.from_array(np.zeros(0, np.float32))
    idle_outputs = [
        helper.make_tensor_value_info(f"no_{each.name}", onnx.TensorProto.FLOAT, [None]) for each in original.output
    ]
    idle = helper.make_graph(
        [helper.make_node("Constant", [], [each.name], value=nothing) for each in idle_outputs],
        "idle",
        [],
        idle_outputs,
    )
    names = [each.name for each in original.output]
    merged.graph.node.extend(
        [
            helper.make_node("Size", ["set_signal"], ["set_size"]),
            helper.make_node("Cast", ["set_size"], ["has_set"], to=onnx.TensorProto.BOOL),
            helper.make_node("If", ["has_set"], names, then_branch=head, else_branch=idle),
        ]
    )
    merged.graph.input.extend(original.input)
    merged.graph.output.extend(original.output)
    return Model(serialise(merged, classifier.info.model_copy(update={"counter": counter.info.counter})))
