"""Writing a network of fixed shapes with fewer nodes. On one frame, a node costs more than its arithmetic."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import onnx_ir as ir

from imunet.compiler.tensors import Tensor, concat, constant, is_static, op

Shape = tuple[int, ...]
# If one of these gives as many elements as it takes, it has only changed their shape.
RESHAPING = {"Reshape", "Flatten", "Squeeze", "Unsqueeze", "Expand", "Slice", "ReduceSum", "Identity"}
ELEMENTWISE = {"Add", "Sub", "Mul", "Div", "Relu", "Sigmoid", "Exp", "Log", "Sqrt", "Abs", "Clip"}


class Held(NamedTuple):
    """A tensor that has a value's elements in their order, though perhaps in another shape."""

    tensor: Tensor
    shape: Shape


def streamlined(graph: ir.Graph, inputs: Sequence[Tensor]) -> list[Tensor]:
    """Write the graph anew. Its first input may have any shape. Its state and its outputs are flat."""
    rewriter = _Rewriter(dict(zip(graph.inputs, inputs, strict=True)))
    for node in graph:
        rewriter.write(node)
    return [rewriter.flat(each) for each in graph.outputs]


class _Rewriter:
    """A value is reshaped only once a node needs its shape."""

    def __init__(self, inputs: Mapping[ir.Value, Tensor]) -> None:
        (signal, rows), *states = inputs.items()
        self._held = {value: Held(tensor, (size_of(value),)) for value, tensor in states}
        self._states = [tensor for _, tensor in states]
        self._keep(signal, _laid_out(rows, _shape(signal)))

    def flat(self, value: ir.Value) -> Tensor:
        return self._shaped(value, (size_of(value),))

    def write(self, node: ir.Node) -> None:
        inputs, result = [each for each in node.inputs if each is not None], node.outputs[0]
        if result in self._held:
            return
        if _only_reshapes(node) and inputs[0] in self._held:
            self._held[result] = self._held[inputs[0]]
        elif node.op_type == "Mul" and self._is_one(inputs[0]) and size_of(inputs[1]) == size_of(result):
            self._held[result] = self._held[inputs[1]]
        elif node.op_type in ELEMENTWISE and all(size_of(each) in (1, size_of(result)) for each in inputs):
            self._elementwise(node, inputs)
        elif _extends_for_one_frame(node) and self._is_state(inputs[0]):
            self._causal_convolution(node, *inputs)
        elif _gives_one_frame(node) and size_of(inputs[0]) == math.prod(_shape(inputs[1])[1:]):
            self._convolution(node, concat(self.flat(inputs[0]), np.ones(1)))
        elif node.op_type == "ReduceSum" and (root := _root_of_square(inputs[0])) is not None:
            axes, keepdims = _array(inputs[1]).tolist(), node.attributes.get_int("keepdims", 1)
            self._keep(result, op("ReduceSumSquare", self._shaped(root), axes=axes, keepdims=keepdims))
        elif node.op_type == "Transpose" and not is_static() and _is_sliced(node):
            order = node.attributes["perm"].as_ints()
            self._held[result] = Held(_transposed(self.flat(inputs[0]), _shape(inputs[0]), order), (size_of(result),))
        elif node.op_type == "Split":
            axis = node.attributes.get_int("axis", 0)
            parts = self._shaped(inputs[0]).split([_shape(each)[axis] for each in node.outputs], axis)
            for value, part in zip(node.outputs, parts, strict=True):
                self._keep(value, part)
        else:
            attributes = {name: each.value for name, each in node.attributes.items()}
            self._keep(result, op(node.op_type, *(each and self._shaped(each) for each in node.inputs), **attributes))

    def _elementwise(self, node: ir.Node, inputs: Sequence[ir.Value]) -> None:
        size = size_of(result := node.outputs[0])
        shapes = (self._held[each].shape for each in inputs if each in self._held and size_of(each) == size)
        shape = next(shapes, _shape(result))
        tensors = [each and self._shaped(each, () if self._is_scalar(each, size) else shape) for each in node.inputs]
        self._held[result] = Held(op(node.op_type, *tensors), shape)

    def _causal_convolution(self, joining: ir.Node, past: ir.Value, fresh: ir.Value) -> None:
        """Its state is kept chunk after chunk rather than channel after channel, so it moves on in one piece."""
        convolution, keeping = sorted(joining.successors(), key=lambda node: node.op_type)
        (_, channels, _, chunk), size = _shape(fresh), size_of(joining.outputs[0])
        joined = concat(self.flat(past), self.flat(fresh), np.ones(1))
        places = np.arange(size).reshape(-1, channels, chunk).transpose(1, 0, 2).reshape(channels, -1)
        taps = places[:, :: convolution.attributes.get_ints("dilations", [1])[-1]]
        self._convolution(convolution, op("GatherElements", joined, [*taps.flatten().tolist(), size]))
        self._held[keeping.outputs[0]] = Held(joined[size_of(fresh) : size], (size_of(past),))

    def _convolution(self, node: ir.Node, window: Tensor) -> None:
        """`window` ends with a 1, for the bias. With the weights on the left, ONNX Runtime takes ten times as long."""
        width = size_of(node.outputs[0])
        if is_static() and (stored := _int8_rows(node.inputs[1])):
            steps, scales = stored
            result = (window[:-1] @ steps.reshape(width, -1).T) * scales.flatten() + _array(node.inputs[2])
        else:
            weights = (self._shaped(each, (width, size_of(each) // width)) for each in node.inputs[1:] if each)
            result = window @ op("Transpose", concat(*weights, axis=1))
        self._held[node.outputs[0]] = Held(result, (width,))

    def _is_scalar(self, value: ir.Value, beside: int) -> bool:
        """Whether it is a single number that needs no shape, beside so many others."""
        return size_of(value) == 1 and (beside > 1 or value not in self._held)

    def _is_one(self, value: ir.Value) -> bool:
        """Whether it is something divided by itself, as is the share of a batch's only member."""
        node = value.producer()
        if node is None or node.op_type != "Div":
            return False
        above, below = (self._held.get(each) for each in node.inputs if each)
        return above is not None and above is below

    def _is_state(self, value: ir.Value) -> bool:
        return value in self._held and any(self._held[value].tensor is each for each in self._states)

    def _keep(self, value: ir.Value, tensor: Tensor) -> None:
        self._held[value] = Held(tensor, _shape(value))

    def _shaped(self, value: ir.Value, shape: Shape | None = None) -> Tensor:
        shape = _shape(value) if shape is None else shape
        if value not in self._held:
            return constant(_array(value).reshape(shape), _array(value).dtype)
        tensor, own = self._held[value]
        return tensor if own == shape else tensor.reshape(*shape)


def _laid_out(rows: Tensor, shape: Shape) -> Tensor:
    """`shape` is `[imu, channel, time]`. With one IMU, the reshape only adds an axis, and is left alone."""
    node = rows.value.producer()
    if not is_static() and shape[0] > 1 and node and node.op_type == "Transpose" and (matrix := node.inputs[0]):
        rows = _transposed(Tensor(matrix).reshape(-1), (shape[-1], math.prod(shape[:-1])), (1, 0))
    return rows.reshape(*shape)


def _transposed(flat: Tensor, shape: Shape, order: Sequence[int]) -> Tensor:
    """By gathering. ONNX Runtime would move a `Transpose` past a slice, with the harm that `pin_transposes` names."""
    return op("GatherElements", flat, np.arange(math.prod(shape)).reshape(shape).transpose(order).flatten().tolist())


def _shape(value: ir.Value | None) -> Shape:
    assert value is not None
    assert value.shape is not None
    return value.shape.numpy()


def size_of(value: ir.Value | None) -> int:
    return math.prod(_shape(value))


def _array(value: ir.Value | None) -> np.ndarray:
    assert value is not None
    assert value.const_value is not None
    return value.const_value.numpy()


def _int8_rows(weights: ir.Value | None) -> tuple[np.ndarray, np.ndarray] | None:
    """The steps and the scale of each row, if the weights are stored so. C multiplies by them as they are."""
    scaling = weights and weights.producer()
    if not scaling or [each.op_type for each in (*scaling.predecessors(), scaling)] != ["Cast", "Mul"]:
        return None
    steps, scales = _array(scaling.predecessors()[0].inputs[0]), _array(scaling.inputs[1])
    return (steps, scales) if scales.size == len(steps) else None


def _only_reshapes(node: ir.Node) -> bool:
    if size_of(node.inputs[0]) != size_of(node.outputs[0]):
        return False
    if node.op_type == "Transpose":
        moved = [axis for axis in node.attributes["perm"].as_ints() if _shape(node.inputs[0])[axis] > 1]
        return moved == sorted(moved)
    if node.op_type == "Gather":
        return _array(node.inputs[1]).flatten().tolist() == list(range(size_of(node.inputs[1])))
    return node.op_type in RESHAPING


def _is_sliced(node: ir.Node) -> bool:
    return any(
        each.op_type == "Slice" or (each.op_type == "Reshape" and _is_sliced(each)) for each in node.successors()
    )


def _gives_one_frame(node: ir.Node) -> bool:
    """Whether it is a plain convolution that gives one number for each channel."""
    if node.op_type != "Conv" or len(node.inputs) < 3 or node.attributes.get_int("group", 1) > 1:
        return False
    return size_of(node.outputs[0]) == size_of(node.inputs[2]) and not any(node.attributes.get_ints("pads", []))


def _extends_for_one_frame(node: ir.Node) -> bool:
    """Whether it joins the past and a fresh chunk for such a convolution, and keeps whole chunks for the next."""
    users = sorted(node.successors(), key=lambda each: each.op_type)
    if [each.op_type for each in (node, *users)] != ["Concat", "Conv", "Slice"]:
        return False
    return _gives_one_frame(users[0]) and size_of(node.inputs[0]) % size_of(node.inputs[1]) == 0


def _root_of_square(value: ir.Value) -> ir.Value | None:
    node = value.producer()
    return node.inputs[0] if node and node.op_type == "Mul" and node.inputs[0] is node.inputs[1] else None
