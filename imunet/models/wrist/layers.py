"""The layers of the wrist classifier."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.models.layers import BatchNorm, TimeConv, compress
from imunet.models.memory import Memory
from imunet.mounting import HYPOTHESES
from imunet.recording import GRAVITY_MS2

STRIDE, FILTER_SAMPLES, POSTURE_FRAMES = 8, 40, 20
# The first filters are means over so many samples, and the others waves of so many cycles.
MEAN_SAMPLES, WAVE_CYCLES = (8, 32), (0.5, 1, 1.5, 2.5, 4, 6)
# Every vector is measured against itself and against the first few, which are postures.
ANCHORS = 3


class EquivariantTcn(nn.Module):
    """Filters the axes alike, reads the dot products of the results, and lets what it reads gate those results."""

    filters: Tensor

    def __init__(self, width: int, vectors: int, dilations: Sequence[int], dropout: float) -> None:
        super().__init__()
        self.width, filters = width, len(MEAN_SAMPLES) + len(WAVE_CYCLES)
        self.register_buffer("filters", _filter_bank()[:, None, None])
        invariants = (filters + 1) * (2 * (ANCHORS + 1) + 1) + 2
        self.scale = BatchNorm(invariants)
        self.enter = TimeConv(invariants, self.width, 1, causal=True)
        self.blocks = nn.ModuleList(
            TimeConv(self.width, self.width, 3, causal=True, dilation=each) for each in dilations
        )
        self.dropout = nn.Dropout2d(dropout)
        self.mix = nn.Conv2d(filters + 1, vectors, 1, bias=False)
        self.gates = nn.Conv2d(self.width, vectors, 1)
        nn.init.ones_(self.gates.bias)  # type: ignore[arg-type]

    def forward(self, signal: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
        """To `[batch, scalar, 1, frame]` and `[batch, vector, 3, frame]`."""
        acc = signal.unsqueeze(1) / GRAVITY_MS2
        excess = torch.sqrt((acc * acc).sum(dim=2, keepdim=True) + 1e-6) - 1
        rows = memory.extend(torch.cat([acc, excess], dim=2), FILTER_SAMPLES - STRIDE)
        filtered = functional.conv2d(rows, self.filters, stride=(1, STRIDE))
        posture = functional.avg_pool2d(memory.extend(filtered[:, :1], POSTURE_FRAMES - 1), (1, POSTURE_FRAMES), 1)
        vectors, vertical = torch.cat([posture, filtered], dim=1).split([3, 1], dim=2)

        products = torch.cat([vectors * vectors, *(vectors * vectors[:, at : at + 1] for at in range(ANCHORS))], dim=1)
        x, y, z = products.split(1, dim=2)
        jolts = functional.avg_pool2d(torch.cat([excess * excess, excess.abs()], dim=1), (1, STRIDE))
        invariants = compress(torch.cat([x + y, z, vertical, jolts], dim=1), 0.002)
        scalars = self.enter(self.scale(invariants.contiguous(memory_format=torch.channels_last)), memory)
        for block in self.blocks:
            scalars = scalars + self.dropout(block(scalars, memory))

        mixed = self.mix(vectors / torch.sqrt(torch.sqrt((vectors * vectors).sum(dim=2, keepdim=True)) + 0.02))
        return scalars, mixed * self.gates(scalars)


class NamingHead(nn.Module):
    """Scores a set's mean embedding under each of `HYPOTHESES`. `runtime.rules.mounting` runs the same layers.

    Attributes:
        centroids: For each label, the running mean of its training sets' unit embeddings, in the wrist's frame.
        centroid_weights: The weight of all sets so far in each, which rises from 0 to 1. It corrects the bias
            towards the zeros that a running mean starts from.
    """

    turns: Tensor
    centroids: Tensor
    centroid_weights: Tensor

    def __init__(self, scalars: int, vectors: int, hidden: Sequence[int], dropout: float, n_labels: int) -> None:
        super().__init__()
        self.scalars, self.dropout = scalars, nn.Dropout(dropout)
        self.register_buffer("turns", torch.from_numpy(HYPOTHESES), persistent=False)
        widths = [scalars + 3 * vectors, *hidden]
        self.layers = nn.ModuleList(map(nn.Linear, widths[:-1], widths[1:]))
        self.scores = nn.Linear(widths[-1], n_labels)
        self.register_buffer("centroids", torch.zeros(n_labels, widths[0]))
        self.register_buffer("centroid_weights", torch.zeros(n_labels))

    def _load_from_state_dict(self, weights: dict[str, Any], prefix: str, *rest: Any) -> None:
        if (centroids := weights.get(f"{prefix}centroids")) is not None:  # before version 4, they count as settled
            weights.setdefault(f"{prefix}centroid_weights", centroids.any(dim=1).float())
        super()._load_from_state_dict(weights, prefix, *rest)

    def forward(self, embedding: Tensor) -> Tensor:
        """From `[set, feature]` to joint logits, `[set, hypothesis, label]`."""
        hidden = self.turned(embedding, self.turns)
        for layer in self.layers:
            hidden = layer(hidden)
            # One mask for all hypotheses, or its noise would decide between them.
            hidden = torch.relu(hidden) * self.dropout(torch.ones_like(hidden[:, :1]))
        return self.scores(hidden)

    def turned(self, embedding: Tensor, turns: Tensor) -> Tensor:
        """`[set, turn, feature]`."""
        vectors = embedding[:, None, self.scalars :].unflatten(2, (-1, 3)) @ turns.transpose(-1, -2)
        return torch.cat([embedding[:, None, : self.scalars].expand(-1, vectors.shape[1], -1), vectors.flatten(2)], 2)


def _filter_bank() -> Tensor:
    phase = (torch.arange(FILTER_SAMPLES) + 0.5) / FILTER_SAMPLES - 0.5
    means = [(phase.abs() < samples / FILTER_SAMPLES / 2) / samples for samples in MEAN_SAMPLES]
    window = torch.cos(torch.pi * phase)
    waves = [window * torch.sin(torch.pi * (2 * cycles * phase + at / 2)) for at, cycles in enumerate(WAVE_CYCLES)]
    return torch.stack([*means, *((wave - window * wave.sum() / window.sum()) * 4 / FILTER_SAMPLES for wave in waves)])
