"""Putting a counter into a classifier's file, and taking it out again."""

import numpy as np
import onnx
import onnx_ir as ir
from onnx import helper, numpy_helper

from imunet.compiler.subgraphs import pin_transposes
from imunet.console import log
from imunet.errors import ImunetError
from imunet.exporting.graphs import rename_tensors, serialise
from imunet.live.networks import counter_graph
from imunet.runtime.metadata import ModelInfo
from imunet.runtime.model import Model


def with_counter(classifier: Model, counter: Model) -> Model:
    """One graph with both. The counter runs only when `set_signal` is not empty, so classifying pays nothing for it.

    A finder's state becomes the last `state_<n>`. It is declared empty, so a client that only passes states along
    need not know of it.
    """
    merged, inner = onnx.load_from_string(classifier.content), ir.from_proto(onnx.load_from_string(counter.content))
    pin_transposes(inner.graph)
    branch = ir.to_proto(inner)
    state = f"state_{len(classifier.classifier.states)}"
    shared = {"set_signal": "set_signal", "set_state": state}
    outer = onnx.load_from_string(counter.content).graph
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
    return Model(serialise(merged, _joint_info(classifier, counter)), classifier.source)


def parted(model: Model) -> tuple[Model, Model | None]:
    """The classifier and the counter of a file that may have both."""
    if model.info.counter is None or (info := model.info.classifier) is None:
        return model, None
    whole, given = onnx.load_from_string(model.content), 1 + model.has_finder
    graph, counter = whole.graph, counter_graph(model)
    taken = {name for node in graph.node if "progress" in node.output for name in node.input} | {"progress"}
    taken |= {name for node in graph.node if taken & set(node.output) and node.op_type == "Cast" for name in node.input}
    kept = [node for node in graph.node if not taken & set(node.output)]
    whole_outputs = list(graph.output[-len(counter.graph.output) :])
    del graph.node[:], graph.input[-given:], graph.output[-len(counter.graph.output) :]
    graph.node.extend(kept)
    _name_as_alone(counter.graph, whole_outputs)
    alone = info.model_copy(update={"states": info.states[: len(info.states) - model.has_finder]})
    return (
        Model(serialise(whole, model.info.model_copy(update={"classifier": alone, "counter": None})), model.source),
        Model(serialise(counter, model.info.model_copy(update={"classifier": None})), model.source),
    )


def _name_as_alone(branch: onnx.GraphProto, outputs: list[onnx.ValueInfoProto]) -> None:
    names = {inner.name: outer.name for inner, outer in zip(branch.output, outputs, strict=True)}
    if len(branch.input) > 1:
        names |= {branch.input[1].name: "set_state", branch.output[-1].name: "next_set_state"}
    rename_tensors(branch, lambda name: names.get(name, name))


def _idle(counter: onnx.GraphProto, state: str) -> onnx.GraphProto:
    """Gives no frames, and the state as it came."""
    nodes = []
    for each in counter.output:
        if each.name == f"next_{state}":
            nodes.append(helper.make_node("Identity", [state], [f"no_{each.name}"]))
        else:
            nothing = np.zeros([axis.dim_value for axis in each.type.tensor_type.shape.dim], np.float32)
            nodes.append(helper.make_node("Constant", [], [f"no_{each.name}"], value=numpy_helper.from_array(nothing)))
    outputs = [helper.make_tensor_value_info(node.output[0], onnx.TensorProto.FLOAT, None) for node in nodes]
    return helper.make_graph(nodes, "idle", [], outputs)


def _joint_info(classifier: Model, counter: Model) -> ModelInfo:
    info = classifier.classifier
    if counter.has_finder and info.find_by == "labels":
        raise ImunetError(
            f"{counter.source}: is a finder, but this model finds sets by its own labels. "
            "Train it with decoding.find_by=repetition, or give a counting head."
        )
    if not counter.has_finder and info.find_by != "labels":
        log.info("%s only counts, so the model will find sets by its own labels.", counter.source)
    changes = {"states": (*info.states, (1, 0))} if counter.has_finder else {"find_by": "labels"}
    return classifier.info.model_copy(
        update={"classifier": info.model_copy(update=changes), "counter": counter.info.counter}
    )
