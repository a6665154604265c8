"""Krutz's distance at every moment and every lag: the fixed front end of the counting head.

Only distances between a sensor's own readings are used, summed over the IMUs, so the result does not depend on
how the sensors are turned or how many there are.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ

N_LAGS = 48
LAGS_PER_OCTAVE = 8
SHORTEST_LAG_S = 0.2
# Distances are taken at every second sample, which the smoothing allows.
HOP = 2
# The views are quick acceleration, posture, rotation rate, the acceleration's norm and its roughness.
# Squared distances below these floors are sensor noise.
NOISE_FLOORS = (5e-4, 1e-3, 3e-5, 3e-4, 2e-2)
N_VIEWS = len(NOISE_FLOORS)
VIEW_OF_ROW = (0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 4)
MAP_CHANNELS = 4 * N_VIEWS + 4


def gaussian(sigma_s: float, reach: int) -> Tensor:
    weights = torch.exp(-0.5 * (torch.arange(-reach, reach + 1) / (sigma_s * HEAD_RATE_HZ)) ** 2)
    return weights / weights.sum()


class LagBand(nn.Module):
    """The distances at a few neighbouring lags. Working in bands keeps arrays in cache and windows short."""

    lags: Tensor
    window: Tensor
    view_of_row: Tensor

    def __init__(self, lags: Tensor) -> None:
        super().__init__()
        cycle_frames = (lags / FRAME_SAMPLES).clamp(min=1.5)[:, None]
        self.n_lags, self.reach = len(lags), math.ceil(cycle_frames.max() - 0.5)
        window = torch.minimum((torch.arange(self.reach + 2) - 0.5).clamp(min=0), cycle_frames).diff(dim=1)
        constants = {
            "lags": lags[:, None],
            "window": (window / cycle_frames)[:, None],
            "view_of_row": torch.eye(N_VIEWS)[list(VIEW_OF_ROW)] * HOP / FRAME_SAMPLES,
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, views: Tensor) -> Tensor:
        """From `[time, batch, imu, row]` to `[span, batch, view, lag, frame]`.

        The spans are the frame, the cycle before it and the cycle after. A last view is the share of the
        distances that could be taken, because both their moments lie inside the recording.
        """
        length, batch, imus, _ = views.shape
        before = torch.arange(0, length // FRAME_SAMPLES * FRAME_SAMPLES, HOP, device=views.device) - self.lags // 2
        after = before + self.lags
        inside = ((before >= 0) & (after < length)).long()
        first, second = (views.index_select(0, (each * inside).flatten()) for each in (before, after))
        step = first - second
        squared = (step * step).reshape(self.n_lags, -1, FRAME_SAMPLES // HOP, batch, imus, len(VIEW_OF_ROW))
        distance = (squared.sum(dim=2) @ self.view_of_row).sum(dim=3).permute(2, 3, 0, 1)
        share = inside.float().reshape(1, 1, self.n_lags, -1, FRAME_SAMPLES // HOP).mean(dim=-1)
        frames = torch.cat([distance, share.expand(batch, -1, -1, -1)], dim=1).flatten(0, 1)
        cycles = [
            functional.conv1d(functional.pad(frames, padding), window, groups=self.n_lags)
            for padding, window in (((self.reach, 0), self.window.flip(-1)), ((0, self.reach), self.window))
        ]
        return torch.stack([frames, *cycles]).reshape(3, batch, N_VIEWS + 1, self.n_lags, -1)


class LagMap(nn.Module):
    """Maps `[batch, imu, 6, time]` to `[batch, channel, lag, frame]`. A missing gyroscope is all zeros.

    For each view of the signal the channels say how far the cycle around a moment is from the one
    before and the one after, how far apart the two ends of that cycle are, and how much movement there is.
    """

    lags: Tensor
    filters: Tensor
    nearby: Tensor
    floors: Tensor

    def __init__(self) -> None:
        super().__init__()
        octaves = torch.arange(N_LAGS) / LAGS_PER_OCTAVE
        lags = (SHORTEST_LAG_S * HEAD_RATE_HZ * 2**octaves).round().long()
        self.bands = nn.ModuleList(LagBand(band) for band in lags.chunk(4))
        self.reach = round(HEAD_RATE_HZ)
        quick = gaussian(0.04, self.reach) - gaussian(0.4, self.reach)
        posture, norm, turning = (gaussian(sigma_s, self.reach) for sigma_s in (0.18, 0.1, 0.07))
        nearby = torch.exp(-0.5 * ((octaves[:, None] - octaves[None] - 0.2) / 0.5) ** 2)
        constants = {
            "lags": lags,
            "filters": torch.stack([quick] * 3 + [posture] * 3 + [turning] * 3 + [norm] * 2)[:, None],
            "nearby": nearby / nearby.sum(dim=1, keepdim=True),
            "floors": torch.tensor(NOISE_FLOORS)[:, None, None],
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, signal: Tensor) -> tuple[Tensor, Tensor]:
        """The map, and each frame's direction of gravity, `[batch, imu * 3, frame]`, of length 1 in all."""
        views = self._views(signal)
        time_first = views.permute(3, 0, 1, 2).contiguous()
        spans = torch.cat([band(time_first) for band in self.bands], dim=3)
        distance, share = spans[:, :, :N_VIEWS], spans[:, :, N_VIEWS:]
        usual = (self.nearby @ distance[1:].sum(dim=0)) / (self.nearby @ share[1:].sum(dim=0) + 1e-4) + self.floors
        # Outside the recording a distance reads as usual: no evidence either way.
        ratios = ((distance + share * self.floors) / usual + 1 - share).transpose(0, 1).flatten(1, 2)
        loudness = torch.log(usual / self.floors) / 4
        blank = torch.zeros_like(loudness[:, :1])
        has_gyroscope = signal[:, :, 3:].abs().flatten(1).amax(dim=1).sign()[:, None, None, None]
        octave = torch.linspace(-1, 1, N_LAGS, device=signal.device)[:, None]
        context = [share[1], share[2], blank + has_gyroscope, blank + octave]
        posture = functional.avg_pool1d(views[:, :, 3:6].flatten(1, 2), FRAME_SAMPLES)
        up = posture / torch.sqrt((posture * posture).sum(dim=1, keepdim=True) + 1e-3)
        return torch.cat([torch.log(ratios + 0.02), loudness, *context], dim=1), up

    def _views(self, signal: Tensor) -> Tensor:
        acc, gyr = signal[:, :, :3], signal[:, :, 3:]
        norm = torch.sqrt((acc * acc).sum(dim=2, keepdim=True))
        jerk = functional.pad(acc[..., 1:] - acc[..., :-1], (1, 0))
        # Taps and tremor come back with each repetition, but never with the same waveform.
        roughness = torch.log((jerk * jerk).sum(dim=2, keepdim=True) + 0.01)
        rows = torch.cat([acc, acc, gyr, norm, roughness], dim=2).flatten(0, 1)
        padded = functional.pad(rows, (self.reach, self.reach), mode="replicate")
        smooth = functional.conv1d(padded, self.filters, groups=len(self.filters))
        return smooth.reshape(signal.shape[0], signal.shape[1], len(self.filters), -1)
