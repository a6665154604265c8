"""What a GPU would refuse: a tensor made on the CPU, or float64, which Apple's has not. `meta` stands in for one."""

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from imunet import ExerciseModule
from imunet.training.config import load_config
from tests.networks.variants import CHANNELS, VARIANTS, untrained


class OnlyMeta(TorchDispatchMode):
    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **kwargs or {})
        for each in tree_leaves([args, result]):
            if isinstance(each, torch.Tensor) and each.ndim:
                assert each.dtype != torch.float64, f"{operation} uses float64"
                assert each.is_meta, f"{operation} has a tensor on the CPU"
        return result


def train_one_step(module, *shapes, dtypes=()):
    module.to("meta").train()
    module.log_loss = lambda loss: loss  # It looks at the loss's value, which a meta tensor has not.
    batch = [torch.zeros(shape, device="meta", dtype=dtype) for shape, dtype in zip(shapes, dtypes, strict=True)]
    with OnlyMeta():
        module.training_step(batch, 0).backward()
    assert all(each.grad is not None for each in module.parameters() if each.requires_grad)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_classifier(name):
    train_one_step(untrained(name), (2, len(CHANNELS), 128), (2, 128), dtypes=[torch.float32, torch.int64])


@pytest.mark.parametrize(("name", "late"), [("counter", 0), ("finder", 192)])
def test_a_head(name, late):
    module = ExerciseModule(load_config(name), {"splits": []})
    train_one_step(module, (2, 1, 6, 320 + late), (2, 320), (2,), (2,), dtypes=[torch.float32] * 4)


def test_the_check_catches_both_faults():
    on_meta = torch.zeros(3, device="meta")
    for fault in (on_meta.double, lambda: torch.zeros(3)):
        with pytest.raises(AssertionError), OnlyMeta():
            fault()
