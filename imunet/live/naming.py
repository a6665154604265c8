"""`runtime.naming.Namer` as a graph."""

import numpy as np

from imunet.live.tensors import DOUBLE, FLOAT, Tensor, constant, op, where
from imunet.results import OTHER, REST
from imunet.runtime.metadata import ClassifierInfo
from imunet.runtime.naming import Namer


def event_labels(info: ClassifierInfo) -> list[str]:
    """What the index in an event refers to: the classifier's labels, the taught ones, and `other`."""
    return list(dict.fromkeys([*info.labels, *info.names, OTHER]))


def name_set(info: ClassifierInfo, mean_frame: Tensor, by_finder: bool) -> tuple[Tensor, Tensor]:
    """The index of a set's label, and its confidence. Only sets that the finder found get taught names."""
    labels, own = event_labels(info), len(info.labels)
    probabilities = where(constant(np.array(info.labels) == REST, FLOAT) > 0, -1, mean_frame[:own])
    label, confidence = probabilities.argmax().to(DOUBLE), probabilities.max()
    least = info.decoding.min_confidence if info.uses_own_names or not by_finder else np.inf
    label = where(confidence >= least, label, labels.index(OTHER))
    if info.examples and by_finder:
        namer, embedding = Namer(info), mean_frame[own:]
        examples = np.array([each.embedding for each in info.examples])
        likeness = (examples @ (embedding / op("ReduceL2", embedding).at_least(1e-9)).column()).reshape(-1)
        needed = [[namer.least_likeness(name, each.taken_for) for each in info.examples] for name in labels]
        likeness = where(likeness < constant(needed, FLOAT)[label].reshape(-1), 0, likeness)
        taught, is_alike = constant([labels.index(each.label) for each in info.examples]), likeness.max() > 0
        label = where(is_alike, taught[likeness.argmax()], label)
        confidence = where(is_alike, likeness.max().at_most(1), confidence)
    return label, confidence.to(DOUBLE)
