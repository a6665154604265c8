"""The Lightning module for recognition."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torchmetrics import MetricCollection
from torchmetrics.classification import MulticlassAccuracy, MulticlassF1Score

from imunet.datasets.dataset import UNLABELLED
from imunet.errors import ImunetError
from imunet.files import PathLike
from imunet.networks.classifier import Classifier
from imunet.networks.settings import ClassifierSettings
from imunet.runtime.metadata import Task
from imunet.text import label_key
from imunet.training.base import BaseModule
from imunet.training.config import Config, load_config


class ExerciseModule(BaseModule):
    """Learns the class of every frame. `task` comes from `ExerciseDataModule`."""

    # On a few people macro-F1 jumps about, and would pick a lucky early epoch over the settled weights.
    criterion = "val_loss"

    def __init__(self, config: Config | PathLike | dict[str, Any], task: Task | dict[str, Any]) -> None:
        super().__init__(Config.parse(config, "checkpoint") if isinstance(config, dict) else load_config(config))
        self.task = task = Task.parse(task, "checkpoint")
        # Plain values only, so that a checkpoint loads with `weights_only`.
        self.save_hyperparameters(
            {"config": self.config.model_dump(mode="json"), "task": task.model_dump(mode="json")},
            logger=False,
        )
        if not isinstance(self.config.model, ClassifierSettings):
            raise ImunetError(f"model.kind: '{self.config.model.kind}' is not a recognising network. Use imunet.train.")
        self.network = Classifier(self.config.model, task.channels, len(task.labels), task.rate_hz)
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.metrics = MetricCollection(
            {
                "val_accuracy": MulticlassAccuracy(len(task.labels), average="micro", ignore_index=UNLABELLED),
                "val_macro_f1": MulticlassF1Score(len(task.labels), average="macro", ignore_index=UNLABELLED),
            }
        )

    def start_from(self, trained: BaseModule) -> None:
        """Labels that both know keep their weights."""
        assert isinstance(trained, ExerciseModule)
        weights = trained.state_dict()
        known = {label_key(label): row for row, label in enumerate(trained.task.labels)}
        for name, fresh in self.network.head.state_dict(prefix="network.head.").items():
            rows = [
                weights[name][known[label_key(label)]] if label_key(label) in known else fresh[row]
                for row, label in enumerate(self.task.labels)
            ]
            weights[name] = torch.stack(rows)
        self.load_state_dict(weights)

    def on_train_batch_start(self, batch: Any, index: int) -> None:
        # Fine-tuning keeps the normalisation that the larger data set gave.
        for layer in self.modules() if self.task.earlier_splits else ():
            if isinstance(layer, torch.nn.BatchNorm2d):
                layer.eval()

    def forward(self, signal: Tensor) -> Tensor:
        return self.network(signal)

    def training_step(self, batch: tuple[Tensor, Tensor], index: int) -> Tensor:
        return self.log_loss(self._loss(*self._frames(*batch)))

    def validation_step(self, batch: tuple[Tensor, Tensor], index: int) -> None:
        if batch[0].shape[-1] < self.network.stride * (self.network.delay_frames + 1):
            return
        logits, classes = self._frames(*batch)
        self.metrics.update(logits.argmax(dim=1), classes)
        self.log("val_loss", self._loss(logits, classes), batch_size=classes.numel(), sync_dist=True)
        self.log_dict(self.metrics, batch_size=1)

    def _frames(self, signal: Tensor, classes: Tensor) -> tuple[Tensor, Tensor]:
        """The logits, and the class in the middle of the samples that each labels."""
        stride = self.network.stride
        logits = self(signal)[..., self.network.delay_frames :]
        return logits, classes[:, stride // 2 :: stride][:, : logits.shape[-1]]

    def _loss(self, logits: Tensor, classes: Tensor) -> Tensor:
        smoothing = self.config.training.label_smoothing
        total = functional.cross_entropy(
            logits, classes, ignore_index=UNLABELLED, reduction="sum", label_smoothing=smoothing
        )
        return total / (classes != UNLABELLED).sum().clamp(min=1)
