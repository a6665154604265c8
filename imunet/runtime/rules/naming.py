"""Giving a found set its name: the classifier's own if that is sure, a taught one if it is alike, or else `other`."""

from typing import NamedTuple

import numpy as np

from imunet.compiler.state import Flag, Floats, Number
from imunet.mounting import NUMBERED_MOUNTINGS
from imunet.results import OTHER, REST, Candidate, ExerciseSet
from imunet.runtime.metadata import ClassifierInfo
from imunet.runtime.rules.mounting import MountingFilter, Reading, turned
from imunet.runtime.rules.novelty import novelty
from imunet.signals.vectors import unit

# A taught set is also looked for under less likely mountings, at this cost in similarity for each factor of e.
DOUBT_COST = 0.005
OVERRULING_MARGIN = 0.02
# A taught name's odds grow by a factor of e with each such step in similarity.
SIMILARITY_SCALE = 0.03
MOST_CANDIDATES = 3


class Name(NamedTuple):
    """
    Attributes:
        label: A place in `Namer.labels`.
        confidence: The probability or the similarity that earned it.
        mounting: The one under which it was given, as a place in `NUMBERED_MOUNTINGS`.
        probabilities: One for each of `Namer.labels`. They sum to 1 at most.
    """

    label: Number
    confidence: Number
    mounting: Number
    probabilities: Floats


def needs_embedding(info: ClassifierInfo) -> bool:
    """Whether the namer's frames have their embedding after their probabilities. It is four fifths of a frame."""
    return bool(info.examples or info.naming_head or info.is_guarded)


def taught_embeddings(info: ClassifierInfo) -> Floats:
    """A row for each example, in the wrist's frame if the model knows of that."""
    if (head := info.naming_head) is None:
        return np.array([each.embedding for each in info.examples])
    return np.array([turned(head, np.array(each.embedding))[each.hypothesis] for each in info.examples])


class Namer:
    """One namer serves a whole recording or stream, so its state lasts across sets and gaps."""

    def __init__(self, params: ClassifierInfo) -> None:
        self.params, self.inference = params, MountingFilter(params)
        self.state = self.inference.state
        self.labels = list(dict.fromkeys([*params.labels, *params.names, OTHER]))
        self._is_rest, head = np.array(params.labels) == REST, params.naming_head
        self._embeddings = taught_embeddings(params)
        self._own_labels = np.where(np.array(params.labels) == OTHER, -1, np.arange(len(params.labels)))
        self._centroids = head and unit(head.typicality.matrix.T.astype(float)).T
        self._taught = np.array([self.labels.index(each.label) for each in params.examples])
        self._has_label = (self._taught[:, None] == np.arange(len(self.labels))).astype(np.float32)
        self._thresholds = np.array(
            [[self._threshold(own, each.taken_for) for each in params.examples] for own in self.labels]
        )

    def name(self, mean_frame: Floats, mounting: Number = 0, has_ended: Flag = np.False_) -> Name:
        """From the mean of a set's frames, and the stated mounting.

        A stream also names the set under way. Each set is named once with `has_ended`, in order. Only then is it held
        against the guard, since a part of a set is unlike any whole one.
        """
        params, reading = self.params, self.inference.read(mean_frame, mounting, has_ended)
        if params.guard is None or not params.is_guarded:
            return self.name_of(reading)
        likeliest = np.where(self._is_rest, -1, reading.confidences).argmax()
        is_novel = novelty(params.guard, mean_frame[len(params.labels) :], likeliest) > params.decoding.max_novelty
        return self.name_of(reading, has_ended & is_novel)

    def name_of(self, reading: Reading, is_novel: Flag | None = None) -> Name:
        params, probabilities = self.params, np.where(self._is_rest, -1, reading.confidences)
        confidence = probabilities.max()
        least = params.decoding.min_confidence if params.uses_own_names else np.inf
        is_named = confidence >= least if is_novel is None else (confidence >= least) & ~is_novel
        label = np.where(is_named, probabilities.argmax(), self.labels.index(OTHER))
        own = reading.confidences @ np.eye(len(params.labels), len(self.labels), dtype=np.float32)
        name = Name(label, confidence, reading.mounting, own * float(params.uses_own_names))
        return self._nearest_example(reading, name, least) if params.examples else name

    def named_set(self, name: Name, start_s: float, end_s: float) -> ExerciseSet:
        """From a name that has values, and so not while tracing."""
        label, mounting = self.labels[int(name.label)], NUMBERED_MOUNTINGS[int(name.mounting)]
        return ExerciseSet(label, start_s, end_s, float(name.confidence), (), mounting, self._candidates(name))

    def _candidates(self, name: Name) -> tuple[Candidate, ...]:
        ranked = sorted(map(Candidate, self.labels, map(float, name.probabilities)), key=lambda each: -each.probability)
        exercises = [each for each in ranked if each.probability > 0 and each.label not in (REST, OTHER)]
        return tuple(exercises[:MOST_CANDIDATES])

    def _nearest_example(self, reading: Reading, own: Name, least_confidence: float) -> Name:
        """Nearest neighbour by cosine similarity, among the examples that pass their threshold."""
        doubt = np.log(np.maximum(reading.weights / reading.weights.max(), 1e-30))
        similarity = (reading.embeddings @ self._embeddings.T + DOUBT_COST * doubt[:, None]).max(axis=0)
        least = self._least_similarity(reading, own.label)
        probabilities = self._with_examples(own, similarity, least, least_confidence)
        similarity = np.where(similarity < least, 0, similarity)
        is_alike = similarity.max() > 0
        taught = ((similarity.argmax() == np.arange(len(self._taught))) * self._taught).sum()
        confidence = np.where(is_alike, np.minimum(similarity.max(), 1), own.confidence)
        return Name(np.where(is_alike, taught, own.label), confidence, own.mounting, probabilities)

    def _with_examples(self, own: Name, similarity: Floats, least: Floats, least_confidence: float) -> Floats:
        """An example just at its threshold ties with the name that it would overrule, so a set's name comes first."""
        margin = similarity - np.where(similarity < least, least, -(-least).max())
        tie = np.maximum(own.confidence, min(least_confidence, 1))
        odds = ((tie * np.exp(margin / SIMILARITY_SCALE))[:, None] * self._has_label).max(axis=0)
        return np.maximum(own.probabilities, odds) / (1 + odds.sum())

    def _least_similarity(self, reading: Reading, own: Number) -> Floats:
        """With a naming head, a set keeps the model's own name if it is more like that name's usual sets."""
        if self._centroids is None:
            return (own == np.arange(len(self.labels))).astype(np.float32) @ self._thresholds
        usual = (reading.weights @ reading.embeddings @ self._centroids * (own == self._own_labels)).sum()
        return np.maximum(usual + OVERRULING_MARGIN, self.params.likeness.alike)

    def _threshold(self, own: str, taken_for: tuple[str, ...]) -> float:
        """Higher where the classifier is confident, and highest if it did not make the same mistake when taught."""
        least = self.params.likeness
        return least.alike if own == OTHER else least.mistaken if own in taken_for else least.overruling
