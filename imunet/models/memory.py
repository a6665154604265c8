"""The state that lets a causal network take its input in chunks."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional


class Memory:
    """Hands each layer, in calling order, what it kept from the last chunk. A fresh memory holds zeros."""

    def __init__(self, past: Sequence[Tensor] = ()) -> None:
        self._past = iter(past)
        self.kept: list[Tensor] = []

    def recall(self) -> Tensor | None:
        return next(self._past, None)

    def keep(self, state: Tensor) -> None:
        self.kept.append(state)

    def extend(self, values: Tensor, steps: int) -> Tensor:
        """`values` with the `steps` before them put in front, along the last axis."""
        past = self.recall()
        joined = functional.pad(values, (steps, 0)) if past is None else torch.cat([past, values], dim=-1)
        self.keep(joined[..., -steps:])
        return joined
