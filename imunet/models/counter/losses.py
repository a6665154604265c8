"""What the finder and the counting head are both held to."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.counter.lag_map import LAGS_PER_OCTAVE

# Local counts are compared over this long, so that one error cannot hide behind another.
LOCAL_S = 6.0


class FrameTruth(NamedTuple):
    """`[batch, frame]`. `known` and `everyday` are 1 or 0; where they are both 0, only the clip's count is known."""

    known: Tensor
    everyday: Tensor
    active: Tensor
    progress: Tensor
    log_period: Tensor
    parting: Tensor


def frame_truth(period_s: Tensor, frame_samples: int) -> FrameTruth:
    """From each sample's period, as in `Clip`."""
    samples = period_s.unflatten(1, (-1, frame_samples))
    is_parting = samples.isneginf()
    samples = samples.masked_fill(is_parting, 0)
    inside, everyday = samples > 0, (samples < 0).any(dim=-1)
    known = samples.isfinite().all(dim=-1) & ~everyday
    active = inside.float().mean(dim=-1)
    progress = torch.where(inside, 1 / (samples * HEAD_RATE_HZ), 0.0).sum(dim=-1)
    log_period = torch.log((active * frame_samples / HEAD_RATE_HZ + 1e-6) / (progress + 1e-6))
    return FrameTruth(known.float(), everyday.float(), active, progress, log_period, is_parting.any(dim=-1).float())


def count_loss(counted: Tensor, reps: Tensor) -> Tensor:
    """The logarithm keeps a miscounted or mislabelled set from outweighing the rest. `reps` may be NaN."""
    miss = functional.smooth_l1_loss(counted, reps.nan_to_num(), reduction="none", beta=0.3) * reps.isfinite()
    return (2 * torch.log1p(miss / 1.5) + 0.05 * miss).mean()


def local_count_loss(progress: Tensor, truth: FrameTruth, frame_samples: int) -> Tensor:
    surplus, frames = (
        ((progress - truth.progress) * truth.known)[:, None],
        round(LOCAL_S * HEAD_RATE_HZ / frame_samples),
    )
    return functional.avg_pool1d(surplus, frames, 1, frames // 2).abs().mean() * frames


def period_loss(lag_logits: Tensor, log_lags_s: Tensor, truth: FrameTruth) -> Tensor:
    """`lag_logits` is `[batch, lag, frame]`."""
    off_period = (log_lags_s[:, None] - truth.log_period[:, None]) / (0.8 * math.log(2) / LAGS_PER_OCTAVE)
    wanted = (-0.5 * off_period**2).softmax(dim=1)
    return (functional.cross_entropy(lag_logits, wanted, reduction="none") * truth.known * truth.active).mean()


def bce_loss(logit: Tensor, wanted: Tensor, weight: Tensor | None = None) -> Tensor:
    return functional.binary_cross_entropy_with_logits(logit, wanted, weight)
