"""What the Lightning module of every kind of network offers: a loss, validation scores, and what to export."""

import math
from typing import Any, ClassVar

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from imunet.errors import DivergedError
from imunet.runtime.model import Model
from imunet.settings import Settings
from imunet.training.checkpoints import CHECKPOINT_VERSION
from imunet.training.config import Config

WARM_UP_SHARE = 0.05


class BaseModule(pl.LightningModule):
    """AdamW on a cosine schedule, and checkpoints that hold all an export needs.

    Attributes:
        criterion: The logged validation metric, lower being better, for stopping early and the best checkpoint.
        lr: The peak learning rate. It starts as the config's, and `Tuner.lr_find` sets it.
        examples: A few real inputs, which travel in the checkpoint so that an export can be checked on them.
    """

    criterion: ClassVar[str]
    task: Any

    def __init__(self, config: Config, task: Settings) -> None:
        super().__init__()
        self.config, self.lr = config, config.training.learning_rate
        self.examples: Tensor | None = None
        # Plain values only, so that a checkpoint loads with `weights_only`.
        self.save_hyperparameters({"config": config.model_dump(mode="json"), "task": task.model_dump(mode="json")})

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

    def on_train_batch_start(self, batch: Any, index: int) -> None:
        pass

    def on_train_epoch_start(self) -> None:
        # Seeding dropout by epoch lets a resumed run go on exactly as an unbroken one.
        seed = np.random.SeedSequence([self.config.seed, self.current_epoch, self.global_rank])
        torch.manual_seed(int(seed.generate_state(1)[0]))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["imunet"] = {
            "format_version": CHECKPOINT_VERSION,
            "examples": self.examples,
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.examples = checkpoint["imunet"]["examples"]

    def _export(self, examples: Tensor) -> Model:
        """Its ONNX file, checked against torch on `examples`."""
        raise NotImplementedError
