"""Keeping what a model knew while it is fine-tuned on a few of its labels."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imunet.runtime.metadata import Task
from imunet.text import same_labels
from imunet.training.augment import Augmenter
from imunet.training.config import Config

WINDOWS_PER_STEP = 16


class Rehearsal:
    """Replays the checkpoint's few training windows, and holds the new model to the old one's answers for them.

    That is distillation (Hinton et al. 2015), on windows that are disturbed anew at each step.
    """

    def __init__(self, teacher: torch.nn.Module, its_task: Task, examples: Tensor, config: Config, task: Task) -> None:
        self.examples, self._teacher = examples, teacher
        same = same_labels(its_task.labels, task.labels)
        self._rows = [task.labels.index(same[label]) for label in its_task.labels]
        self._augment = Augmenter(config.augment, task.channels, task.rate_hz, task.has_gravity, task.optional_channels)

    def loss(self, student: Callable[[Tensor], Tensor], device: torch.device, rng: np.random.Generator) -> Tensor:
        chosen = rng.permutation(len(self.examples))[:WINDOWS_PER_STEP]
        signal = self._augment(self.examples[chosen], np.ones(len(chosen)), rng).to(device)
        with torch.no_grad():
            taught = self._teacher.to(device)(signal).softmax(dim=1)
        log_probabilities = functional.log_softmax(student(signal), dim=1)[:, self._rows]
        return -(taught * log_probabilities).sum(dim=1).mean()
