"""A tensor that takes NumPy's notation, and writes an ONNX node for each operation with onnxscript's graph builder.

A single number has the shape `[1]`. A constant takes the type of the tensors beside it.

A runtime's time goes on the number of nodes, hardly on their size. `where` costs as much as three others, so a number
that cannot be NaN is multiplied by a condition instead.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import onnx_ir as ir
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike
from onnxscript import BuilderFeature, GraphBuilder

OPSET = 17
BOOL, FLOAT, DOUBLE, INT, INT32 = np.bool_, np.float32, np.float64, np.int64, np.int32

# NumPy's functions and their operators. Those of the first table bring their arguments to one numeric type.
NUMERIC: dict[Any, str] = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.matmul: "MatMul",
    np.maximum: "Max",
    np.minimum: "Min",
    np.equal: "Equal",
    np.less: "Less",
    np.less_equal: "LessOrEqual",
    np.greater: "Greater",
    np.greater_equal: "GreaterOrEqual",
}
LOGICAL = {np.bitwise_and: "And", np.bitwise_or: "Or", np.invert: "Not"}
UNARY = {np.absolute: "Abs", np.exp: "Exp", np.log: "Log", np.rint: "Round", np.sin: "Sin", np.sqrt: "Sqrt"}
OPERATORS = NUMERIC | LOGICAL | UNARY


class _Builder(GraphBuilder):
    """`op` sorts and casts the arguments itself. Having that done again would take half of the time to trace."""

    def __init__(self, graph: ir.Graph) -> None:
        super().__init__(graph)
        self._features = BuilderFeature.INFER_SHAPES


@dataclass
class Scope:
    """The graph being written. One that `is_static` has fixed shapes and no branches or loops, as C needs."""

    builder: GraphBuilder
    is_static: bool
    written: dict[tuple, "Tensor"] = field(default_factory=dict)


SCOPE: ContextVar[Scope] = ContextVar("scope")


@contextmanager
def new_graph(is_static: bool = False) -> Iterator[ir.Graph]:
    graph = ir.Graph([], [], nodes=[], opset_imports={"": OPSET}, name="g")
    token = SCOPE.set(Scope(_Builder(graph), is_static))
    try:
        yield graph
    finally:
        SCOPE.reset(token)


def is_static() -> bool:
    return SCOPE.get().is_static


class Tensor(NDArrayOperatorsMixin):
    def __init__(self, value: ir.Value) -> None:
        self.value = value

    @property
    def dtype(self) -> np.dtype:
        assert self.value.dtype is not None
        return self.value.dtype.numpy()

    def __bool__(self) -> NoReturn:
        raise TypeError("A tensor has no value while it is traced. Use `np.where`, `when`, `&`, `|` or `~`.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """`a += b` makes a new tensor, so its `out` is passed over."""
        if method != "__call__" or options.keys() - {"out"}:
            return NotImplemented
        if ufunc in OPERATORS:
            return op(OPERATORS[ufunc], *inputs)
        return COMPOSED[ufunc](*inputs) if ufunc in COMPOSED else NotImplemented

    def __array_function__(self, function: Callable, types: object, arguments: tuple, options: dict) -> Any:
        return COMPOSED[function](*arguments, **options) if function in COMPOSED else NotImplemented

    def __getitem__(self, index: Any) -> "Tensor":
        """An integer keeps the only axis of a vector, since that is the shape of a number."""
        if not isinstance(index, tuple):
            return self.take([index] if isinstance(index, int) and self._rank == 1 else index, axis=0)
        result, axis = self, 0
        for each in index:
            if each is None:
                result = op("Unsqueeze", result, [axis])
            elif not (isinstance(each, slice) and each.start is each.stop is None):
                result = result.take(each, axis)
            axis += not isinstance(each, int)
        return result

    def take(self, places: Any, axis: int) -> "Tensor":
        if isinstance(places, slice):
            ends = (0 if places.start is None else places.start, 2**31 - 1 if places.stop is None else places.stop)
            start, stop = (each.astype(INT) if isinstance(each, Tensor) else [each] for each in ends)
            return op("Slice", self, start, stop, [axis]) if axis else op("Slice", self, start, stop)
        if not isinstance(places, Tensor):
            return op("Gather", self, constant(places, INT), axis=axis)
        places = places if places.dtype == INT32 else places.astype(INT)
        if is_static():
            # C checks no bounds, and also works out the branches that it does not take.
            size = op("Shape", self, start=axis, end=axis + 1).astype(places.dtype)
            places = places.clip(-size, size - 1)
        return op("Gather", self, places, axis=axis)

    def astype(self, dtype: DTypeLike) -> "Tensor":
        return self if np.dtype(dtype) == self.dtype else op("Cast", self, to=int(_onnx_type(dtype)))

    def clip(self, least: Any, most: Any) -> "Tensor":
        return op("Min", op("Max", self, least), most)

    def reshape(self, *shape: int) -> "Tensor":
        return op("Reshape", self, list(shape))

    def sum(self, axis: int | None = None, keepdims: bool = False) -> "Tensor":
        axis, keeps = self._reduced(axis, keepdims)
        return op("ReduceSum", self.astype(DOUBLE) if self.dtype == BOOL else self, [axis], keepdims=keeps)

    def max(self, axis: int | None = None, keepdims: bool = False) -> "Tensor":
        axis, keeps = self._reduced(axis, keepdims)
        return op("ReduceMax", self, axes=[axis], keepdims=keeps)

    def argmax(self, axis: int | None = None, keepdims: bool = False) -> "Tensor":
        axis, keeps = self._reduced(axis, keepdims)
        return op("ArgMax", self.astype(FLOAT), axis=axis, keepdims=keeps)

    def any(self, axis: int | None = None, keepdims: bool = False) -> "Tensor":
        return self.astype(FLOAT).max(axis, keepdims).astype(BOOL)

    def all(self, axis: int | None = None, keepdims: bool = False) -> "Tensor":
        axis, keeps = self._reduced(axis, keepdims)
        return op("ReduceMin", self.astype(FLOAT), axes=[axis], keepdims=keeps).astype(BOOL)

    def cumsum(self) -> "Tensor":
        return op("CumSum", self, constant(0, INT))

    def length(self) -> "Tensor":
        return op("Shape", self, end=1).astype(DOUBLE)

    def split(self, sizes: Sequence[int], axis: int = 0) -> list["Tensor"]:
        if len(sizes) == 1:
            return [self]
        parts = SCOPE.get().builder.op.Split(self.value, constant(sizes, INT).value, axis=axis, _outputs=len(sizes))
        return [Tensor(each) for each in parts]

    @property
    def _rank(self) -> int:
        """Where it could not be inferred, the tensor is taken for a vector."""
        return 1 if self.value.shape is None else len(self.value.shape)

    def _reduced(self, axis: int | None, keepdims: bool) -> tuple[int, int]:
        if axis is None and self._rank > 1:
            raise TypeError("Only a vector is reduced without an axis. Give the axis, or reshape it.")
        return axis or 0, int(keepdims or axis is None)


def constant(values: Any, dtype: DTypeLike = DOUBLE) -> Tensor:
    """Each graph holds its own, since a runtime hands an outer graph's to a loop anew at every pass."""
    scope, array = SCOPE.get(), np.asarray(values, dtype, order="C")
    key = (array.tobytes(), array.shape, array.dtype)
    if key not in scope.written:
        name = f"constant_{len(scope.written)}"
        value = ir.val(name, _onnx_type(dtype), array.shape, const_value=ir.tensor(array, name=name))
        scope.builder.graph.register_initializer(value)
        scope.written[key] = Tensor(value)
    return scope.written[key]


def op(name: str, *inputs: Any, **attributes: Any) -> Any:
    """A standard operator. A list holds indices, and None leaves out an optional input.

    A `Transpose` without `perm` is of a matrix. It gets one, which ONNX Runtime's usability checker needs.
    """
    attributes = {"perm": [1, 0]} | attributes if name == "Transpose" else attributes
    dtype = BOOL if name in LOGICAL.values() else _common_type(inputs)
    tensors = [
        each if isinstance(each, Tensor | None) else _as_tensor(each, INT if isinstance(each, list) else dtype)
        for each in inputs
    ]
    is_numeric = name in NUMERIC.values()
    values = [None if each is None else (each.astype(dtype) if is_numeric else each).value for each in tensors]
    scope, key = SCOPE.get(), (name, *values, repr(attributes))
    # The same step is written only once, but a copy is asked for because it is a tensor of its own.
    if key not in scope.written or name == "Identity":
        scope.written[key] = Tensor(getattr(scope.builder.op, name)(*values, **attributes))
    return scope.written[key]


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    if _are_flags([then, otherwise]):  # ONNX Runtime has no `Where` for them
        return (condition & then) | (~condition & otherwise)
    dtype = _common_type([then, otherwise])
    return op("Where", _as_tensor(condition, BOOL), _as_tensor(then, dtype), _as_tensor(otherwise, dtype))


def concat(*parts: Any, axis: int = 0) -> Tensor:
    dtype = BOOL if _are_flags(parts) else _common_type(parts)
    parts = tuple(each if isinstance(each, Tensor) else np.atleast_1d(each) for each in parts)
    return op("Concat", *(_as_tensor(each, dtype) for each in parts), axis=axis)


def graph_input(name: str, dtype: DTypeLike, shape: ir.Shape | Sequence[int | str | None] | None) -> Tensor:
    return Tensor(SCOPE.get().builder.input(name, _onnx_type(dtype), shape))


def _as_tensor(value: Any, dtype: DTypeLike) -> Tensor:
    """An int8 array is stored as it is, and widened as the runtime loads it."""
    if isinstance(value, np.ndarray) and value.dtype == np.int8:
        value = constant(value, np.int8)
    return value.astype(dtype) if isinstance(value, Tensor) else constant(value, dtype)


def _are_flags(values: Sequence[Any]) -> bool:
    return all(isinstance(each, bool) or getattr(each, "dtype", None) == BOOL for each in values)


def _common_type(values: Sequence[Any]) -> DTypeLike:
    dtypes = [each.dtype for each in values if isinstance(each, Tensor) and each.dtype != BOOL]
    return dtypes[0] if dtypes and np.dtype(DOUBLE) not in dtypes else DOUBLE


def _onnx_type(dtype: DTypeLike) -> ir.DataType:
    return ir.DataType.from_numpy(np.dtype(dtype))


# NumPy's functions that are more than one operator, or take their arguments otherwise.
COMPOSED: dict[Callable, Callable[..., Tensor]] = {
    np.where: where,
    np.concatenate: lambda parts, axis=0: concat(*parts, axis=axis),
    np.take_along_axis: lambda values, places, axis: op("GatherElements", values, places, axis=axis),
    np.not_equal: lambda one, other: ~op("Equal", one, other),
    np.negative: lambda values: 0 - values,
    # Older runtimes have no `Floor` for float64.
    np.trunc: lambda values: values.astype(INT).astype(values.dtype),
}
