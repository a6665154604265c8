"""Feature sets applied to every IMU of a window."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from imunet.models.baseline.features import cardoso, compact, prabhu, zagreb
from imunet.models.baseline.features.statistics import Columns
from imunet.recording import Array, positions_of, sensors_of

FEATURE_SETS = {
    "compact": compact.features,
    "prabhu": prabhu.features,
    "zagreb": zagreb.features,
    "zagreb-relative": zagreb.relative_features,
    "cardoso": cardoso.features,
}
BATCH_WINDOWS = 2048


class FeatureExtractor(nn.Module):
    """Maps `[window, channel, time]` to `[window, feature]`. `names` are like `prabhu/wrist_acc_x_mean`."""

    def __init__(self, sets: Sequence[str], channels: Sequence[str], rate_hz: float, length: int) -> None:
        super().__init__()
        self.sets, self.channels, self.rate_hz, self.length = sets, channels, rate_hz, length
        self.names = [name for names, _ in self._columns(torch.zeros(1, len(channels), length)) for name in names]

    def forward(self, windows: Tensor) -> Tensor:
        return torch.cat([values for _, values in self._columns(windows)], dim=1)

    @torch.no_grad()
    def table(self, windows: Array) -> Array:
        batches = torch.from_numpy(np.ascontiguousarray(windows, np.float32)).split(BATCH_WINDOWS)
        return torch.cat([self(batch) for batch in batches]).numpy()

    def _columns(self, windows: Tensor) -> Columns:
        by_sensor = dict(zip(sensors_of(self.channels), windows.split(3, dim=1), strict=True))
        columns = []
        for position in positions_of(self.channels):
            sensors = {kind: axes for (place, kind), axes in by_sensor.items() if place == position}
            for name in self.sets:
                own = FEATURE_SETS[name](sensors, self.rate_hz)
                columns += [([f"{name}/{position}_{each}" for each in names], values) for names, values in own]
        return columns
