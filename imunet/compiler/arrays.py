"""Operations that a graph of fixed shapes has to write otherwise, or that are smaller or quicker than NumPy's way."""

from typing import Any

import numpy as np

from imunet.compiler.tensors import FLOAT, INT, INT32, SCOPE, Tensor, concat, constant, is_static, op, where


def shift_in(kept: Tensor, fresh: Any, rows: int = 1) -> Tensor:
    """`kept` without its oldest rows, and with as many fresh ones at its end."""
    return concat(kept[rows:], fresh)


def latest(kept: Tensor, fresh: Tensor, count: Tensor, size: int, most: int) -> Tensor:
    """`shift_in` for a number of rows that is known only once the graph runs, and is `most` at most.

    `kept` has `size` rows. A static graph moves them in two parts, so that it never holds three copies.
    """
    if is_static() and size > most:
        older = kept[count.astype(INT32) + np.arange(size - most)]
        rows = concat(older, latest(kept[-most:], fresh, count, most, most))
    else:
        joined = concat(kept, fresh)
        rows = joined[count.astype(INT32) + np.arange(size)] if is_static() else joined[-size:]
    rows.value.shape = kept.value.shape
    return rows


def sum_between(values: Tensor, start: Tensor, stop: Tensor, size: int) -> Tensor:
    """Of `size` values, from place `start`, which is not negative, up to `stop`."""
    if is_static():
        return where((start.astype(FLOAT) <= ramp(size)) & (stop.astype(FLOAT) > ramp(size)), values, 0).sum()
    return concat(values[start:stop], 0).sum()


def ramp(count: int) -> Tensor:
    """0, 1 and so on in float32. A runtime works it out as it loads, so it takes no room in the file."""
    return op("Range", constant(0, FLOAT), count, 1)


def span(count: Tensor, most: int) -> Tensor:
    """0, 1 and so on below `count`. A static graph goes on to `most`, so what follows must bear a few too many."""
    return constant(np.arange(most)) if is_static() else op("Range", 0, count.reshape(), 1)


def l1_norm(values: Tensor) -> Tensor:
    """Over all axes, and in float32, for which alone older runtimes have it."""
    return op("ReduceL1", values.astype(FLOAT), keepdims=0)


def largest(values: Tensor, count: int) -> Tensor:
    return Tensor(SCOPE.get().builder.op.TopK(values.value, constant([count], INT).value, _outputs=2)[0])
