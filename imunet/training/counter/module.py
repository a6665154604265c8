"""The Lightning module for counting."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torchmetrics import MeanMetric

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ
from imunet.networks.counter import CountingHead, Reading
from imunet.networks.lag_map import LAGS_PER_OCTAVE
from imunet.networks.settings import CounterSettings
from imunet.training.base import BaseModule
from imunet.training.config import Config

# Local counts are compared over this many frames, so that one error cannot hide behind another.
LOCAL_FRAMES = 15


class CounterModule(BaseModule):
    """Learns from each example's count and, where splicing gives them, from its frames' periods."""

    criterion = "val_miss"

    def __init__(self, config: dict[str, Any], splits: list[dict[str, Any]]) -> None:
        super().__init__(Config.parse(config, "checkpoint"))
        self.save_hyperparameters(logger=False)
        assert isinstance(self.config.model, CounterSettings)
        self.network = CountingHead(self.config.model)
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.exact, self.within1, self.miss = MeanMetric(), MeanMetric(), MeanMetric()

    def forward(self, signal: Tensor) -> Reading:
        return self.network(signal)

    def training_step(self, batch: tuple[Tensor, Tensor, Tensor], index: int) -> Tensor:
        signal, period_s, reps = batch
        reading = self(signal)
        # The logarithm keeps a miscounted or mislabelled set from outweighing the rest.
        miss = functional.smooth_l1_loss(reading.progress.sum(dim=1), reps, reduction="none", beta=0.3)
        return self.log_loss((2 * torch.log1p(miss / 1.5) + 0.05 * miss).mean() + self._frame_loss(reading, period_s))

    def validation_step(self, batch: tuple[Tensor, Tensor], index: int) -> None:
        signal, reps = batch
        miss = (self(signal).progress.sum(dim=1).round() - reps).abs()
        self.exact.update(miss == 0)
        self.within1.update(miss <= 1)
        self.miss.update(miss.clamp(max=2))
        scores = {"val_exact": self.exact, "val_within1": self.within1, self.criterion: self.miss}
        self.log_dict(scores, batch_size=1)

    def _frame_loss(self, reading: Reading, period_s: Tensor) -> Tensor:
        """`period_s` is per sample: 0 outside repetitions, NaN where unknown."""
        samples = period_s.unflatten(1, (-1, FRAME_SAMPLES))
        known = samples.isfinite().all(dim=-1).float()
        inside = samples > 0
        active = inside.float().mean(dim=-1)
        progress = torch.where(inside, 1 / (samples * HEAD_RATE_HZ), 0.0).sum(dim=-1)
        log_period = torch.log((active * FRAME_SAMPLES / HEAD_RATE_HZ + 1e-6) / (progress + 1e-6))
        lags = torch.log(self.network.lag_map.lags / HEAD_RATE_HZ)
        off_period = (lags[:, None] - log_period[:, None]) / (0.8 * math.log(2) / LAGS_PER_OCTAVE)
        wanted = (-0.5 * off_period**2).softmax(dim=1)
        period_loss = functional.cross_entropy(reading.lag_logits, wanted, reduction="none")
        active_loss = sum(
            share * functional.binary_cross_entropy_with_logits(logit, active, reduction="none")
            for share, logit in ((1.0, reading.active_logit), (0.5, reading.draft_active_logit))
        )
        surplus = ((reading.progress - progress) * known)[:, None]
        local_loss = functional.avg_pool1d(surplus, LOCAL_FRAMES, 1, LOCAL_FRAMES // 2).abs() * LOCAL_FRAMES
        return (known * (0.5 * active * period_loss + active_loss)).mean() + local_loss.mean()
