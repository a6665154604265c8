"""The code that a user brings to a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class OwnCode:
    """What a user brings that neither a config nor a checkpoint can hold.

    Attributes:
        backbone: Makes an `nn.Module`, given the number of its input channels.
        module: A subclass of `ExerciseModule`.
    """

    backbone: Callable[[int], Any] | None = None
    module: type | None = None

    @property
    def module_name(self) -> str | None:
        return getattr(self.module, "__qualname__", None)


NO_CODE = OwnCode()
