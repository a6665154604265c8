"""The finder's Lightning module."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_weights

from imunet.models.base import BaseModule
from imunet.models.counter.losses import bce_loss, count_loss, frame_truth, local_count_loss, period_loss
from imunet.models.counter.module import Batch, CountingModule
from imunet.models.finder import live_lags
from imunet.models.finder.export import export_finder
from imunet.models.finder.losses import set_membership
from imunet.models.finder.network import Finder, FinderSettings
from imunet.models.layers import TimeConv
from imunet.runtime.model import Model
from imunet.training.config import Config
from imunet.training.job import CountingTask


class FinderModule(CountingModule):
    def __init__(self, config: Config | dict[str, Any], task: CountingTask | dict[str, Any]) -> None:
        super().__init__(config, task)
        assert isinstance(self.config.model, FinderSettings)
        self.network = Finder(self.config.model)
        self.network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    @torch.no_grad()
    def start_from(self, trained: BaseModule) -> None:
        """Fine-tuning keeps the layers that read the period, and the normalisation.

        A batch has so few scenes that new statistics would move the finder's verdicts by more than its training does.
        They are folded into the convolutions, as in an exported finder, so that the weights of either tune alike.
        """
        super().start_from(trained)
        for frozen in (self.network.enter, self.network.across_lags, self.network.lags):
            frozen.requires_grad_(False)
        for layer in self.network.modules():
            if isinstance(layer, TimeConv):
                conv, norm = layer.conv, layer.norm.eval()
                statistics = norm.get_buffer("running_mean"), norm.get_buffer("running_var")
                weight, bias = fuse_conv_bn_weights(conv.weight, None, *statistics, norm.eps, norm.weight, norm.bias)
                norm.reset_parameters()
                conv.weight.copy_(weight)
                norm.bias.copy_(bias)

    def count(self, signal: Tensor) -> Tensor:
        return self.network(_held(signal[0]), is_one_body=True).progress[:, live_lags.DELAY_FRAMES :].sum(dim=1).mean()

    def training_step(self, batch: Batch, index: int) -> Tensor:
        signal, period_s, reps, is_exercise = batch
        delay, truth = live_lags.DELAY_FRAMES, frame_truth(period_s, live_lags.FRAME_SAMPLES)
        seen, log_lags_s = self.network(signal[:, 0]), self.network.lag_map.log_lags_s
        frames = truth.known.shape[1]
        late, early = slice(delay, None), slice(frames)
        progress, active_logit = seen.progress[:, late], seen.active_logit[:, late]
        # In a set of which only the count is known, the exercise is wherever the count says that the repetitions are.
        is_loose = 1 - truth.known - truth.everyday
        active = truth.active + is_loose * active_logit.detach().sigmoid()
        in_set = set_membership(active, truth.parting) if self.network.follows_sets else active
        exercise = is_exercise[:, None] * (1 - truth.everyday)
        # Holds and partings are rare, and one mistake in either costs a whole set.
        loss_weights = 1 + 2 * (in_set - active).abs() + 2 * truth.parting
        # What is done after a parting belongs to the next set.
        since, partings, unknown = (
            functional.pad(each, (delay - 1, 0)).unfold(1, delay, 1)
            for each in (truth.progress, truth.parting, 1 - truth.known)
        )
        ahead = (since * ((partings.cumsum(dim=2) == 0) | (partings[..., :1] > 0))).sum(dim=2)
        off_period = (seen.period_s[:, late].log() - truth.log_period).abs()
        ahead_miss = functional.smooth_l1_loss(seen.ahead[:, early], ahead, reduction="none", beta=0.2)
        return self.log_loss(
            count_loss((progress * (1 - truth.everyday)).sum(dim=1), reps)
            + local_count_loss(progress, truth, live_lags.FRAME_SAMPLES)
            + period_loss(seen.lag_logits[..., late], log_lags_s, truth) / 2
            + torch.log1p(10 * off_period * truth.known * (truth.active == 1)).mean() / 2
            + period_loss(seen.early_lag_logits[..., early], log_lags_s, truth) / 8
            + bce_loss(active_logit, truth.active, truth.known)
            + bce_loss(seen.in_set_logit[:, late], in_set, loss_weights * (1 - truth.everyday)) * 2
            + bce_loss(seen.exercise_logit[:, late], torch.maximum(in_set, active) * exercise) * 4
            + bce_loss(seen.early_logit[:, early], active * exercise)
            + (torch.log1p(ahead_miss) * (unknown.sum(dim=2) < 0.5)).mean()
        )

    def _export(self, examples: Tensor) -> Model:
        return export_finder(self.network, self.seen_splits, examples, bool(self.task.earlier_splits))


def _held(signal: Tensor) -> Tensor:
    """With the last sample held until the finder has answered for every frame."""
    held = -signal.shape[-1] % live_lags.FRAME_SAMPLES + live_lags.DELAY_FRAMES * live_lags.FRAME_SAMPLES
    return functional.pad(signal, (0, held), mode="replicate")
