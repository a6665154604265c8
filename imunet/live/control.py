"""Named state, and the branches and loops that change it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import onnx_ir as ir

from imunet.live.tensors import (
    BOOL,
    DOUBLE,
    FLOAT,
    INT,
    SCOPE,
    Tensor,
    concat,
    constant,
    graph_input,
    new_graph,
    op,
    where,
)


class State(dict[str, Tensor]):
    """Tensors by name, read and written as attributes."""

    def __getattr__(self, name: str) -> Tensor:
        return self[name]

    def __setattr__(self, name: str, value: Tensor | float) -> None:
        if not isinstance(value, Tensor):
            value = constant([value])
        self[name] = value.to(DOUBLE) if value.dtype == BOOL else value


@dataclass(frozen=True)
class Layout:
    """How state lies in one float32 vector, which is all zeros at first.

    The numbers are float64, so that clocks stay exact for weeks. Each is stored as a float32 and its remainder.
    """

    numbers: Sequence[str] = ()
    arrays: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    def __add__(self, other: "Layout") -> "Layout":
        return Layout([*self.numbers, *other.numbers], {**self.arrays, **other.arrays})

    @property
    def sizes(self) -> list[int]:
        return [len(self.numbers)] * 2 + [math.prod(shape) for shape in self.arrays.values()]

    def unpack(self, vector: Tensor) -> State:
        rough, remainder, *arrays = vector.split(self.sizes)
        numbers = (rough.to(DOUBLE) + remainder.to(DOUBLE)).split([1] * len(self.numbers))
        state = State(zip(self.numbers, numbers, strict=True))
        for (name, shape), flat in zip(self.arrays.items(), arrays, strict=True):
            state[name] = flat.reshape(*shape) if len(shape) > 1 else flat
        return state

    def pack(self, state: State) -> Tensor:
        numbers = concat(*(state[name] for name in self.numbers))
        rough = numbers.to(FLOAT)
        arrays = [state[name].reshape(-1) if len(shape) > 1 else state[name] for name, shape in self.arrays.items()]
        return concat(rough, (numbers - rough.to(DOUBLE)).to(FLOAT), *arrays)


Change = Callable[[State], object]


def when(condition: Tensor, state: State, change: Change) -> None:
    """Make a change only if the condition holds. A static graph works it out regardless, and then chooses."""
    changed = State(state)
    if SCOPE.get().is_static:
        change(changed)
        state.update({name: where(condition, changed[name], state[name]) for name in _changed(state, changed)})
        return
    with new_graph() as then:
        change(changed)
        names = _changed(state, changed)
        _give(then, [changed[name] for name in names])
    with new_graph() as otherwise:
        _give(otherwise, [state[name] for name in names])
    _take(state, names, "If", [condition.value], then_branch=then, else_branch=otherwise)


def repeat(condition: Callable[[State], Tensor], state: State, change: Change, most: int = 0) -> None:
    """Make a change for as long as the condition holds. A static graph has `most` copies of it."""
    if SCOPE.get().is_static:
        for _ in range(most):
            when(condition(state), state, change)
        return
    with new_graph() as body:
        graph_input("pass", INT, [])
        graph_input("goes_on", BOOL, [1])
        before = State({name: graph_input(name, each.dtype, each.value.shape) for name, each in state.items()})
        after = State(before)
        change(after)
        names = _changed(before, after)
        _give(body, [condition(after), *(after[name] for name in names)])
    for name in before.keys() - set(names):
        before[name].value.replace_all_uses_with(state[name].value)
        body.inputs.remove(before[name].value)
    _take(state, names, "Loop", [None, condition(state).value, *(state[name].value for name in names)], body=body)


def _changed(before: State, after: State) -> list[str]:
    return [name for name in before if after[name] is not before[name]]


def _give(graph: ir.Graph, outputs: Sequence[Tensor]) -> None:
    """Each output of a graph must come from a node of its own."""
    for each in outputs:
        node = each.value.producer()
        is_own = node is not None and node.graph is graph and each.value not in graph.outputs
        graph.outputs.append(each.value if is_own else op("Identity", each).value)


def _take(state: State, names: list[str], kind: str, inputs: list[ir.Value | None], **graphs: ir.Graph) -> None:
    node = ir.node(kind, inputs, graphs, num_outputs=len(names))
    SCOPE.get().builder.graph.append(node)
    for name, value in zip(names, node.outputs, strict=True):
        value.dtype, value.shape = state[name].dtype, state[name].value.shape
        state[name] = Tensor(value)
