"""Taking the networks out of a model file, to be built into the live graph."""

from collections.abc import Sequence

import onnx
import onnx_ir as ir

from imunet.compiler.state import Shape
from imunet.compiler.subgraphs import Subgraph, prune, specialised
from imunet.runtime.model import Model
from imunet.runtime.rules.naming import needs_embedding


def needs_probabilities(model: Model) -> bool:
    """Not if the finder alone says where the sets are, and a naming head what they are."""
    return not (model.classifier.naming_head and model.classifier.find_by == "repetition")


def classifier_states(model: Model) -> Sequence[Shape]:
    info = model.classifier
    unused = info.naming_head.invariant_states if info.naming_head and not needs_probabilities(model) else 0
    return info.states[: len(info.states) - model.has_finder - unused]


def classifier_of(model: Model, samples: int | None) -> Subgraph:
    """From `samples` samples, or any number, to the probabilities and the embedding, as far as they are needed."""
    info, whole = model.classifier, ir.from_proto(onnx.load_from_string(model.content))
    states = {f"state_{at}": shape for at, shape in enumerate(classifier_states(model))}
    wanted = ["probabilities"] * needs_probabilities(model) + ["embedding"] * needs_embedding(info)
    wanted += ["distance"] * model.counts_by_distance + [f"next_{name}" for name in states]
    values = {each.name: each for each in (*whole.graph.inputs, *whole.graph.outputs)}
    prune(whole, [values[name] for name in ("signal", *states)], [values[name] for name in wanted])
    return Subgraph(specialised(whole, [(1, len(info.channels), samples), *states.values()]))


def counting_head_of(model: Model, imus: int) -> Subgraph:
    """From `[imu, 6, time]` to each frame's progress and period."""
    return Subgraph(specialised(ir.from_proto(counter_graph(model)), [(imus, 6, None)]))


def finder_of(model: Model, imus: int) -> ir.Graph:
    """From one frame's `[imu, 6, time]` to its outputs. Its state is in parts, which saves copying it twice."""
    finder = specialised(
        ir.from_proto(counter_graph(model)), [(imus, 6, model.head.stride), (imus, model.head.state_size)]
    )
    graph = finder.graph
    parting = max((node for node in graph if node.op_type == "Split"), key=lambda node: len(node.outputs))
    joining = max((node for node in graph if node.op_type == "Concat"), key=lambda node: len(node.inputs))
    parts = [ir.val(f"part_{at}", ir.DataType.FLOAT, part.shape) for at, part in enumerate(parting.outputs)]
    ir.convenience.replace_all_uses_with(parting.outputs, parts)
    prune(finder, [graph.inputs[0], *parts], [graph.outputs[2], *filter(None, joining.inputs)])
    return graph


def counter_graph(model: Model) -> onnx.ModelProto:
    """Beside a classifier, the counter is the branch that runs when `set_signal` is not empty."""
    proto = onnx.load_from_string(model.content)
    if model.info.classifier is None:
        return proto
    branching = next(node for node in proto.graph.node if "progress" in node.output)
    branch = onnx.helper.get_node_attr_value(branching, "then_branch")
    branch.input.extend(proto.graph.input[-1 - model.has_finder :])
    return onnx.helper.make_model(branch, opset_imports=proto.opset_import, ir_version=proto.ir_version)
