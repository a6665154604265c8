"""Putting a finder or a counting head into a classifier's file."""

import numpy as np
import onnx
from onnx import helper, numpy_helper

from imunet.console import log
from imunet.errors import ImunetError
from imunet.exporting.graphs import rename_tensors, serialise
from imunet.runtime.metadata import ModelInfo
from imunet.runtime.model import Model


def with_head(classifier: Model, head: Model) -> Model:
    """One graph with both. The head runs only when `set_signal` is not empty, so classifying pays nothing for it.

    A finder's state becomes the last `state_<n>`. It is declared empty, so a client that only passes states along
    need not know of it.
    """
    merged, branch = (onnx.load_from_string(each.content) for each in (classifier, head))
    state = f"state_{len(classifier.classifier.states)}"
    shared = {"set_signal": "set_signal", "set_state": state}
    outer = onnx.load_from_string(head.content).graph
    rename_tensors(outer, lambda name: {"set_state": state, "next_set_state": f"next_{state}"}.get(name, name))
    rename_tensors(branch.graph, lambda name: shared.get(name, f"h{name}"))
    del branch.graph.input[:]
    names = [each.name for each in outer.output]
    merged.graph.node.extend(
        [
            helper.make_node("Size", ["set_signal"], ["set_size"]),
            helper.make_node("Cast", ["set_size"], ["has_set"], to=onnx.TensorProto.BOOL),
            helper.make_node("If", ["has_set"], names, then_branch=branch.graph, else_branch=_idle(outer, state)),
        ]
    )
    merged.graph.input.extend(outer.input)
    merged.graph.output.extend(outer.output)
    return Model(serialise(merged, _joint_info(classifier, head)))


def _idle(head: onnx.GraphProto, state: str) -> onnx.GraphProto:
    """Gives no frames, and the state as it came."""
    nodes = []
    for each in head.output:
        if each.name == f"next_{state}":
            nodes.append(helper.make_node("Identity", [state], [f"no_{each.name}"]))
        else:
            nothing = np.zeros([axis.dim_value for axis in each.type.tensor_type.shape.dim], np.float32)
            nodes.append(helper.make_node("Constant", [], [f"no_{each.name}"], value=numpy_helper.from_array(nothing)))
    outputs = [helper.make_tensor_value_info(node.output[0], onnx.TensorProto.FLOAT, None) for node in nodes]
    return helper.make_graph(nodes, "idle", [], outputs)


def _joint_info(classifier: Model, head: Model) -> ModelInfo:
    info = classifier.classifier
    if head.has_finder and info.find_by == "labels":
        raise ImunetError(
            f"{head.source}: is a finder, but this model finds sets by its own labels. "
            "Train it with decoding.find_by=repetition, or give a counting head."
        )
    if not head.has_finder and info.find_by != "labels":
        log.info("%s only counts, so the model will find sets by its own labels.", head.source)
    changes = {"states": (*info.states, (1, 0))} if head.has_finder else {"find_by": "labels"}
    return classifier.info.model_copy(
        update={"classifier": info.model_copy(update=changes), "counter": head.info.counter}
    )
