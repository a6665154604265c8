"""The lag map in a form that streams: how far the signal is from itself one lag earlier, at every lag."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.counter.lag_map import LAGS_PER_OCTAVE as LAGS_PER_OCTAVE
from imunet.models.counter.lag_map import N_VIEWS, NOISE_FLOORS, VIEW_OF_ROW
from imunet.models.finder.views import REACH, Past
from imunet.models.memory import Memory

FRAME_SAMPLES = 16
DELAY_FRAMES = 12
N_LAGS = 40
# Loudness goes by the lags of up to 2 s, since longer ones remember a movement for long after it has ended.
BRIEF_LAGS = 20
SHORTEST_LAG_S = 0.4
# Distances are taken at every fourth sample, which the smoothing allows.
HOP = 4
KEPT_FRAMES = 20
N_SPANS = 5
BEFORE, AFTER, ENDS, LATEST, WHOLE = range(N_SPANS)
MOST_DETUNED = 1.07
MAP_CHANNELS = (N_SPANS + 2) * N_VIEWS + 1


def _spans(cycle_frames: Tensor) -> Tensor:
    """`[lag, span, frame]`, oldest frame first: the weights that average each lag's distances over five spans.

    Three are about the answered frame: the cycle that it is in against the one before, against the one after, and
    the two ends of that cycle. The others are the latest cycle, and all that is kept.
    """
    answered = torch.full_like(cycle_frames, DELAY_FRAMES + 0.5 - REACH / FRAME_SAMPLES)
    cycle, brief = cycle_frames.clamp(min=2), torch.ones_like(cycle_frames)
    lengths = torch.stack([cycle, cycle, brief, cycle, torch.full_like(cycle, KEPT_FRAMES)], dim=1)
    centres = torch.stack([answered, answered - cycle, answered - cycle_frames / 2, 0 * cycle, 0 * cycle], dim=1)
    newest = (centres - lengths / 2).clamp(min=0)[..., None]
    covered = torch.minimum((torch.arange(KEPT_FRAMES + 1) - newest).clamp(min=0), lengths[..., None]).diff(dim=-1)
    return (covered / covered.sum(dim=-1, keepdim=True)).flip(-1)


class LiveLags(nn.Module):
    lags: Tensor
    log_lags_s: Tensor
    spans: Tensor
    view_of_row: Tensor
    nearby: Tensor
    floors: Tensor
    octave: Tensor
    gaps: Tensor
    middle_below: Tensor
    between_middles: Tensor

    def __init__(self) -> None:
        super().__init__()
        octaves = torch.arange(N_LAGS) / LAGS_PER_OCTAVE
        lags = (SHORTEST_LAG_S * HEAD_RATE_HZ * 2**octaves).round()
        self.longest = int(lags[-1])
        nearby = torch.exp(-0.5 * ((octaves[:, None] - octaves[None] - 0.2) / 0.5) ** 2)
        middles = (lags[1:] + lags[:-1]) / 2
        constants = {
            "lags": lags.long(),
            "log_lags_s": torch.log(lags / HEAD_RATE_HZ),
            "spans": _spans(lags / FRAME_SAMPLES).transpose(0, 1).reshape(-1, 1, KEPT_FRAMES, 1),
            "view_of_row": torch.eye(N_VIEWS)[list(VIEW_OF_ROW)].repeat(FRAME_SAMPLES // HOP, 1) * HOP / FRAME_SAMPLES,
            "nearby": (nearby / nearby.sum(dim=1, keepdim=True)).T.contiguous() / 2,
            "floors": torch.tensor(NOISE_FLOORS)[:, None],
            "octave": torch.linspace(-1, 1, N_LAGS),
            "gaps": lags.diff(),
            # A lag's two gaps have their middles at these multiples of it.
            "middle_below": middles[:-1] / lags[1:-1],
            "between_middles": middles.diff() / lags[1:-1],
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, views: Tensor, past: Past, memory: Memory, is_one_body: bool) -> tuple[Tensor, Tensor, Tensor]:
        """From `[batch, row, time]` to the map, `[batch, frame, lag, channel]`, `_detuned`, and loudness."""
        distances = self._distances(past.extend(views.transpose(1, 2), self.longest, dim=1), memory)
        moved = distances[:, :BRIEF_LAGS, :, :2].sum(dim=(1, 3))
        loudness = functional.avg_pool1d(moved.unsqueeze(1), KEPT_FRAMES, 1)[:, 0]
        if is_one_body:
            distances = distances.sum(dim=0, keepdim=True)
        distances = distances.contiguous(memory_format=torch.channels_last)
        spans = [functional.conv2d(distances, span, groups=N_LAGS) for span in self.spans.split(N_LAGS)]
        by_lag = torch.cat(spans, dim=3).flatten(2)
        means = by_lag.transpose(1, 2).reshape(by_lag.shape[0], -1, N_SPANS, N_VIEWS, N_LAGS) + self.floors
        # What is usual at the lags nearby, around the answered frame and lately.
        usual = (means[:, :, [BEFORE, LATEST]] + means[:, :, [AFTER, WHOLE]]) @ self.nearby
        ratios = means / usual[:, :, [0, 0, 0, 1, 1]]
        cells = torch.cat([torch.log(ratios + 0.02), torch.log(usual / self.floors) / 4 - 1], dim=2).flatten(2, 3)
        cells = torch.cat([cells, self.octave.expand_as(cells[:, :, :1])], dim=2)
        return cells.transpose(2, 3), self._detuned(ratios[:, :, : AFTER + 1].sum(dim=(2, 3))), loudness

    def _distances(self, rows: Tensor, memory: Memory) -> Tensor:
        """From `[batch, time, row]` to `[batch, lag, frame, view]`, both with what came before them in front."""
        batch, width = rows.shape[0], len(self.view_of_row)
        now = torch.arange(self.longest + HOP - 1, rows.shape[1], HOP, device=rows.device)
        earlier = rows.index_select(1, (now - self.lags[:, None]).flatten()).reshape(batch, N_LAGS, -1, width)
        # In place, as this is by far the largest array in training.
        step = earlier.sub_(rows.index_select(1, now).reshape(batch, 1, -1, width))
        before = memory.recall()
        if before is None:
            before = rows.new_zeros(batch, N_LAGS, KEPT_FRAMES - 1, N_VIEWS)
        distances = torch.cat([before, step.mul_(step) @ self.view_of_row], dim=2)
        memory.keep(distances[:, :, 1 - KEPT_FRAMES :])
        return distances

    def _detuned(self, distance: Tensor) -> Tensor:
        """For each lag but the first and last, the logarithm of the factor to the nearest minimum of the distance.

        The lags are 9% apart, which would miscount a long set. A parabola through three of them does far better.
        """
        slopes = (distance[..., 1:] - distance[..., :-1]) / self.gaps
        below, above = slopes[..., :-1], slopes[..., 1:]
        lowest = self.middle_below - self.between_middles * below / (above - below).clamp(min=1e-6)
        return torch.log(lowest.clamp(1 / MOST_DETUNED, MOST_DETUNED))
