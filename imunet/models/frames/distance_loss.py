"""The loss of a distance head."""

import torch
from torch import Tensor
from torch.nn import functional

WEIGHT = 4.0
MOST_SHIFT_S, SHIFTS = 0.48, 7
PIECE_FRAMES = 32


def distance_loss(logits: Tensor, wanted: Tensor, middles: Tensor, rate_hz: float) -> Tensor:
    """Cross-entropy of `[batch, frame]` against `[batch, time]`, shifted in time to suit each piece of the window.

    The marks of one set lie earlier in the movement than those of another. Held to them exactly, the head would hedge,
    and give shallow or double dips.
    """
    shifts = (
        torch.linspace(-MOST_SHIFT_S * rate_hz, MOST_SHIFT_S * rate_hz, SHIFTS, device=logits.device).round().long()
    )
    shifted = wanted[:, (middles + shifts[:, None]).clamp(0, wanted.shape[1] - 1)]
    is_known = shifted.isfinite().all(dim=1, keepdim=True)
    losses = functional.binary_cross_entropy_with_logits(
        logits[:, None].expand_as(shifted), shifted.nan_to_num(), reduction="none"
    )
    by_piece = functional.pad(losses * is_known, (0, -len(middles) % PIECE_FRAMES)).unflatten(2, (-1, PIECE_FRAMES))
    return WEIGHT * by_piece.sum(dim=3).amin(dim=1).sum() / is_known.sum().clamp(min=1)
