"""What the wrist classifier learns from a batch: each window's name, how it was worn, and which windows are alike."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from imunet.datasets.dataset import UNLABELLED
from imunet.models.frames.recogniser import Scored, label_weights
from imunet.models.wrist.layers import NamingHead
from imunet.mounting import HYPOTHESES, MOUNTINGS, OTHER_WRIST
from imunet.results import OTHER, REST
from imunet.training.config import TrainingSettings

# Windows come in the wrist's frame, so the first hypothesis is the true one. But people turn a watch between sets
# without saying so, and the wrist is hard to tell from the signal. So the others keep some prior probability.
MISSTATED_PRIOR, OTHER_WRIST_SHARE = 0.02, 0.25
ANY_WAY, ANY_WAY_SHARE = len(HYPOTHESES) - 1, 0.06
# A set is named from a stretch in the middle of its window, which is at least this share of it.
SHORTEST_SHARE = 0.25
INVARIANT_WEIGHT, METRIC_WEIGHT = 0.1, 0.4
CENTROID_RATE = 0.005
# How far a strap slips between one person's sets.
SLIP_RAD = 0.12
TEMPERATURE, SAME_LABEL_WEIGHT = 0.1, 0.2


def turn_some_any_way(signal: Tensor) -> tuple[Tensor, Tensor]:
    """The batch with a few windows at a random angle, and which those are."""
    is_turned = torch.rand(len(signal), device=signal.device) < ANY_WAY_SHARE
    any_way = torch.linalg.qr(torch.randn(len(signal), 3, 3))[0].to(signal)
    return torch.where(is_turned[:, None, None], any_way @ signal, signal), is_turned


def naming_loss(
    head: NamingHead,
    scored: Scored,
    is_stated: Tensor,
    is_turned: Tensor,
    settings: TrainingSettings,
    names: Sequence[str],
) -> Tensor:
    """Each window stands for a set of the class in its middle. `is_stated` says whose mounting is known."""
    classes, frames = scored.classes, scored.outputs["embedding"]
    labels = classes[:, classes.shape[1] // 2]
    is_own = classes == labels[:, None]
    reach = SHORTEST_SHARE + torch.rand(len(frames), 1, device=frames.device)
    is_near = torch.linspace(-1, 1, classes.shape[1], device=frames.device).abs() <= reach
    joint = head(_mean(frames, is_own & is_near))
    is_taken = (labels != UNLABELLED) & ~is_turned
    _update_centroids(head, _mean(frames, is_own)[is_taken], joint[is_taken], labels[is_taken])

    is_early = is_own.cumsum(dim=1) <= is_own.sum(dim=1, keepdim=True) / 2
    halves = torch.cat([_mean(frames, is_own & is_early), _mean(frames, is_own & ~is_early)])
    embeddings = head.turned(halves, _slips(len(halves)).to(frames.device))[:, 0]
    is_named = torch.tensor([name not in (REST, OTHER) for name in names], device=labels.device)[labels]
    metric = _contrastive_loss(embeddings, labels, is_named & is_stated & ~is_turned)
    return _joint_loss(joint, labels, is_stated, is_turned, settings, names) + METRIC_WEIGHT * metric


def whole_sets_loss(head: NamingHead, scored: Scored, settings: TrainingSettings, names: Sequence[str]) -> Tensor:
    """For validation: each run of one class is a set, which is named without its mounting, as it is in use."""
    means, labels = [], []
    for classes, frames in zip(scored.classes, scored.outputs["embedding"], strict=True):
        own, lengths = classes.unique_consecutive(return_counts=True)
        means += [each.mean(dim=1) for each in frames.split(lengths.tolist(), dim=1)]
        labels.append(own)
    never = torch.zeros(len(means), dtype=torch.bool, device=scored.classes.device)
    return _joint_loss(head(torch.stack(means)), torch.cat(labels), never, never, settings, names)


def _mean(frames: Tensor, is_taken: Tensor) -> Tensor:
    return (frames * is_taken[:, None]).sum(dim=2) / is_taken.sum(dim=1, keepdim=True).clamp(min=1)


@torch.no_grad()
def _update_centroids(head: NamingHead, embeddings: Tensor, joint: Tensor, labels: Tensor) -> None:
    """Each set is taken under the mounting that suits its label best, as it will be when it is named."""
    rows = torch.arange(len(labels), device=labels.device)
    likeliest = joint[rows, :ANY_WAY, labels].argmax(dim=1)
    turned = head.turned(functional.normalize(embeddings, dim=1), head.turns[likeliest, None])[:, 0]
    weights = head.centroid_weights
    weights.index_add_(0, labels, CENTROID_RATE * (1 - weights[labels]))
    head.centroids.index_add_(
        0, labels, CENTROID_RATE / weights[labels, None] * (turned.float() - head.centroids[labels])
    )


def _slips(count: int) -> Tensor:
    """Small random turns, `[count, 1, 3, 3]`."""
    angles = torch.randn(count, 1, 3, 3).triu(1) * SLIP_RAD
    return torch.linalg.matrix_exp(angles - angles.transpose(2, 3))


def _joint_loss(
    logits: Tensor,
    labels: Tensor,
    is_stated: Tensor,
    is_turned: Tensor,
    settings: TrainingSettings,
    names: Sequence[str],
) -> Tensor:
    """Cross-entropy over hypotheses and labels jointly. A mounting that was not stated is summed out."""
    smoothing, weights = settings.label_smoothing, label_weights(settings.class_weights, names)
    targets = functional.one_hot(labels.clamp(min=0), logits.shape[2]) * (1 - smoothing) + smoothing / logits.shape[2]
    each = (logits.flatten(1).log_softmax(dim=1).view_as(logits) * targets[:, None]).sum(dim=2)
    worn = torch.lerp(each[:, : len(MOUNTINGS)], each[:, OTHER_WRIST], OTHER_WRIST_SHARE)
    prior = torch.where(is_stated[:, None], MISSTATED_PRIOR, 1.0) ** (torch.arange(len(MOUNTINGS)).to(worn) > 0)
    found = torch.where(is_turned, each[:, ANY_WAY], (worn + prior.log()).logsumexp(dim=1))
    invariant = (logits[:, ANY_WAY].log_softmax(dim=1) * targets).sum(dim=1)
    counts = (labels != UNLABELLED) * (1 if weights is None else weights.to(logits.device)[labels])
    return -((found + INVARIANT_WEIGHT * invariant) * counts).mean()


def _contrastive_loss(embeddings: Tensor, labels: Tensor, is_comparable: Tensor) -> Tensor:
    """Supervised contrastive loss (Khosla et al. 2020) between the windows' first and second halves.

    A window's own half counts most, since a taught exercise may be a variant that shares its label with others.
    """
    first, second = functional.normalize(embeddings, dim=1).chunk(2)
    is_alike = (labels[:, None] == labels) & is_comparable[:, None] & is_comparable
    targets = torch.eye(len(labels), device=labels.device) + SAME_LABEL_WEIGHT * is_alike
    return functional.cross_entropy(first @ second.T / TEMPERATURE, targets / targets.sum(dim=1, keepdim=True))
