"""The counting head's Lightning module, and what it shares with the finder's."""

from typing import Any

import torch
from torch import Tensor
from torchmetrics import MeanMetric

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ
from imunet.models.base import BaseModule
from imunet.models.counter.export import export_counter
from imunet.models.counter.losses import bce_loss, count_loss, frame_truth, local_count_loss, period_loss
from imunet.models.counter.network import CounterSettings, CountingHead
from imunet.runtime.model import Model
from imunet.split import Split
from imunet.training.config import Config, as_config
from imunet.training.job import CountingTask

# The signal, each sample's period in seconds, each clip's count, and whether what it repeats is an exercise.
Batch = tuple[Tensor, Tensor, Tensor, Tensor]


class CountingModule(BaseModule):
    """Learns from each example's count and, where splicing gives them, from its frames' periods."""

    criterion = "val_miss"

    def __init__(self, config: Config | dict[str, Any], task: CountingTask | dict[str, Any]) -> None:
        self.task = CountingTask.parse(task, "checkpoint")
        super().__init__(as_config(config), self.task)
        self.exact, self.within1, self.miss = MeanMetric(), MeanMetric(), MeanMetric()

    @property
    def seen_splits(self) -> tuple[Split, ...]:
        return tuple(dict.fromkeys((*self.task.splits, *self.task.earlier_splits)))

    def count(self, signal: Tensor) -> Tensor:
        """From `[batch, imu, 6, time]`."""
        raise NotImplementedError

    def validation_step(self, batch: tuple[Tensor, Tensor], index: int) -> None:
        signal, reps = batch
        miss = (self.count(signal).round() - reps).abs()
        self.exact.update(miss == 0)
        self.within1.update(miss <= 1)
        self.miss.update(miss.clamp(max=2))
        scores = {"val_exact": self.exact, "val_within1": self.within1, self.criterion: self.miss}
        self.log_dict(scores, batch_size=1)


class CounterModule(CountingModule):
    def __init__(self, config: Config | dict[str, Any], task: CountingTask | dict[str, Any]) -> None:
        super().__init__(config, task)
        assert isinstance(self.config.model, CounterSettings)
        self.network = CountingHead(self.config.model)
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def count(self, signal: Tensor) -> Tensor:
        return self.network(signal).progress.sum(dim=1)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        signal, period_s, reps, _ = batch
        # It counts one set, and so no walk or other everyday movement around that.
        reading, truth = self.network(signal), frame_truth(period_s.clamp(min=0), FRAME_SAMPLES)
        return self.log_loss(
            count_loss(reading.progress.sum(dim=1), reps)
            + local_count_loss(reading.progress, truth, FRAME_SAMPLES)
            + period_loss(reading.lag_logits, torch.log(self.network.lag_map.lags / HEAD_RATE_HZ), truth) / 2
            + bce_loss(reading.active_logit, truth.active, truth.known)
            + bce_loss(reading.draft_active_logit, truth.active, truth.known) / 2
        )

    def _export(self, examples: Tensor) -> Model:
        return export_counter(self.network, self.seen_splits, examples)
