"""Replacing the operators that Core ML's ML Program format lacks.

ONNX Runtime would run each of them on the CPU, and copy the values there and back.
"""

from collections.abc import Callable

import numpy as np
import onnx_ir as ir

from imunet.compiler.tensors import Tensor, concat, op

SQUARE_ROOTS = 5


def use_core_ml_operators(graph: ir.Graph) -> None:
    """`graph` is the one being written. A node that has no replacement in its form stays."""
    for node in list(graph):
        if node.op_type in REPLACEMENTS and (first := node.inputs[0]) and first.dtype == ir.DataType.FLOAT:
            constants = [each.const_value.numpy() for each in node.inputs[1:] if each and each.const_value]
            is_fixed = first.const_value is None and len(constants) == sum(map(bool, node.inputs[1:]))
            if is_fixed and (result := REPLACEMENTS[node.op_type](node, Tensor(first), *constants)) is not None:
                node.outputs[0].replace_all_uses_with(result.value)
    graph.sort()


def _log(_: ir.Node, values: Tensor) -> Tensor:
    """Roots bring a value near 1, where the series of artanh is quick. From 1e-4 to 1e4, it errs by under 3e-5."""
    for _root in range(SQUARE_ROOTS):
        values = np.sqrt(values)
    ratio = (values - 1) / (values + 1)
    square, scale = ratio * ratio, 2 ** (SQUARE_ROOTS + 1)
    return ratio * (scale + square * (scale / 3 + square * (scale / 5)))


def _gather(node: ir.Node, values: Tensor, places: np.ndarray) -> Tensor | None:
    """A slice for each run of consecutive places."""
    if places.ndim > 1 or places.min() < 0:
        return None
    axis = node.attributes.get_int("axis", 0)
    runs = np.split(places.ravel(), np.flatnonzero(np.diff(places.ravel()) != 1) + 1)
    taken = concat(*(values.take(slice(int(run[0]), int(run[-1]) + 1), axis) for run in runs), axis=axis)
    return taken if places.ndim else op("Squeeze", taken, [axis])


def _pad(node: ir.Node, values: Tensor, pads: np.ndarray, fill: np.ndarray | float = 0) -> Tensor | None:
    """Zeros about the last axis, made from the values so that they have any batch's size."""
    *others, (before, after) = pads.reshape(2, -1).T.tolist()
    if node.attributes.get_string("mode", "constant") != "constant" or fill or np.any(others) or min(before, after) < 0:
        return None
    zero = values.take(slice(0, 1), len(others)) * 0
    return concat(*[zero] * before, values, *[zero] * after, axis=len(others))


def _normalise(node: ir.Node, values: Tensor, *statistics: np.ndarray) -> Tensor | None:
    if values.value.shape is None:
        return None
    weight, bias, mean, variance = (each.reshape(-1, *[1] * (len(values.value.shape) - 2)) for each in statistics)
    scale = weight / np.sqrt(variance + node.attributes.get_float("epsilon", 1e-5))
    return values * scale + (bias - mean * scale)


REPLACEMENTS: dict[str, Callable[..., Tensor | None]] = {
    "Abs": lambda _, values: op("Max", values, values * -1),
    "Log": _log,
    "Gather": _gather,
    "Pad": _pad,
    "BatchNormalization": _normalise,
}
