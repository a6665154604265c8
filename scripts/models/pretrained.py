"""Train the start of the TCNs, and write exported_models/pretrained.pt. Usage: python pretrained.py DATA

It learns the data sets' hundred activities, however the sensor is worn. That alone would teach it to ignore posture
and direction, which tell a user's exercises apart. So it must also give the `compact` statistics of the 4 s around it.
"""

import io
import sys
from pathlib import Path

import pytorch_lightning as pl
import torch
from torch import nn
from torch.nn import functional

from imunet import ExerciseDataModule, ExerciseModule
from imunet.cli.allocator import keep_freed_memory
from imunet.files import write_bytes
from imunet.models.baseline.features.extractor import FeatureExtractor

HERE = Path(__file__).parent
WINDOW_FRAMES = 13
WINDOWS_EACH = 4
STATISTICS_WEIGHT = 15.0


class Pretraining(ExerciseModule):
    def __init__(self, data):
        super().__init__(data.config, data.task)
        length = WINDOW_FRAMES * self.network.stride
        self.statistics = FeatureExtractor(["compact"], data.task.channels, data.task.rate_hz, length)
        self.describe = nn.Sequential(
            nn.Linear(self.network.backbone.width, 128), nn.ReLU(), nn.Linear(128, len(self.statistics.names))
        )
        usual = torch.cat([self.some_statistics(data.training_batch(step)[0])[1] for step in range(50)])
        self.mean, self.spread = usual.mean(dim=0), usual.std(dim=0) + 1e-3

    def some_statistics(self, signal):
        """The middle frames of a few windows of each signal, and those windows' statistics."""
        windows = signal.unfold(2, self.statistics.length, self.network.stride)
        firsts = torch.randint(windows.shape[2], (WINDOWS_EACH,))
        return firsts + WINDOW_FRAMES // 2, self.statistics(windows[:, :, firsts].transpose(1, 2).flatten(0, 1))

    def training_step(self, batch, index):
        scored = self._scored(batch)
        features, (middles, truth) = scored.outputs["features"], self.some_statistics(batch[0])
        described = self.describe(features[:, :, 0, middles].transpose(1, 2).flatten(0, 1))
        miss = functional.smooth_l1_loss(described, (truth - self.mean) / self.spread)
        return self.log_loss(scored.loss + STATISTICS_WEIGHT * miss)


keep_freed_memory()
torch.manual_seed(0)
data = ExerciseDataModule(HERE / "pretrained.yaml", sys.argv[1])
module = Pretraining(data)
pl.Trainer(max_epochs=data.config.training.epochs, gradient_clip_val=1, logger=False, enable_checkpointing=False).fit(
    module, data
)

weights = {name: values for name, values in module.network.state_dict().items() if not name.startswith("class_head.")}
start = {
    "format_version": 1,
    "weights": {name: values.half() if values.ndim > 1 else values for name, values in weights.items()},
    "model": data.config.model.model_dump(mode="json"),
    "rate_hz": data.task.rate_hz,
    "splits": [split.model_dump(mode="json") for split in dict.fromkeys(data.task.splits)],
}
torch.save(start, buffer := io.BytesIO())
write_bytes(HERE.parents[1] / "exported_models" / "pretrained.pt", buffer.getvalue())
