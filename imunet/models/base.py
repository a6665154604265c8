"""What the Lightning module of every kind of network offers: a loss, validation scores, and what to export."""

import inspect
import math
from abc import ABCMeta
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from imunet.errors import DivergedError
from imunet.runtime.model import Model
from imunet.settings import Settings
from imunet.training.checkpoints import CHECKPOINT_VERSION
from imunet.training.config import Config

WARM_UP_SHARE = 0.05
MOST_EXAMPLES = 32


class _OwnRandomness(ABCMeta):
    """Builds a module, with all that a subclass adds, without touching the caller's random numbers."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        with torch.random.fork_rng([]):
            return super().__call__(*arguments, **options)

    @property
    def __signature__(cls) -> inspect.Signature:
        """That of `__init__`, for `help`."""
        return inspect.signature(partial(cls.__init__, None))  # type: ignore[misc]


class BaseModule(pl.LightningModule, metaclass=_OwnRandomness):
    """AdamW on a cosine schedule, and checkpoints that hold all an export needs. The config seeds its weights.

    Attributes:
        criterion: The logged validation metric, lower being better, for stopping early and the best checkpoint.
        lr: The peak learning rate. It starts as the config's, and `Tuner.lr_find` sets it.
        examples: A few real inputs, which travel in the checkpoint so that an export can be checked on them.
    """

    criterion: ClassVar[str]
    task: Any

    def __init__(self, config: Config, task: Settings) -> None:
        super().__init__()
        torch.default_generator.manual_seed(config.seed)
        self.config, self.lr = config, config.training.learning_rate
        self.examples: Tensor | None = None
        self._callers_rng: Tensor | None = None
        # Plain values only, so that a checkpoint loads with `weights_only`.
        self._stored = {"config": config.model_dump(mode="json"), "task": task.model_dump(mode="json")}
        self.save_hyperparameters(dict(self._stored))

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        # Otherwise `self.criterion = nn.CrossEntropyLoss()` would be hidden by the attribute of the class.
        if isinstance(value, nn.Module) and hasattr(type(self), name):
            self.__dict__[name] = value

    def configure_optimizers(self) -> Any:
        decay, steps = self.config.training.weight_decay, self.trainer.estimated_stepping_batches
        optimizer = torch.optim.AdamW(self.parameter_groups(), self.lr, weight_decay=decay, foreach=True)

        def share_of_rate(step: int) -> float:
            if not 0 < steps < math.inf:  # the Trainer has no end
                return 1.0
            return min(1.0, (step + 1) / (WARM_UP_SHARE * steps)) * (1 + math.cos(math.pi * step / steps)) / 2

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share_of_rate)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def parameter_groups(self) -> list[dict[str, Any]]:
        return [
            {"params": [each for each in self.parameters() if each.ndim > 1]},
            {"params": [each for each in self.parameters() if each.ndim <= 1], "weight_decay": 0.0},
        ]

    def start_from(self, trained: "BaseModule") -> None:
        """Take another module's weights, to fine-tune them."""
        self.load_state_dict(trained.state_dict())

    def log_loss(self, loss: Tensor) -> Tensor:
        if not loss.isfinite():
            raise DivergedError(
                f"The loss became {loss.item()} in epoch {self.current_epoch + 1}. The checkpoints from before "
                "are kept. Train again with a lower training.learning_rate, or with training.precision=32-true."
            )
        self.log("train_loss", loss, on_step=False, on_epoch=True, batch_size=1, sync_dist=True)
        return loss

    def on_fit_start(self) -> None:
        if draw := getattr(getattr(self.trainer, "datamodule", None), "examples", None):
            self.examples = draw().contiguous()

    def on_train_start(self) -> None:
        self._callers_rng = torch.get_rng_state()

    def on_train_epoch_start(self) -> None:
        # Seeding dropout by epoch lets a resumed run go on exactly as an unbroken one.
        seed = np.random.SeedSequence([self.config.seed, self.current_epoch, self.global_rank])
        torch.manual_seed(int(seed.generate_state(1)[0]))

    def on_train_batch_start(self, batch: Any, index: int) -> None:
        if self.examples is None:  # a loader of the user's own
            self.examples = batch[0][:MOST_EXAMPLES].detach().float().cpu().clone()

    def on_train_end(self) -> None:
        if self._callers_rng is not None:
            torch.set_rng_state(self._callers_rng)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # A subclass that calls `save_hyperparameters` puts objects in place of the plain values.
        arguments = {name: each for name, each in self.hparams.items() if name != "backbone"}
        checkpoint["hyper_parameters"] = arguments | self._stored
        checkpoint["imunet"] = {
            "format_version": CHECKPOINT_VERSION,
            "examples": self.examples,
            "module": f"{type(self).__module__}.{type(self).__qualname__}",
            "needs_class": self._answers_otherwise(),
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.examples = checkpoint["imunet"]["examples"]

    def _answers_otherwise(self) -> bool:
        """Whether imunet's own class, given the same weights, might give other answers."""
        return False

    @contextmanager
    def _on_the_cpu(self) -> Iterator[None]:
        """Ready to be traced, and afterwards as it was."""
        device, modes = self.device, [(layer, layer.training) for layer in self.modules()]
        try:
            self.cpu().eval()
            yield
        finally:
            self.to(device)
            for layer, mode in modes:
                layer.training = mode

    def _export(self, examples: Tensor) -> Model:
        """Its ONNX file, checked against torch on `examples`."""
        raise NotImplementedError
