"""Running the decoder on NumPy's values: over all the frames of a stretch, or a chunk of them at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from imunet.recording import Array
from imunet.results import ExerciseSet
from imunet.runtime.metadata import ClassifierInfo, Decoding
from imunet.runtime.rules.decoding import Decoder, DecoderParams, Run, Vote
from imunet.runtime.rules.naming import Namer
from imunet.runtime.rules.voting import MajorityVoter

# Voting makes several copies of the frames, so it takes this many at a time.
BLOCK_FRAMES = 4096


def decode(params: DecoderParams, votes: Vote, frames: Array) -> Iterator[Run]:
    """The sets, in order."""
    decoder = Decoder(params, frames.shape[1])
    yield from _feed(decoder, votes, frames)
    yield from _finish(decoder)


def _feed(decoder: Decoder, votes: Vote, frames: Array) -> Iterator[Run]:
    """Neighbouring frames with equal votes are taken at once."""
    changes = np.flatnonzero(np.any([each[1:] != each[:-1] for each in votes], axis=0)) + 1
    for start, stop in pairwise([0, *changes.tolist(), len(frames)]):
        while count := int(min(stop - start, decoder.most_at_once())):
            vote, sums = Vote._make(each[start] for each in votes), frames[start : start + count].sum(axis=0)
            decoder.step(vote, count, sums)
            start += count
            if decoder.has_ended():
                yield decoder.ended()
                decoder.forget_ended()


def _finish(decoder: Decoder) -> Iterator[Run]:
    decoder.finish()
    if decoder.has_ended():
        yield decoder.ended()


def decode_labels(labels: Sequence[str], frame_s: float, settings: Decoding, frames: Array) -> Iterator[Run]:
    """The sets by the frames' own probabilities, which are their first columns."""
    voter = MajorityVoter(labels, frame_s, settings)
    padded, blocks = np.pad(frames[:, : len(labels)], [(voter.reach, voter.reach), (0, 0)]), []
    for start in range(0, max(1, len(frames)), BLOCK_FRAMES):
        window = padded[start : start + BLOCK_FRAMES + 2 * voter.reach]
        blocks.append(voter.votes(window, len(window) - 2 * voter.reach))
    return decode(voter.decoding, Vote._make(map(np.concatenate, zip(*blocks, strict=True))), frames)


class LabelDecoder:
    """Sets from the classifier's probabilities alone. Feed it frames with `push`, then call `finish`.

    Both return the sets that have ended, which are not counted.
    """

    def __init__(self, info: ClassifierInfo) -> None:
        self.labels, self.frame_s, self.settings = info.labels, info.frame_s, info.decoding
        self._voter = MajorityVoter(info.labels, info.frame_s, info.decoding)
        self._decoder = Decoder(self._voter.decoding, len(info.labels))
        plain = {"examples": (), "naming_head": None, "guard": None, "uses_own_names": True}
        self._namer = Namer(info.model_copy(update=plain))
        self._waiting = np.zeros((self._voter.reach, len(info.labels)), np.float32)
        frames, self.reach, self.rest = self._voter.decoding, self._voter.reach, self._voter.rest
        self.agreement, self.pause, self.min_set = frames.agreement, frames.pause, frames.min_set
        self.switch, self.frames_for_a_set = frames.switch, frames.frames_for_a_set

    def push(self, probabilities: Array) -> list[ExerciseSet]:
        """Take `[frame, class]`."""
        window, reach = np.concatenate([self._waiting, probabilities]), self.reach
        ready = max(0, len(window) - 2 * reach)
        self._waiting = window[ready:]
        votes = self._voter.votes(window, ready)
        return [self._named(run) for run in _feed(self._decoder, votes, window[reach : reach + ready])]

    def finish(self) -> list[ExerciseSet]:
        ended = self.push(np.zeros((self.reach, len(self.labels)), np.float32))
        return ended + [self._named(run) for run in _finish(self._decoder)]

    @property
    def open_set(self) -> ExerciseSet | None:
        """The set under way, once it is long enough to be sure of."""
        return self._named(self._decoder.current()) if self._decoder.is_open() else None

    @property
    def is_pausing(self) -> bool:
        """Whether the latest frames were rest, though not yet enough of them to end a set."""
        return bool(self._decoder.is_pausing())

    @property
    def settled_s(self) -> float:
        """No set that is yet to be returned starts before this."""
        state = self._decoder.state
        return float(state.start + (state.label == 0) * state.length) * self.frame_s

    def _named(self, run: Run) -> ExerciseSet:
        start_s, end_s = float(run.start * self.frame_s), float((run.start + run.length) * self.frame_s)
        return self._namer.named_set(self._namer.name(run.sums / run.length), start_s, end_s)
