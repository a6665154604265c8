"""Drawing a batch of augmented training windows."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from torch import Tensor

from imunet.datasets.dataset import Dataset
from imunet.recording import Array
from imunet.runtime.metadata import Task
from imunet.training.augment import Augmenter
from imunet.training.config import Config
from imunet.training.pauses import insert_pauses
from imunet.training.windows import Windows


class WindowSampler:
    """A batch is the signal, `[batch, channel, time]`, and each sample's class, `[batch, time]`."""

    windows_type: ClassVar[type[Windows]] = Windows

    def __init__(self, training: Sequence[Dataset], config: Config, task: Task) -> None:
        self.windows, self.config, self.task = self.windows_type(training, task), config, task
        self.probabilities = self.windows.sampling_probabilities(config.training.balance)
        self.length = round(config.training.window_s * task.rate_hz)
        self.augment = Augmenter(config.augment, task.channels, task.rate_hz, task.has_gravity, task.optional_channels)

    def batch(self, rng: np.random.Generator) -> tuple[Tensor, ...]:
        return self.draw(self.probabilities, self.config.training.batch_size, rng)

    def draw(self, probabilities: Array, size: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        settings, speed = self.config.augment, self.augment.speeds(size, rng)
        windows, classes = self.windows.draw(probabilities, self.length, speed, settings.splice or 0.0, rng)
        if self.task.has_synthetic_rest:
            insert_pauses(windows, classes, self.task.channels, self.task.rate_hz, settings.pauses, rng)
        return self.augment(windows, speed, rng), classes
