"""The lag map in a form that streams: how far the signal is from itself one lag earlier, at every lag."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.networks.lag_map import LAGS_PER_OCTAVE as LAGS_PER_OCTAVE
from imunet.networks.lag_map import N_VIEWS, NOISE_FLOORS, VIEW_OF_ROW
from imunet.networks.memory import Memory
from imunet.networks.views import REACH

FRAME_SAMPLES = 16
DELAY_FRAMES = 12
N_LAGS = 40
SHORTEST_LAG_S = 0.4
# Distances are taken at every fourth sample, which the smoothing allows.
HOP = 4
KEPT_FRAMES = 20
N_SPANS = 5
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

    def __init__(self) -> None:
        super().__init__()
        octaves = torch.arange(N_LAGS) / LAGS_PER_OCTAVE
        lags = (SHORTEST_LAG_S * HEAD_RATE_HZ * 2**octaves).round()
        self.longest = int(lags[-1])
        nearby = torch.exp(-0.5 * ((octaves[:, None] - octaves[None] - 0.2) / 0.5) ** 2)
        constants = {
            "lags": lags.long(),
            "log_lags_s": torch.log(lags / HEAD_RATE_HZ),
            "spans": _spans(lags / FRAME_SAMPLES).transpose(0, 1).reshape(-1, 1, 1, KEPT_FRAMES),
            "view_of_row": torch.eye(N_VIEWS)[list(VIEW_OF_ROW)].repeat(FRAME_SAMPLES // HOP, 1) * HOP / FRAME_SAMPLES,
            "nearby": (nearby / nearby.sum(dim=1, keepdim=True)).T.contiguous(),
            "floors": torch.tensor(NOISE_FLOORS)[:, None, None],
            "octave": torch.linspace(-1, 1, N_LAGS),
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, views: Tensor, memory: Memory, is_one_body: bool) -> tuple[Tensor, Tensor, Tensor]:
        """From `[batch, row, time]` to the map, `[batch, channel, frame, lag]`, `_detuned`, and loudness."""
        batch = views.shape[0]
        rows = memory.extend_held(views, self.longest).transpose(1, 2).contiguous()
        now = torch.arange(self.longest + HOP - 1, rows.shape[1], HOP, device=rows.device)
        earlier = rows.index_select(1, (now - self.lags[:, None]).flatten())
        step = earlier.reshape(batch, N_LAGS, -1, len(VIEW_OF_ROW)) - rows.index_select(1, now).unsqueeze(1)
        distance = (step * step).reshape(batch, N_LAGS, -1, len(self.view_of_row)) @ self.view_of_row
        kept = memory.extend(distance.transpose(2, 3), KEPT_FRAMES - 1).contiguous(memory_format=torch.channels_last)
        means = [functional.conv2d(kept, span, groups=N_LAGS).permute(0, 2, 3, 1) for span in self.spans.split(N_LAGS)]
        loudness = means[-1][:, :2].sum(dim=(1, 3))
        before, after, ends, latest, whole = (
            (each.sum(dim=0, keepdim=True) if is_one_body else each) + self.floors for each in means
        )
        then, lately = (before + after) @ self.nearby / 2, (latest + whole) @ self.nearby / 2
        ratios = [before / then, after / then, ends / then, latest / lately, whole / lately]
        levels = [torch.log(each / self.floors) / 4 - 1 for each in (then, lately)]
        detuned = self._detuned(((before + after) / then).sum(dim=1))
        octave = self.octave.expand_as(then[:, :1])
        return torch.cat([*(torch.log(each + 0.02) for each in ratios), *levels, octave], dim=1), detuned, loudness

    def _detuned(self, distance: Tensor) -> Tensor:
        """For each lag, the logarithm of the factor from it to the nearest minimum of the distance.

        The lags are 9% apart, which would miscount a long set. A parabola through three of them does far better.
        """
        lags = self.lags.float()
        slopes, middles = (distance[..., 1:] - distance[..., :-1]) / (lags[1:] - lags[:-1]), (lags[1:] + lags[:-1]) / 2
        below, above = slopes[..., :-1], slopes[..., 1:]
        lowest = middles[:-1] - (middles[1:] - middles[:-1]) * below / (above - below).clamp(min=1e-6)
        return functional.pad(torch.log((lowest / lags[1:-1]).clamp(1 / MOST_DETUNED, MOST_DETUNED)), (1, 1))
