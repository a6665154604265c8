"""Giving a found set its name: the classifier's own if that is sure, a taught one if it is alike, or else `other`."""

import numpy as np

from imunet.recording import Array
from imunet.results import OTHER, REST
from imunet.runtime.embedding import unit
from imunet.runtime.metadata import ClassifierInfo


class Namer:
    def __init__(self, info: ClassifierInfo) -> None:
        self._info = info
        self._is_rest = np.array([label == REST for label in info.labels])
        self._examples = np.array([example.embedding for example in info.examples])

    def name(self, mean_frame: Array) -> tuple[str, float]:
        """From the mean of a set's frames to its label, and the probability or the likeness that earned it."""
        info = self._info
        probabilities, embedding = np.split(mean_frame, [len(info.labels)])
        best = int(np.where(self._is_rest, -1, probabilities).argmax())
        is_sure = info.uses_own_names and probabilities[best] >= info.decoding.min_confidence
        own = info.labels[best] if is_sure else OTHER
        if info.examples:
            likeness = self._examples @ unit(embedding)
            likeness[likeness < [self.least_likeness(own, each.taken_for) for each in info.examples]] = 0
            if likeness.any():
                return info.examples[int(likeness.argmax())].label, min(1.0, float(likeness.max()))
        return own, float(probabilities[best])

    def least_likeness(self, own: str, taken_for: tuple[str, ...]) -> float:
        """It takes more to overrule the classifier, and most if that did not make the same mistake when taught."""
        least = self._info.likeness
        return least.alike if own == OTHER else least.mistaken if own in taken_for else least.overruling
