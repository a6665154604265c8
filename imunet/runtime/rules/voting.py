"""A vote on each of the classifier's frames, from the finder's detections or from the frames' own probabilities."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from imunet.compiler.state import Flag, Floats, Number
from imunet.results import REST
from imunet.runtime.metadata import ClassifierInfo, CounterInfo, Decoding
from imunet.runtime.rules.decoding import DecoderParams, Vote
from imunet.runtime.rules.detection import Detection

# Where the movement changes, the finder leaves a gap of three frames or so.
PARTING_FRAMES = 2


class Detections(NamedTuple):
    """What the detector said, looked up by arrays of the finder's frames. Of frames yet to come it says nothing.

    Attributes:
        total: The finder's frames in the stretch. In a stream it is huge until the stretch closes.
        answered: How many of them have had their delayed answer.
    """

    at: Callable[[Number], Detection]
    is_trigger_at: Callable[[Number], Flag]
    total: Number
    answered: Number


class FinderVoter:
    """A bout votes for an exercise, and is sure once it is confirmed or just before an early trigger.

    A trigger makes enough frames sure for a set, in a stream and a file alike. A finder that follows sets through
    their holds has the last word: its delayed answer can part those frames, or reject them.

    Attributes:
        fewest_reps: A set with fewer is dropped.
    """

    def __init__(self, info: ClassifierInfo, finder: CounterInfo) -> None:
        assert finder.finding is not None
        self._info, self._finder, self.uses_labels = info, finder, info.find_by == "both"
        self._has_last_word = finder.finding.hold_s > 0 and not self.uses_labels
        self.fewest_reps = 0 if self.uses_labels else finder.finding.fewest_reps
        self.decoding = DecoderParams.of(info.decoding, info.frame_s, has_rest=True)
        if self._has_last_word and info.decoding.pause_s <= finder.finding.hold_s:
            pause = max(1, int(PARTING_FRAMES * finder.frame_s / info.frame_s + 1e-6))
            self.decoding = replace(self.decoding, pause=pause, is_always_parted=True)
        frames = math.ceil(self.decoding.frames_for_a_set * info.frame_s / finder.frame_s - 1e-6)
        # A trigger cannot reach frames that are decoded by then. And a classifier that knows rest announces its own
        # sets as soon, and knows better where they start.
        self._trigger_frames = 0 if frames > finder.delay_frames or self.uses_labels else frames

    def votes(self, frames: Number, detections: Detections, probabilities: Floats) -> Vote:
        """On the frames with these numbers. A row of `probabilities` that is all zeros says nothing."""
        info, last = self._info, detections.total - 1
        # The finder's frame in which each of the classifier's has its middle.
        places = np.minimum(np.trunc((frames + 0.5) * (info.frame_s / self._finder.frame_s) + 1e-6), last)
        detected = detections.at(places)
        label: Number = 1
        is_active = detected.is_confirmed
        if self._trigger_frames:
            later = np.minimum(places[:, None] + np.arange(self._trigger_frames), last)
            is_triggered = detections.is_trigger_at(later).any(axis=1)
            if self._has_last_word:
                is_triggered = is_triggered & (detected.is_bout | (places >= detections.answered))
            is_active = is_active | is_triggered
        if self.uses_labels:
            rest = info.labels.index(REST)
            is_exercise = probabilities.sum(axis=1) - probabilities[:, rest] > max(0.5, info.decoding.threshold)
            # The classifier's own names can part two exercises that have no rest between them.
            likeliest = probabilities.argmax(axis=1).astype(float)
            label, is_active = np.where(likeliest == rest, len(info.labels), likeliest) - rest, is_active | is_exercise
        is_rest = ~(is_active | detected.is_bout)
        return Vote(~is_rest * label, is_active | is_rest, is_active)


class MajorityVoter:
    """Krutz's majority vote over the frames within `reach` to either side."""

    def __init__(self, labels: Sequence[str], frame_s: float, settings: Decoding) -> None:
        self._classes, self._threshold = len(labels), settings.threshold
        self.rest = labels.index(REST) if REST in labels else -1
        self.decoding = DecoderParams.of(settings, frame_s, has_rest=REST in labels)
        self.reach = int(settings.smoothing_s / frame_s / 2 + 1e-9)

    def votes(self, window: Floats, count: int) -> Vote:
        """On `count` frames. `window` has their probabilities and `reach` more to either side, or zeros for none."""
        ballots = (window.argmax(axis=1, keepdims=True) == np.arange(self._classes)) & (window > 0)
        tallies = ballots.astype(np.float32)[np.arange(count)[:, None] + np.arange(2 * self.reach + 1)].sum(axis=1)
        own = window[self.reach : self.reach + count]
        # A frame's own probabilities break ties.
        winners = (tallies + 0.5 * own).argmax(axis=1, keepdims=True)
        is_sure = np.take_along_axis(own, winners, axis=1).reshape(-1) > self._threshold
        is_active = 1 - own[:, self.rest] * (self.rest >= 0) > self._threshold
        return Vote(winners.reshape(-1).astype(float) - self.rest, is_sure, is_active)
